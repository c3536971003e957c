"""The account of a file: what became of each of its sheets, rows and columns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

# "ignored" is by the mapping. An "unknown" column is passed over with a warning, and a "refused" one stops the import.
ColumnOutcome = Literal["read", "ignored", "unknown", "refused"]
# "notes" is a sheet with too few numbers to be a table.
TableOutcome = Literal["read", "ignored", "notes", "refused"]
# Only a row that is "read" or "rejected" holds a record. A "passed_over" one is a map's feature of another kind.
RowOutcome = Literal["read", "rejected", "heading", "title", "blank", "passed_over"]


@dataclass
class ColumnAccount:
    """How one column was understood."""

    # What a mapping calls it: its heading, or such as "#4" for a fourth column that has none.
    heading: str
    outcome: ColumnOutcome
    # Our name for it if it is read, and the unit that its heading or the mapping states.
    name: str | None = None
    unit: str | None = None
    # The first few of its different cells, as they are written, and what the first of those is read as.
    samples: list[str] = field(default_factory=list)
    value: str = ""
    # For a column that is not read: the one of ours that its heading most resembles.
    guess: str | None = None


@dataclass
class TableAccount:
    """What became of one table: a file, a sheet, a layer, or one of several tables on a sheet."""

    file: str
    # The name of the sheet, the layer or the archive's member.
    sheet: str | None = None
    outcome: TableOutcome = "read"
    # The number of the row in which its headings start.
    first_row: int = 1
    columns: list[ColumnAccount] = field(default_factory=list)
    rows: Counter[RowOutcome] = field(default_factory=Counter)
