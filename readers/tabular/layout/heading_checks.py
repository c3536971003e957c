"""Checks the headings of a file's tables, and writes down what becomes of each column."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from readers.files.accounts import ColumnAccount, ColumnOutcome
from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.layout import column_checks, remarks, unknown_columns
from readers.tabular.layout.heading_lines import numbers_the_columns
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping, advice
from readers.values.numbers import count_numbers

_MAX_LISTED = 30
_MAX_SAMPLES = 3
_MAX_SAMPLE_LENGTH = 60
# A heading nearer than this to one of ours gets that as a hint.
_SIMILAR = 0.6


def first_cells(layout: Layout) -> list[str]:
    """The first few headings of a table, by which a mapping's `ignore_rows` can name it."""
    return list(islice(filter(None, map(headings.as_written, layout.header.headings)), 4))


def check_tables(
    layouts: Sequence[Layout],
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
    strict: bool,
) -> list[Fault]:
    """The faults in the headings of one file's tables. It fills in their accounts, and warns of unknown columns."""
    faults, to_ignore, unread = list[Fault](), list[str](), list[Layout]()
    found = {name for layout in layouts for name in layout.header.mapped}
    for layout in layouts:
        # With "*", nothing else could stand in for a mapped heading that one of the tables lacks.
        mapped = layout.header.mapped if "*" in mapping.ignore else found
        own = list(_missing(layout, required, mapping, mapped))
        unread += [layout] * bool(own)
        stopping = _stopping_columns(layout, names, report, strict)
        own += [*stopping.values(), *column_checks.doubts(layout, layouts, mapping, report)]
        own += remarks.doubts_of_place(layout, mapping)
        if layout.grid.is_hidden and not mapping.names_sheet(layout.grid.sheet) and len(layouts) > 1:
            cause = Message("is hidden; name it in `sheets` in a mapping if it is to be read")
            own.append(Fault(layout.grid.file, cause, layout.grid.place(), mapping_key="sheet"))
            unread.append(layout)
        _fill_account(layout, names, mapping, stopping.keys(), is_refused=bool(own))
        to_ignore += stopping
        faults += own
    if to_ignore:
        way_out = advice("ignore", [*mapping.ignore, *to_ignore])
        cause = Message("map each column that matters; to pass over them, {advice}", advice=way_out)
        faults.append(Fault(layouts[0].grid.file, cause, mapping_key="ignore"))
    return faults + list(_ways_past(unread, layouts, mapping))


def _place(layout: Layout) -> str:
    """Where a table's headings are, if the file may have other tables."""
    is_alone = layout.end is None and layout.first_row <= 1 + len(layout.notes)
    return layout.grid.place(None if is_alone else layout.first_row)


def _missing(layout: Layout, required: Collection[str], mapping: FileMapping, mapped: set[str]) -> Iterator[Fault]:
    file, header, place = layout.grid.file, layout.header, _place(layout)
    written = [headings.as_written(heading) for heading in header.headings]
    if (
        not layout.grid.is_map
        and count_numbers(written) > max(len(written) / 2, 2)
        and not numbers_the_columns(written)
    ):
        yield Fault(file, Message("has no line of headings over its figures; add one"), place)
        return
    for name, heading in mapping.columns.items():
        if name not in mapped:
            cause = Message("the mapping takes it from {heading!r}, which is not a heading", heading=heading)
            yield Fault(file, cause, place, name, mapping_key="columns")
    for name in dict.fromkeys([*required, *header.parts]):
        has_default = name in mapping.defaults and name not in header.parts
        if name not in header.matches and not has_default and (name in mapped or name not in mapping.columns):
            cause = Message("is required, but is not among the headings; a mapping can name it")
            yield Fault(file, cause, place, name, mapping_key="columns")


