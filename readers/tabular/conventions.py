"""Works out a table's decimal mark, and its order of day and month, from the cells that show them."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from readers.tabular.mappings import FileMapping
from readers.values import dates, numbers

_ROWS_FOR_MARKS = 50_000


@dataclass
class Conventions:
    """One table's conventions. The table is searched only when a cell is ambiguous, and a mapping's word comes first.

    `body` gives the lines under the headings, afresh at each call. `numeric` has the positions of the numeric columns.
    """

    body: Callable[[], Iterator[list[str]]]
    numeric: Collection[int]
    mapping: FileMapping
    _orders: dict[int, str | None] = field(default_factory=dict)
    # Whether the table is one of antennas, in which a cell may be a list.
    has_antennas: bool = False
    # The positions of the columns of dates, and of those whose figures are under 1,000, so that 17,125 is a decimal.
    dated: Collection[int] = ()
    small: Collection[int] = ()
    # Another table of the file may show a decimal mark where this one does not.
    has_siblings: bool = False

    def decimal_mark(self, index: int) -> str | None:
        """The decimal mark of a column, or failing that of the table. "" if nothing shows it, None if both are used."""
        if self.mapping.decimal:
            return self.mapping.decimal
        marks = self._decimal_marks.get(index) or set().union(*self._decimal_marks.values())
        return None if len(marks) > 1 or (self.has_siblings and not marks) else "".join(marks)

    def marks_beside(self, index: int) -> set[str]:
        """The decimal marks that the mapping states, or else that the columns other than this one show."""
        others = (marks for other, marks in self._decimal_marks.items() if other != index)
        return {self.mapping.decimal} if self.mapping.decimal else set().union(*others)

    def date_order(self, index: int) -> str | None:
        """The order of a column's dates, or failing that of the table's: "dmy" or "mdy". None for neither or both."""
        if index not in self._orders and not self.mapping.date_order:
            orders = self._orders_shown([index]) or self._orders_shown(self.dated)
            self._orders[index] = orders.pop() if len(orders) == 1 else None
        return self.mapping.date_order or self._orders[index]

    def _orders_shown(self, indexes: Collection[int]) -> set[str | None]:
        cells = {line[index] for line in self.body() for index in indexes if index < len(line)}
        return set(map(dates.evident_order, cells)) - {None}

    @cached_property
    def _decimal_marks(self) -> dict[int, set[str]]:
        """The decimal marks that the first rows of each numeric column show."""
        lines = list(islice(self.body(), _ROWS_FOR_MARKS))
        texts = {index: {line[index] for line in lines if index < len(line)} for index in self.numeric}
        return {
            index: {
                mark
                for text in cells
                if (mark := numbers.evident_decimal_mark(numbers.trimmed(text), index in self.small))
            }
            for index, cells in texts.items()
        }
