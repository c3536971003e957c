"""Checks that a path is a readable file, and that a size is within its limit, before anything is parsed."""

import math
import stat
from pathlib import Path

from readers.files import limits
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message

_TAKES_UP = Message("takes up")


def read_head(path: Path, max_bytes: int | None = None) -> bytes:
    """The first 4 KiB of a file, by which its format is known.

    Raises `BadFile` unless the path is a readable file within `max_bytes`, or by default within the limit for any file.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadFile(Fault(str(path), Message("is a folder or a pipe, not a file")))
        require_size(str(path), status.st_size, max_bytes or limits.FILE_BYTES)
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise BadFile(Fault(str(path), Message("cannot be read: {error}", error=error.strerror))) from None


def require_size(file: str, size: int, max_bytes: int, verb: str = _TAKES_UP) -> None:
    """Raises `BadFile` if `size`, in bytes, is over `max_bytes`. `verb` starts the cause, as in "unpacks to 12 MB"."""
    if size > max_bytes:
        sizes = {"size": math.ceil(size / 2**20), "limit": round(max_bytes / 2**20)}
        raise BadFile(Fault(file, Message("{verb} {size:,} MB; the limit is {limit:,} MB", verb=verb, **sizes)))
