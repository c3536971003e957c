"""What commands print: listings on standard output, and notes, warnings and progress on standard error.

A listing is a table for people, or JSON or CSV for programs.
"""

import csv
import io
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from exposure.model.doubts import ACCURATE_FROM
from exposure.model.records import Zone
from exposure.model.rounding import figure, worst_case_figure
from exposure.model.serialisation import as_json_value
from exposure.reporting.doubt_lists import doubts_from_json, in_brief


class Format(StrEnum):
    """The choices of a listing's `--format`."""

    table = "table"
    json = "json"
    csv = "csv"


FormatOption = Annotated[Format, typer.Option("--format", help="JSON has some fields beyond the table's.")]
# Each row is a typed result, or a mapping such as a query gives.
Rows = Iterable[object]

_PROGRESS_EVERY_S = 5
_MAX_LINES_IN_CELL = 3
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text with its control characters escaped, so that users' text cannot move the cursor or fake a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def use_utf8() -> None:
    """Switches standard output to UTF-8 whatever the locale is, since names may be in any script."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(encoding="utf-8")


def note(message: object) -> None:
    """Prints a line on standard error, where it does not mix with a listing."""
    print(printable(str(message)), file=sys.stderr, flush=True)


def warn(messages: Iterable[object]) -> None:
    """Prints each message on standard error as a warning."""
    for message in messages:
        note(f"warning: {message}")


@contextmanager
def progress() -> Iterator[Callable[[str, int], None]]:
    """Gives a function that shows a stage and its count: live at a terminal, and in a log every few seconds."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("starting") as status:
            yield lambda stage, count: status.update(Text(printable(_progress_line(stage, count))))
        return
    logged_at, logged_stage = time.monotonic(), None

    def log(stage: str, count: int) -> None:
        nonlocal logged_at, logged_stage
        if time.monotonic() - logged_at > _PROGRESS_EVERY_S or logged_stage not in (None, stage):
            logged_at, logged_stage = time.monotonic(), stage
            note(_progress_line(stage, count))

    yield log


def _progress_line(stage: str, count: int) -> str:
    return f"{stage}: {count:,}" if count else stage


def emit(rows: Rows, columns: Sequence[str], form: Format, rules_name: str | None) -> None:
    """Prints a listing. A table or CSV has the `columns`, and JSON every field. A table's foot names the rule set."""
    use_utf8()
    records = map(as_json_value, rows)
    if form is not Format.json and "doubts" in columns:
        records = map(_with_doubts_in_brief, records)
    if form is Format.json:
        lines = (json.dumps(row, default=str, ensure_ascii=False) for row in records)
        print("[" + ",\n ".join(lines) + "]")
    elif form is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_csv_cell(row[column]) for column in columns] for row in records)
    else:
        _print_table(list(records), columns, rules_name)


def only_columns(records: Iterable[object], columns: Sequence[str]) -> Rows:
    """Each record cut down to those attributes, for a listing whose JSON has no more fields than its table."""
    return ({column: getattr(record, column) for column in columns} for record in records)


def first_few(texts: Sequence[str], total: int | None = None) -> list[str]:
    """The first texts of a list, for a table's cell, and then how many more there are out of `total`."""
    shown = list(texts[:_MAX_LINES_IN_CELL])
    rest = (len(texts) if total is None else total) - len(shown)
    return [*shown, f"and {rest} more"] if rest > 0 else shown


def emit_zones(zones: Iterable[tuple[str, Zone]], form: Format | None, rules_name: str) -> None:
    """Prints zones, each given with its site's code: as GeoJSON, or as a table or CSV of their heights and areas."""
    use_utf8()
    if form in (Format.table, Format.csv):
        from exposure.model.geodesy import enclose_shape

        rows = (
            {
                "site": site,
                "kind": zone.kind,
                "height_m": zone.height_m,
                "area_m2": round(enclose_shape(zone.shape)[0].to_metres(zone.shape).area),
            }
            for site, zone in zones
        )
        emit(rows, ("site", "kind", "height_m", "area_m2"), form, rules_name)
        return
    from daemon.services.geojson import zone_feature

    features = [zone_feature(site, zone, rules_name) for site, zone in zones]
    print(json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False))


def _with_doubts_in_brief(row: dict[str, Any]) -> dict[str, Any]:
    """The row with a short text for each of its doubts, unless they are texts already."""
    doubts = row["doubts"]
    if not isinstance(doubts, list) or not all(isinstance(doubt, dict) for doubt in doubts):
        return row
    return row | {"doubts": [in_brief(doubt) for doubt in doubts_from_json(doubts)]}


