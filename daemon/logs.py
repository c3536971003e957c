"""One line an event, on standard error: for people, or as JSON."""

import logging
import re
import sys

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

# In a URL, and as libpq's `password=`.
_PASSWORD = re.compile(r"""(?<=://)([^\s/:@]*:)[^\s/]*(?=@)|(\bpassword=)[^\s&"'\\]+""")


def configure(as_json: bool) -> None:
    stamped: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    renderer = (
        structlog.processors.JSONRenderer() if as_json else structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty())
    )
    rendered: list[Processor] = [structlog.processors.format_exc_info, _without_passwords, renderer]
    structlog.configure([*stamped, *rendered], logger_factory=structlog.WriteLoggerFactory(sys.stderr))
    handler = logging.StreamHandler()
    bare = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(foreign_pre_chain=stamped, processors=[bare, *rendered]))
    handler.setLevel(logging.WARNING)
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.captureWarnings(True)
    # It warns of every run that it skips while an outage holds up the one before, and the sweep says why itself.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)
    sys.excepthook = lambda *error: structlog.get_logger().critical("crashed", exc_info=error)


def masked(text: str) -> str:
    return _PASSWORD.sub(lambda found: f"{found[1] or found[2]}***", text)


def _without_passwords(_logger: WrappedLogger, _level: str, line: EventDict) -> EventDict:
    """A library's error may quote the URL that it could not use."""
    return {key: masked(value) if isinstance(value, str) else value for key, value in line.items()}
