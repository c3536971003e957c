"""The lines of a log, and the warnings about them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from readers.files.errors import BadFile, Fault
from readers.files.messages import Message

# How many lines are named for each kind of damage. The rest are counted.
_MAX_NAMED = 20
_MAX_QUOTED_LENGTH = 40


class LogText:
    """A log's lines. It gathers what is wrong with them, so that nothing is passed over in silence."""

    def __init__(self, file: str, lines: Sequence[str]) -> None:
        self._file, self._lines = file, lines
        self._damage: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._remarks: dict[str, None] = {}

    def __iter__(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, after its number. A logger that loses power pads its file with NUL bytes."""
        for number, line in enumerate(self._lines, 1):
            if line.strip("\0\x1a \t"):
                yield number, line.strip("\0\x1a\ufeff ")

    @property
    def ends_with_line_break(self) -> bool:
        """Whether the last line is whole."""
        return not self._lines[-1].strip("\0\x1a")

    def warn(self, cause: str) -> None:
        """Records a warning about the log as a whole, once."""
        self._remarks[cause] = None

    def warn_at(self, number: int, cause: str, quoted: str = "") -> None:
        """Records a warning about a line, with the start of the text that it is about."""
        self._damage[cause].append((number, quoted[:_MAX_QUOTED_LENGTH]))

    def leave_out(self, number: int, quoted: str) -> None:
        """Records that a row gave no sample."""
        self.warn_at(number, Message("is damaged or cut short, and is left out; check that it hides no excess"), quoted)

    def refusal(self, cause: str) -> BadFile:
        """The error by which the whole log is refused."""
        return BadFile(Fault(self._file, cause))

    def warnings(self) -> Iterator[Fault]:
        """All the warnings so far."""
        for cause, places in self._damage.items():
            for number, quoted in places[:_MAX_NAMED]:
                yield Fault(
                    self._file,
                    Message("{cause}: {text!r}", cause=cause, text=quoted) if quoted else cause,
                    Message("line {number}", number=number),
                )
            if rest := places[_MAX_NAMED:]:
                yield Fault(
                    self._file,
                    cause,
                    Message("each of {count:,} more lines up to line {line}", count=len(rest), line=rest[-1][0]),
                )
        yield from (Fault(self._file, cause) for cause in self._remarks)
