"""Listings as a table for people, or as JSON or CSV for programs."""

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

import shapely
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from exposure.model.records import Zone
from exposure.model.serialisation import as_json_value


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


FormatOption = Annotated[Format, typer.Option("--format", help="JSON has some fields beyond the table's.")]
# Each row is a typed result, or a mapping such as a query gives.
Rows = Iterable[object]

_PROGRESS_EVERY_S = 5
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text must not move the cursor or fake a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def use_utf8() -> None:
    """Names are in any script, whatever the locale is."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(encoding="utf-8")


def note(message: object) -> None:
    print(printable(str(message)), file=sys.stderr, flush=True)


def warn(messages: Iterable[object]) -> None:
    for message in messages:
        note(f"warning: {message}")


@contextmanager
def progress() -> Iterator[Callable[[str, int], None]]:
    """Shows the stage and its count: live at a terminal, and in a log as a line every few seconds."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("starting") as status:
            yield lambda stage, count: status.update(Text(printable(_stage(stage, count))))
        return
    last, shown = time.monotonic(), None

    def log(stage: str, count: int) -> None:
        nonlocal last, shown
        if time.monotonic() - last > _PROGRESS_EVERY_S or shown not in (None, stage):
            last, shown = time.monotonic(), stage
            note(_stage(stage, count))

    yield log


def _stage(stage: str, count: int) -> str:
    return f"{stage}: {count:,}" if count else stage


def emit(rows: Rows, columns: Sequence[str], form: Format, rules_name: str | None) -> None:
    use_utf8()
    records = map(as_json_value, rows)
    if form is Format.json:
        lines = (json.dumps(row, default=str, ensure_ascii=False) for row in records)
        print("[" + ",\n ".join(lines) + "]")
    elif form is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_for_spreadsheets(row[column]) for column in columns] for row in records)
    else:
        _print_table(list(records), columns, rules_name)


def emit_zones(zones: Iterable[tuple[str, Zone]], form: Format | None, rules_name: str) -> None:
    """GeoJSON; or, as a table or CSV, what zones there are."""
    use_utf8()
    if form in (Format.table, Format.csv):
        from exposure.model.geodesy import enclose_shape

        rows = (
            {
                "site": site,
                "kind": z.kind,
                "height_m": z.height_m,
                "area_m2": round(enclose_shape(z.shape)[0].to_metres(z.shape).area),
            }
            for site, z in zones
        )
        emit(rows, ("site", "kind", "height_m", "area_m2"), form, rules_name)
        return
    features = [
        {
            "type": "Feature",
            "properties": {"site": site, "kind": zone.kind, "height_m": zone.height_m, "rules": rules_name},
            "geometry": shapely.geometry.mapping(zone.shape),
        }
        for site, zone in zones
    ]
    print(json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False))


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(_plain, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _for_spreadsheets(value: Any) -> str:
    text = _plain(value)
    looks_like_formula = not isinstance(value, int | float) and text.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{text}" if looks_like_formula else text


def _for_people(column: str, value: Any) -> Text:
    if isinstance(value, float):
        if column.endswith("_m") and not column.endswith(("_v_m", "_a_m")):
            return Text(f"{value:.1f}")
        return Text(f"{value:.3f}" if value >= 0.1 else f"{value:.3g}")
    if isinstance(value, list | tuple):
        return Text("\n".join(printable(_plain(item)) for item in value))
    return Text(("yes" if value else "no") if isinstance(value, bool) else printable(_plain(value)))


def _print_table(rows: list[Mapping[Any, Any]], columns: Sequence[str], rules_name: str | None) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        numeric = any(type(row[column]) in (int, float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(_for_people(column, row[column]) for column in columns))
    # In a pipe a row stays on one line, for grep.
    console = Console(width=None if sys.stdout.isatty() else 10_000, highlight=False)
    console.print(table)
    if rules_name:
        console.print(
            Text(f"{len(rows)} {'row' if len(rows) == 1 else 'rows'}, under rule set {printable(rules_name)}")
        )
