"""Lists the files that users hand over together: by name, in folders and in zip archives."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath

from readers.files import archives
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.files.messages import Message
from readers.files.size_checks import read_head


@dataclass(frozen=True)
class Member:
    """One file. In an archive, its `path` starts with the archive's.

    `is_named` says that the user gave this very file, and not just a folder or an archive with it.
    """

    path: PurePath
    size: int
    is_named: bool
    read: Callable[[], bytes]


def files_in(folder: Path) -> list[Path]:
    """All the files under a folder, in order. That includes hidden ones, and links that lead nowhere or to a folder."""
    return sorted(path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())


def members(
    paths: Iterable[Path], report: Report, is_wanted: Callable[[PurePath], bool] | None = None, opens_all: bool = False
) -> Iterator[Member]:
    """Each file that these paths stand for, once. What cannot be opened is rejected, and hidden files get a warning.

    With `is_wanted`, no other file is listed. An archive in a folder is opened only with `opens_all`.
    """
    files: dict[Path, bool] = {}
    for path in paths:
        for file in files_in(path) if path.is_dir() else [path]:
            files[file] = file == path or files.get(file, False)
    for path, is_named in files.items():
        may_be_archive = is_named or (opens_all and path.suffix.lower() == ".zip")
        is_listed = is_wanted is None or is_wanted(path)
        try:
            if not is_named and _is_hidden(PurePath(path.name)):
                _pass_over_hidden(path, is_listed, report)
            elif may_be_archive and read_head(path).startswith(archives.MAGIC):
                yield from _archive_members(path, report, is_wanted)
            elif is_listed:
                read_head(path)
                yield Member(path, path.stat().st_size, is_named, path.read_bytes)
        except BadFile as error:
            if is_listed or is_named:
                reject_file(report, error.faults[0])
            else:
                report.warnings.append(error.faults[0])


def reject_file(report: Report, fault: Fault) -> None:
    """Records that a whole file is not accepted."""
    report.reject(Reject((fault,), {"file": fault.file}))


def _archive_members(path: Path, report: Report, is_wanted: Callable[[PurePath], bool] | None) -> Iterator[Member]:
    with archives.open_archive(path) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            name = PurePosixPath(entry.filename.replace("\\", "/"))
            inner, is_listed = PurePath(f"{path}/{name}"), is_wanted is None or is_wanted(name)
            if entry.filename.endswith(("/", "\\")):
                continue
            if _is_hidden(name):
                _pass_over_hidden(inner, is_listed, report)
            elif name.suffix.lower() == ".zip":
                cause = Message("is an archive within an archive, and is passed over; unpack it to have it read")
                report.warnings.append(Fault(str(inner), cause))
            elif is_listed:
                # It is unpacked here, so that damage is told as the archive's.
                yield Member(inner, entry.file_size, False, partial(bytes, archive.read(entry)))


def _is_hidden(name: PurePath) -> bool:
    return name.name.startswith(".") or "__MACOSX" in name.parts


def _pass_over_hidden(path: PurePath, is_listed: bool, report: Report) -> None:
    if is_listed:
        report.warnings.append(Fault(str(path), Message("is a hidden file, and is passed over")))
