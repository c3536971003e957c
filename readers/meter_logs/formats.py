"""Recognises a meter's log by its content, and reads it."""

import re
from collections.abc import Callable
from pathlib import Path

from exposure.measurement.series import MeterLog
from readers.files import limits
from readers.files.encoding import decode_leniently
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.meter_logs import expom, narda, wavecontrol
from readers.meter_logs.log_text import LogText

_READERS = {narda.SIGN: narda.read, wavecontrol.SIGN: wavecontrol.read, expom.SIGN: expom.read}
_HEAD_BYTES = 2**16


def is_log(path: Path) -> bool:
    """Whether the file is the log of a meter that is known. Raises `BadFile` if it cannot be read."""
    return _reader_for(path) is not None


def read_log(path: Path, report: Report) -> MeterLog:
    """The log in this file. Raises `BadFile` if it is none, or has no sample.

    A damaged row is left out with a warning. To refuse the log for it would lose what the other rows show.
    """
    if (read := _reader_for(path)) is None:
        raise BadFile(
            Fault(str(path), Message("is not a log of a Narda AMB-8059, a Wavecontrol MonitEM or an ExpoM-RF 4"))
        )
    read_head(path, limits.LOG_BYTES)
    text = LogText(str(path), re.split(r"\r{0,3}\n|\r", decode_leniently(path.read_bytes())))
    try:
        log = read(text)
    finally:
        report.warnings += text.warnings()
    if not log.samples:
        raise BadFile(Fault(str(path), Message("has no samples")))
    return log


def _reader_for(path: Path) -> Callable[[LogText], MeterLog] | None:
    read_head(path)
    with path.open("rb") as file:
        head = decode_leniently(file.read(_HEAD_BYTES)).replace("\r", "\n")
    return next((read for sign, read in _READERS.items() if sign.search(head)), None)
