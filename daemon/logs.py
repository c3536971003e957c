"""Sets up logging: one line for each event, on standard error, as text for people or as JSON."""

import logging
import re
import sys

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

# A password in a URL, or as libpq's `password=`.
_PASSWORD = re.compile(r"""(?<=://)([^\s/:@]*:)[^\s/]*(?=@)|(\bpassword=)[^\s&"'\\]+""")


def configure(as_json: bool) -> None:
    """Sends the log, libraries' warnings and uncaught errors to standard error, with passwords masked."""
    stampers: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    renderer = (
        structlog.processors.JSONRenderer() if as_json else structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty())
    )
    renderers: list[Processor] = [structlog.processors.format_exc_info, _without_passwords, renderer]
    structlog.configure([*stampers, *renderers], logger_factory=structlog.WriteLoggerFactory(sys.stderr))
    handler = logging.StreamHandler()
    remove_meta = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(foreign_pre_chain=stampers, processors=[remove_meta, *renderers])
    )
    handler.setLevel(logging.WARNING)
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.captureWarnings(True)
    # APScheduler warns of every run that it skips during an outage, but the sweep that is held up says why itself.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)
    sys.excepthook = lambda *error: structlog.get_logger().critical("crashed", exc_info=error)


def mask_passwords(text: str) -> str:
    """The text with each password in a URL or a connection string replaced by `***`."""
    return _PASSWORD.sub(lambda match: f"{match[1] or match[2]}***", text)


def _without_passwords(_logger: WrappedLogger, _level: str, line: EventDict) -> EventDict:
    """Masks every field of a log line, because a library's error may quote the URL that it could not use."""
    return {key: mask_passwords(value) if isinstance(value, str) else value for key, value in line.items()}
