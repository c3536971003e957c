"""The lines, tables and short texts that the other modules of this package share."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from daemon.cli.support.output import Format, emit, printable
from exposure.model.doubts import Doubt
from exposure.model.rounding import figure
from exposure.planning.shares import OperatorShare, SiteRole
from workers.notifications.doubt_phrases import ANSWER_LABELS

MAX_ROWS = 15
MIN_SHARE_SHOWN = 0.001
# One line of a printed table: each cell under the heading of its column.
Cells = Mapping[str, str | float | date | list[str] | None]


def print_line(line: str) -> None:
    """Prints a line with its control characters escaped, except that a leading line feed gives a blank line."""
    print("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))


def print_cells(title: str, rows: Sequence[Cells], max_rows: int | None = MAX_ROWS) -> None:
    """Prints a table with every column that its rows have."""
    print_table(title, rows, list(rows[0]) if rows else [], max_rows)


def print_table(title: str, rows: Sequence[object], columns: Sequence[str], max_rows: int | None = MAX_ROWS) -> None:
    """Prints the first rows under a title, and how many more there are. With no rows it prints nothing."""
    if rows:
        print_line(f"\n{title}")
        emit(rows[:max_rows], columns, Format.table, None)
        if max_rows and len(rows) > max_rows:
            print_line(f"and {len(rows) - max_rows} more; --format json has them all")


def short_list(codes: Sequence[str]) -> str:
    return ", ".join(codes[:3]) + (f" and {len(codes) - 3} more" if len(codes) > 3 else "")


def share_texts(shares: Sequence[OperatorShare]) -> list[str]:
    """Each share that is worth showing, such as `Aster 0.640`."""
    shown = (each for each in shares if each.share >= MIN_SHARE_SHOWN)
    return [f"{each.operator or 'no operator'} {figure(each.share, 3)}" for each in shown]


def share_changes(before: Sequence[OperatorShare], after: Sequence[OperatorShare]) -> str:
    """Such as `Aster 1.28 → 0.50, Birch 0.10 → 0.10`, leaving out what rounds to zero on both sides."""
    old, new = ({each.operator: each.share for each in shares} for shares in (before, after))
    return ", ".join(
        f"{name or 'no operator'} {figure(old.get(name, 0))} → {figure(new.get(name, 0))}"
        for name in new | old
        if max(old.get(name, 0), new.get(name, 0)) >= 0.005
    )


def role_texts(roles: Sequence[SiteRole]) -> Iterator[str]:
    """A text for each role that some site has, such as `main cause S1, S2`."""
    for role, name in (("main_cause", "main cause"), ("contributor", "contributor")):
        if codes := [each.site for each in roles if each.role == role]:
            yield f"{name} {short_list(codes)}"


def settled_by_text(doubt: Doubt) -> str:
    return ANSWER_LABELS[doubt.settled_by].text + (", which alone could prove it" if doubt.proves else "")
