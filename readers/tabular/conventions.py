"""What a table as a whole shows of its decimal mark and its order of day and month. Looked up only when needed."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from readers.tabular.mappings import FileMapping
from readers.values import dates, numbers

_ROWS_FOR_MARKS = 50_000


@dataclass
class Conventions:
    body: Callable[[], Iterator[list[str]]]
    numeric: Collection[int]
    mapping: FileMapping
    _orders: dict[int, str | None] = field(default_factory=dict)

    def decimal_mark(self, index: int) -> str | None:
        """The column's, or failing that the table's. "" if nothing shows it, None if both are used."""
        if self.mapping.decimal:
            return self.mapping.decimal
        marks = self._marks.get(index) or set().union(*self._marks.values())
        return None if len(marks) > 1 else "".join(marks)

    def date_order(self, index: int) -> str | None:
        if index not in self._orders and not self.mapping.date_order:
            shown = set(map(dates.order_shown, {line[index] for line in self.body() if index < len(line)})) - {None}
            self._orders[index] = shown.pop() if len(shown) == 1 else None
        return self.mapping.date_order or self._orders[index]

    @cached_property
    def _marks(self) -> dict[int, set[str]]:
        lines = list(islice(self.body(), _ROWS_FOR_MARKS))
        texts = {index: {line[index] for line in lines if index < len(line)} for index in self.numeric}
        return {
            index: {mark for text in cells if (mark := numbers.mark_shown(numbers.trimmed(text)))}
            for index, cells in texts.items()
        }