def _stopping_columns(layout: Layout, names: Collection[str], report: Report, strict: bool) -> dict[str, Fault]:
    """By heading, the fault of each column that is not read and may matter. The others get warnings."""
    file, header, place = layout.grid.file, layout.header, _place(layout)
    stopping, passed = {}, []
    for name, heading in header.repeats:
        first = header.matches[name].heading
        if strict or first.lower() != name:
            cause = Message("appears more than once, as {first!r} and {second!r}", first=first, second=heading)
            stopping[heading] = Fault(file, cause, place, name, mapping_key="columns")
        else:
            passed.append(heading)
    for heading in header.unknown:
        index = header.headings.index(heading)
        if objection := unknown_columns.objection(layout, index, names, strict):
            stopping[heading] = Fault(file, objection, place, heading, mapping_key="columns")
        elif headings.as_written(heading) or layout.cells_under(index):
            passed.append(heading)
    passed += [heading for _, heading in header.outranked]
    if strict:
        for heading in passed:
            cause = Message("is not a known column, and is ignored{hint}", hint=_hint(heading, names))
            report.warnings.append(Fault(file, cause, place, heading))
    elif passed:
        listing = ", ".join(passed[:_MAX_LISTED]) + "…" * (len(passed) > _MAX_LISTED)
        cause = Message("these are not known columns, and are ignored: {headings}", headings=listing)
        report.warnings.append(Fault(file, cause))
    return stopping


def _hint(heading: str, names: Collection[str]) -> str:
    nearest = headings.nearest_column(heading, names, _SIMILAR)
    return Message(" (the nearest is {name!r})", name=nearest) if nearest else ""


def _ways_past(unread: list[Layout], layouts: Sequence[Layout], mapping: FileMapping) -> Iterator[Fault]:
    """The lines of a mapping that would ignore the sheets and tables that cannot be read, if others can."""
    if not unread or not (others := [layout for layout in layouts if all(layout is not each for each in unread)]):
        return
    kept_sheets, file = {layout.grid.sheet for layout in others}, layouts[0].grid.file
    if sheets := [each.grid.sheet or "" for each in unread if each.grid.sheet not in kept_sheets]:
        way_out = advice("ignore_sheets", [*mapping.ignore_sheets, *sheets])
        yield Fault(file, Message("to pass over these sheets, {advice}", advice=way_out), mapping_key="sheet")
    if starts := [" ".join(first_cells(each)) for each in unread if each.grid.sheet in kept_sheets]:
        way_out = advice("ignore_rows", [*mapping.ignore_rows, *starts])
        yield Fault(file, Message("to pass over these tables, {advice}", advice=way_out), mapping_key="ignore_rows")


def _fill_account(
    layout: Layout, names: Collection[str], mapping: FileMapping, stopping: Collection[str], is_refused: bool
) -> None:
    header, account = layout.header, layout.account
    account.outcome = "refused" if is_refused else "read"
    read: dict[int, list[tuple[str, str | None]]] = {}
    for name, match in header.matches.items():
        read.setdefault(match.index, []).append((name, match.unit_with(name, mapping)))
    for name, parts in header.parts.items():
        read |= {match.index: [(f"{name}_{part}", None)] for part, match in parts.items()}
    unknown = {*header.unknown, *(heading for _, heading in header.repeats)}
    absent = [name for name in names if name not in header.matches]
    for index, heading in enumerate(header.headings):
        samples = [cell[:_MAX_SAMPLE_LENGTH] for cell in islice(dict.fromkeys(layout.cells_under(index)), _MAX_SAMPLES)]
        if index in read:
            account.columns += [ColumnAccount(heading, "read", name, unit, samples) for name, unit in read[index]]
        elif samples or headings.as_written(heading) or heading in stopping:
            outcome: ColumnOutcome = (
                "refused" if heading in stopping else "unknown" if heading in unknown else "ignored"
            )
            guess = headings.nearest_column(heading, absent, _SIMILAR) if len(header.headings) < 200 else None
            account.columns.append(ColumnAccount(heading, outcome, samples=samples, guess=guess))