def _as_text(value: object) -> str:
    """A value as one cell: a list joined by semicolons, None as nothing, and a boolean as in JSON."""
    if isinstance(value, list | tuple):
        return "; ".join(map(_as_text, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _csv_cell(value: object) -> str:
    """The value's text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    text = _as_text(value)
    looks_like_formula = not isinstance(value, int | float) and text.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{text}" if looks_like_formula else text


def _table_cell(column: str, row: Mapping[str, Any]) -> Text:
    """A value as a table shows it: metres to a tenth, other floats to about three digits, a list as lines.

    No figure is rounded to the limit. Doubts are shown only where the worst case is near the limit, or over it.
    """
    value = row[column]
    if column == "doubts" and isinstance(value, list):
        value = [] if _is_upper_bound(row.get("worst_case")) else first_few(value)
    if isinstance(value, float):
        if "worst_case" in column and not column.endswith(("_w", "_m")):
            return Text(worst_case_figure(value, 3))
        if column == "permitted_hours":
            return Text(figure(value, 3, limit=row["hours"]) if value >= 0.1 else f"{value:.3g}")
        # V/m and A/m end like metres, but are field strengths.
        if column.endswith("_m") and not column.endswith(("_v_m", "_a_m")):
            return Text(f"{value:.1f}")
        bound = "≤ " if column == "measured_quotient" and row.get("measured_upper_bound") else ""
        return Text(bound + (figure(value, 3) if value >= 0.1 else f"{value:.3g}"))
    if isinstance(value, list | tuple):
        return Text("\n".join(printable(_as_text(item)) for item in value))
    return Text(("yes" if value else "no") if isinstance(value, bool) else printable(_as_text(value)))


def _is_upper_bound(worst_case: object) -> bool:
    return isinstance(worst_case, float) and worst_case < ACCURATE_FROM


def _in_reading_order(columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> list[str]:
    """The columns with any measured figure before the quotient, and the worst case after it.

    CSV has those at the end, so that no older column moves.
    """
    ordered = list(columns)
    if "measured_effect" in ordered:
        ordered = [name for name in ordered if not name.startswith("measured_")]
        if any(row["measured_effect"] for row in rows):
            place = ordered.index("quotient")
            ordered[place:place] = "measured_quotient", "measured_on", "measured_effect"
    if "quotient" in ordered and "worst_case" in ordered:
        ordered.remove("worst_case")
        ordered.insert(ordered.index("quotient") + 1, "worst_case")
    if "measured_effect" in ordered and "predicted_quotient" in ordered:
        ordered.remove("predicted_quotient")
        ordered.insert(ordered.index("worst_case"), "predicted_quotient")
    return ordered


def _footnotes(names: Sequence[Text], texts_by_column: Mapping[str, Sequence[Text]]) -> Iterator[Text]:
    """A line for each of these cells that is not empty, under its row's name and its column's."""
    for position, name in enumerate(names):
        for column, texts in texts_by_column.items():
            if lines := texts[position].plain.splitlines():
                yield Text(f"{name}, {column}: {'; '.join(lines)}")


def _print_table(rows: list[Mapping[str, object]], columns: Sequence[str], rules_name: str | None) -> None:
    # In a pipe no cell is folded, for grep.
    console = Console(width=None if sys.stdout.isatty() else 10_000, highlight=False)
    cells = {column: [_table_cell(column, row) for row in rows] for column in _in_reading_order(columns, rows)}
    # A terminal that is too narrow even for the headings gets no empty column, and the long texts below the table.
    is_narrow, footnotes = bool(rows) and sum(len(column) + 3 for column in cells) > console.width, []
    if is_narrow:
        long_texts = {column: cells.pop(column) for column in ("notes", "doubts") if column in columns[1:]}
        footnotes = list(_footnotes(cells.get("building") or cells[columns[0]], long_texts))
        cells = {column: texts for column, texts in cells.items() if any(texts)}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=is_narrow)
    for column in cells:
        numeric = any(type(row[column]) in (int, float) for row in rows)
        heading = re.sub(r"_(?=[a-z]{3})", "_\n", column) if is_narrow else column
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold", no_wrap=numeric)
    for texts in zip(*cells.values(), strict=True):
        table.add_row(*texts)
    console.print(table)
    for footnote in footnotes:
        console.print(footnote)
    if rules_name and "worst_case" in cells and any(_is_upper_bound(row["worst_case"]) for row in rows):
        console.print("A worst case marked ≤ is only an upper bound.")
    if rules_name:
        console.print(
            Text(f"{len(rows)} {'row' if len(rows) == 1 else 'rows'}, under rule set {printable(rules_name)}")
        )
