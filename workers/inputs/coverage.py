"""Reads coverage from the register, as it is or as it was, a place at a time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, select

from exposure.assessment.coverage import MARGIN_M, Coverage
from exposure.model.geodesy import Bounds, Frame
from exposure.model.records import Building
from registry_schema import records
from registry_schema.circles import Circle, box_of
from registry_schema.database import run
from registry_schema.models import surroundings

# The tables of declared polygons and of holes.
TABLES = ("coverage", "skipped_building")
# By id, each row of one table that has changed since some moment, as it was then. None means that it was not there.
FormerRows = Mapping[int, Mapping[Any, Any] | None]
# So many of the buildings nearest to a place are read first.
_NEAREST = 3


def stored_coverage(connection: Connection, former: Mapping[str, FormerRows] | None = None) -> Coverage:
    """The register's coverage, with the `former` rows of each table in place of the present ones.

    It reads only what it is asked about, so the connection must stay open. It finds buildings where they were last
    routed; a `Calculation` adds its own, among them those that are not routed yet.
    """
    changed = {table: (former or {}).get(table, {}) for table in (*TABLES, "building")}
    declared, holes = ([shape_of(row["shape"]) for row in changed[table].values() if row] for table in TABLES)
    buildings = [records.building_of(row) for row in changed["building"].values() if row]
    return Coverage(declared, buildings, holes, _UnchangedRows(connection, changed))


def whole_coverage(connection: Connection) -> Coverage:
    """All the declared polygons and holes, read at once, with no buildings."""
    declared, holes = (
        map(shape_of, connection.scalars(select(table.shape)).all())
        for table in (surroundings.Coverage, surroundings.SkippedBuilding)
    )
    return Coverage(declared, holes=holes)


def shape_of(geometry: Mapping[str, Any]) -> BaseGeometry:
    """The valid shape of a row's GeoJSON. One written by SQL may cross itself."""
    shape = records.footprint_of(geometry)
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)


class _UnchangedRows:
    """A `CoverageSource` of the register's rows, but for those that have changed."""

    def __init__(self, connection: Connection, changed: Mapping[str, FormerRows]) -> None:
        self._connection, self._changed = connection, changed

    def declared_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        return self._shapes("coverage", "coverage.declared_in", bounds)

    def holes_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        return self._shapes("skipped_building", "coverage.holes_in", bounds)

    def buildings_near(self, place: Frame) -> Iterator[Sequence[Building]]:
        near = Circle.at(place, MARGIN_M).parameters()
        for limit in (_NEAREST, None):
            rows = run(self._connection, "coverage.buildings_near", **near, limit=limit).mappings().all()
            yield [records.building_of(row) for row in rows if row["id"] not in self._changed["building"]]
            if len(rows) < _NEAREST:
                return

    def _shapes(self, table: str, query: str, bounds: Bounds) -> list[BaseGeometry]:
        if not self._has_rows[table]:
            return []
        rows = run(self._connection, query, area=box_of(bounds), except_ids=list(self._changed[table]))
        return [shape_of(row.shape) for row in rows]

    @cached_property
    def _has_rows(self) -> Mapping[Any, bool]:
        """By table. Most registries have no hole and many declare nothing, which saves queries for every site."""
        return run(self._connection, "coverage.has_rows").mappings().one()
