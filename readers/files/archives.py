"""Zip archives, within the limits on what they unpack to."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from readers.files import limits
from readers.files.encoding import require_size
from readers.files.errors import BadFile, Fault

MAGIC = b"PK\x03\x04"


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """`zipfile` never gives more of a member than its stated size, so the stated sizes can be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if len(entries) > limits.ARCHIVE_FILES:
                raise BadFile(Fault(str(path), f"holds {len(entries):,} files; the limit is {limits.ARCHIVE_FILES:,}"))
            require_size(str(path), sum(entry.file_size for entry in entries), limits.UNPACKED_BYTES, "unpacks to")
            if any(entry.flag_bits & 1 for entry in entries):
                raise BadFile(Fault(str(path), "is protected by a password"))
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise BadFile(Fault(str(path), f"is a damaged zip archive: {error}")) from None


def members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Its files, without those that an operating system hides."""
    named = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
    return {
        name: entry
        for name, entry in sorted(named.items())
        if not entry.is_dir() and not name.name.startswith(".") and "__MACOSX" not in name.parts
    }
