"""Exports: the register and its results as files for spreadsheets and maps."""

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
from registry_schema import records, settings
from registry_schema.database import run
from registry_schema.exporting.formats import MAP_FORMATS, WRITERS, Record, Sheet
from registry_schema.models.register import Antenna, Building, Operator, Site

KINDS = ("antennas", "buildings", "zones", "violations", "obligations")
FORMATS = tuple(WRITERS)

_POSITION: dict[str, type] = {"latitude": float, "longitude": float}
_OF_SITE: dict[str, type] = {"site": str, "operator": str, "region": str}
_RESULTS: dict[str, dict[str, type]] = {
    "zones": _OF_SITE | {"kind": str, "height_m": float, "status": str, "reason": str},
    "violations": _OF_SITE
    | {"building": str, "address": str, "use": str, "ground_elevation_m": float, "quotient": float, "share": float}
    | {"state": str, "opened_on": date, **_POSITION, "height_m": float},
    "obligations": _OF_SITE | {"kind": str, "reasons": str, "due_on": date, "overdue": bool, **_POSITION},
}
_AT_ONCE = 5000


def export(
    connection: Connection,
    kind: str,
    path: Path,
    form: str | None = None,
    *,
    operator: str | None = None,
    progress: Callable[[str, int], None] = lambda stage, rows: None,
) -> int:
    """Writes the file whole or not at all, and gives the number of rows. By default the format is the path's ending.

    With `operator`, only that operator's sites are written. Buildings belong to none, so they are all written.
    """
    form = form or path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise Refused(f"{kind!r} cannot be exported; choose from {', '.join(KINDS)}")
    if form not in FORMATS:
        raise Refused(f"{path}: the format must be one of {', '.join(FORMATS)}; give it by the ending or by --format")
    if operator is not None and connection.scalar(select(Operator.id).where(Operator.name == operator)) is None:
        raise Refused(f"there is no operator {operator!r}")
    columns, rows = _rows(connection, kind, operator)
    is_map, count = form in MAP_FORMATS, 0
    if is_map and kind == "antennas":
        # The point is the position. A second copy would go stale when someone moves the point.
        columns = {name: of_type for name, of_type in columns.items() if name not in _POSITION}

    def written() -> Iterator[Record]:
        nonlocal count
        for count, row in enumerate(rows, 1):
            if count % _AT_ONCE == 0:
                progress(f"writing {kind}", count)
            yield [row[name] for name in columns], _shape(row) if is_map or has_outlines else None

    has_outlines = kind in ("zones", "buildings")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".emfwatch-") as folder:
            WRITERS[form](draft := Path(folder, f"{kind}.{form}"), Sheet(kind, columns, written(), has_outlines))
            draft.replace(path)
    except OSError as error:
        raise Refused(f"{path} cannot be written: {error.strerror}") from None
    return count


def _rows(
    connection: Connection, kind: str, operator: str | None
) -> tuple[dict[str, type], Iterator[Mapping[Any, Any]]]:
    if kind in _RESULTS:
        rules = {"rules": settings.rules_in_force(connection).name}
        found = run(connection, f"exports.{kind}", operator=operator).mappings()
        return _RESULTS[kind] | {"rules": str}, ({**row, **rules} for row in found)
    query = _antennas(operator) if kind == "antennas" else _buildings()
    columns = {c.name: c.type.python_type for c in query.selected_columns if c.name != "footprint"}
    return columns, iter(connection.execute(query.execution_options(yield_per=_AT_ONCE)).mappings())


def _antennas(operator: str | None) -> Select[Any]:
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


def _buildings() -> Select[Any]:
    own = (getattr(Building, name) for name in records.BUILDING_COLUMNS if name != "code")
    return select(Building.code.label("building"), *own).order_by(Building.code)


def _shape(row: Mapping[Any, Any]) -> BaseGeometry | None:
    if "wkb" in row:
        return shapely.from_wkb(bytes(row["wkb"]))
    if row.get("footprint"):
        return records.footprint_of(row["footprint"])
    return None if row["latitude"] is None else shapely.Point(row["longitude"], row["latitude"])
