"""The blocks that a document is made of. The HTML and Typst templates lay out the same ones, by their `type`.

Both templates take every string as plain text. A block keeps its text to one line, so that users' text cannot break
or reorder the lines around it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from workers.i18n.translator import one_line

# A cell of None is shown as missing.
Row = Sequence[str | None]


@dataclass(frozen=True)
class Heading:
    """The heading of a chapter at level 1, or of a section of one at level 2."""

    type: Literal["heading"] = field(default="heading", init=False)
    text: str
    level: int = 1
    new_page: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", one_line(self.text))


@dataclass(frozen=True)
class Paragraph:
    """Running text. `style` is `plain`, `note`, `formula`, or a site's status, which is set in a box of its colour."""

    type: Literal["paragraph"] = field(default="paragraph", init=False)
    text: str
    style: str = "plain"

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", one_line(self.text))


class Column(NamedTuple):
    """A column as a chapter specifies it. The width is relative to the others'. Text is set left, and numbers right."""

    heading: str
    width: float
    is_text: bool = False


@dataclass(frozen=True)
class ColumnLayout:
    """A column as the templates take it: its fraction of the table's width, and whether it holds text."""

    width: float
    text: bool


@dataclass(frozen=True)
class Table:
    """A table as wide as the page. One with no head is a form. `of` and `form` make them."""

    type: Literal["table"] = field(default="table", init=False)
    head: list[str]
    columns: list[ColumnLayout]
    rows: list[list[str | None]]

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Iterable[Row], *, has_head: bool = True) -> Self:
        """A table of these rows, each with a cell for each column."""
        total_width = sum(column.width for column in columns)
        return cls(
            head=[column.heading for column in columns if has_head],
            columns=[ColumnLayout(column.width / total_width, column.is_text) for column in columns],
            rows=[[None if cell is None else one_line(cell) for cell in row] for row in rows],
        )

    @classmethod
    def form(cls, rows: Iterable[Row]) -> Self:
        """A table with no head, in which each row is a label and its value."""
        return cls.of([Column("", 2, is_text=True), Column("", 3, is_text=True)], rows, has_head=False)


@dataclass(frozen=True)
class Figure:
    """A drawing, its printed width and its caption."""

    type: Literal["figure"] = field(default="figure", init=False)
    svg: str
    width_mm: float
    caption: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "caption", one_line(self.caption))


@dataclass(frozen=True)
class Signature:
    """Blank lines side by side, to be filled in by hand, each with a label under it."""

    type: Literal["signature"] = field(default="signature", init=False)
    labels: list[str]


Block = Heading | Paragraph | Table | Figure | Signature
