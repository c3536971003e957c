"""Exports the register or its results: chooses the columns and rows of each kind, and has `formats` write them."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, Select, select

from exposure.model.errors import Refused
from exposure.model.records import ANTENNA_FIELDS
from exposure.reporting.doubt_lists import doubts_from_json, in_brief
from registry_schema import measured_figures, records, settings
from registry_schema.database import run
from registry_schema.exporting.formats import MAP_FORMATS, WRITERS, ExportRow, ExportTable
from registry_schema.models.register import Antenna, Building, Operator, Site
from registry_schema.models.surroundings import Coverage

KINDS = ("antennas", "buildings", "coverage", "zones", "violations", "obligations", "exposure")
FORMATS = tuple(WRITERS)

_POSITION: dict[str, type] = {"latitude": float, "longitude": float}
_SITE: dict[str, type] = {"site": str, "operator": str, "region": str}
# The columns of each kind of result, and their types. Its rows come from the query of that name in `exports.sql`.
_RESULT_COLUMNS: dict[str, dict[str, type]] = {
    "zones": _SITE | {"kind": str, "height_m": float, "status": str, "reason": str},
    "violations": _SITE
    | {"building": str, "address": str, "use": str, "ground_elevation_m": float, "quotient": float, "share": float}
    | {"state": str, "opened_on": date, **_POSITION, "height_m": float},
    "obligations": _SITE | {"kind": str, "reasons": str, "due_on": date, "overdue": bool, **_POSITION},
    "exposure": {"building": str, "address": str, "use": str, "status": str, "quotient": float, "worst_case": float}
    | {"doubts": str, "pending": bool, "storey": int, **_POSITION, "height_m": float, "roof_quotient": float},
}
_MEASURED: dict[str, type] = {
    "measured_quotient": float,
    "measured_on": date,
    "measured_effect": str,
    "measured_upper_bound": bool,
}
# These follow the column `rules`, so that no released column moves.
_LATER_COLUMNS: dict[str, dict[str, type]] = {
    "violations": {"role": str, "worst_case": float, "doubts": str}
    | _MEASURED
    | {"predicted_quotient": float, "place_kind": str},
    "exposure": _MEASURED,
}
_COVERAGE = select(Coverage.name.label("file"), Coverage.shape.label("footprint")).order_by(
    Coverage.name, Coverage.part
)
_BATCH_ROWS = 5000


def export(
    connection: Connection,
    kind: str,
    path: Path,
    form: str | None = None,
    *,
    operator: str | None = None,
    progress: Callable[[str, int], None] = lambda stage, rows: None,
) -> int:
    """Writes one of `KINDS` to a file, whole or not at all, and gives the number of rows.

    `form` is one of `FORMATS`; by default it is the path's ending. With `operator`, only that operator's sites are
    written. Buildings and coverage belong to no operator, so they are all written; but exposure only where its sites
    reach, and with no doubt about another's site.
    """
    form = form or path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise Refused(f"{kind!r} cannot be exported; choose from {', '.join(KINDS)}")
    if form not in FORMATS:
        raise Refused(f"{path}: the format must be one of {', '.join(FORMATS)}; give it by the ending or by --format")
    if operator is not None and connection.scalar(select(Operator.id).where(Operator.name == operator)) is None:
        raise Refused(f"there is no operator {operator!r}")
    columns, rows = _columns_and_rows(connection, kind, operator)
    is_map, has_outlines, count = form in MAP_FORMATS, kind in ("zones", "buildings", "coverage", "exposure"), 0
    if is_map and kind == "antennas":
        # The point is the position. A second copy would go stale when someone moves the point.
        columns = {name: column_type for name, column_type in columns.items() if name not in _POSITION}

    def export_rows() -> Iterator[ExportRow]:
        nonlocal count
        for count, row in enumerate(rows, 1):
            if count % _BATCH_ROWS == 0:
                progress(f"writing {kind}", count)
            yield [row[name] for name in columns], _shape_of(row) if is_map or has_outlines else None

    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".emfwatch-") as folder:
            draft = Path(folder, f"{kind}.{form}")
            WRITERS[form](draft, ExportTable(kind, columns, export_rows(), has_outlines))
            draft.replace(path)
    except OSError as error:
        raise Refused(f"{path} cannot be written: {error.strerror}") from None
    return count


def _columns_and_rows(
    connection: Connection, kind: str, operator: str | None
) -> tuple[dict[str, type], Iterator[Mapping[Any, Any]]]:
    """The columns to write, with their types, and the database's rows. Each result also names the rule set."""
    if kind in _RESULT_COLUMNS:
        rules = {"rules": settings.rules_in_force(connection).name}
        results = run(connection, f"exports.{kind}", operator=operator).mappings()
        result_columns = _RESULT_COLUMNS[kind] | {"rules": str} | _LATER_COLUMNS.get(kind, {})
        figures = measured_figures.load(connection) if _MEASURED.keys() <= result_columns.keys() else {}
        return result_columns, (
            {**row, **rules, "doubts": _doubts_text(row)}
            | dict(measured_figures.as_columns(figures.get(row.get("building_id", 0))))
            for row in results
        )
    query = _antenna_query(operator) if kind == "antennas" else _building_query() if kind == "buildings" else _COVERAGE
    columns = {column.name: column.type.python_type for column in query.selected_columns if column.name != "footprint"}
    return columns, iter(connection.execute(query.execution_options(yield_per=_BATCH_ROWS)).mappings())


def _doubts_text(row: Mapping[Any, Any]) -> str:
    return "; ".join(map(in_brief, doubts_from_json(row.get("doubts"))))


def _antenna_query(operator: str | None) -> Select[Any]:
    """Antennas with their sites' values, under the headings that an import reads back."""
    query = (
        select(
            Site.code.label("site"),
            Antenna.code.label("antenna"),
            Operator.name.label("operator"),
            *(getattr(Antenna, name) for name in ANTENNA_FIELDS if name != "code"),
            *(getattr(Site, name) for name in records.SITE_COLUMNS if name != "code"),
        )
        .join_from(Antenna, Site)
        .outerjoin(Operator)
        .order_by(Site.code, Antenna.id)
    )
    return query if operator is None else query.where(Operator.name == operator)


def _building_query() -> Select[Any]:
    columns = (getattr(Building, name) for name in records.BUILDING_COLUMNS if name != "code")
    return select(Building.code.label("building"), *columns).order_by(Building.code)


def _shape_of(row: Mapping[Any, Any]) -> BaseGeometry | None:
    """A row's zone, or else its polygon, or else its position."""
    if "wkb" in row:
        return shapely.from_wkb(bytes(row["wkb"]))
    if row.get("footprint"):
        return records.footprint_of(row["footprint"])
    return None if row["latitude"] is None else shapely.Point(row["longitude"], row["latitude"])
