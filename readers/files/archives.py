"""Opens zip archives, within the limits on what they unpack to."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path, PurePosixPath

from readers.files import limits
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.files.size_checks import require_size

# The first bytes of a zip file.
MAGIC = b"PK\x03\x04"


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Opens a zip file. Raises `BadFile` if it is too large, needs a password, or proves damaged while it is open.

    `zipfile` never gives more of a member than its stated size, so the stated sizes can be trusted.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if len(entries) > limits.ARCHIVE_FILES:
                raise BadFile(
                    Fault(
                        str(path),
                        Message(
                            "holds {count:,} files; the limit is {limit:,}",
                            count=len(entries),
                            limit=limits.ARCHIVE_FILES,
                        ),
                    )
                )
            require_size(
                str(path), sum(entry.file_size for entry in entries), limits.UNPACKED_BYTES, Message("unpacks to")
            )
            if any(entry.flag_bits & 1 for entry in entries):
                raise BadFile(Fault(str(path), Message("is protected by a password")))
            yield archive
    except (
        zipfile.BadZipFile,
        zlib.error,
        LZMAError,
        EOFError,
        NotImplementedError,
        OSError,
        UnicodeDecodeError,
    ) as error:
        raise BadFile(Fault(str(path), Message("is a damaged zip archive: {error}", error=str(error)))) from None


def visible_members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The archive's files in order of name, without folders and the files that an operating system hides."""
    by_name = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
    return {
        name: entry
        for name, entry in sorted(by_name.items())
        if not entry.is_dir() and not name.name.startswith(".") and "__MACOSX" not in name.parts
    }
