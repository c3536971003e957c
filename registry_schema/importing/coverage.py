"""Keeps the tables of coverage: the polygons that a regulator declares, and the buildings that imports skipped.

Declaring a polygon or dropping a skipped building can make a site compliant, so both are for regulators alone.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import shapely
from sqlalchemy import Connection, Row, select

from exposure.model.errors import Refused, suggestion
from exposure.model.records import Building
from readers.buildings import SkippedBuilding
from registry_schema import records, settings
from registry_schema.database import run
from registry_schema.importing.upsert import upsert
from registry_schema.models import surroundings

# A skipped building under this area, some 50 m², is a mere point or line, and the real one will be larger.
_SPECK_DEG2 = 5e-9
_MAX_CAUSE_LENGTH = 500


def require_regulator(connection: Connection, confined: bool = False) -> None:
    """Refuses an operator's own import, and a database role that is not a regulator's."""
    if confined or not settings.is_regulator(connection):
        raise Refused("coverage can make a site compliant, so only a regulator may change it")


def drop_declared(connection: Connection, name: str) -> int:
    """Withdraws the polygons that came from the file of this name, and gives their number."""
    require_regulator(connection)
    if not (count := len(run(connection, "coverage.delete_surplus", name=name.replace("\0", ""), part=0).all())):
        names = connection.scalars(select(surroundings.Coverage.name).distinct())
        raise Refused(f"no coverage was declared by {name!r}{suggestion(name, names)}")
    return count


def drop_skipped(connection: Connection, name: str) -> int:
    """Forgets the skipped building of this name, or all those of the file of this name, and gives their number."""
    require_regulator(connection)
    if not (count := run(connection, "coverage.drop_skipped", name=name.replace("\0", "")).rowcount):
        names = connection.scalars(select(surroundings.SkippedBuilding.name))
        raise Refused(f"there is no skipped building or file {name!r}{suggestion(name, names)}")
    return count


def update_skipped(
    connection: Connection, files: Collection[str], buildings: Sequence[Building], skipped: Sequence[SkippedBuilding]
) -> None:
    """Records what an import has skipped, and forgets the earlier skipped buildings that it makes good.

    Call it before the `buildings` are stored. `files` are the names of the import's files.
    """
    names = {building.name for building in skipped}
    earlier = [row for row in connection.execute(select(surroundings.SkippedBuilding)) if row.name not in names]
    codes = {building.code for building in buildings}
    mended = [row for row in earlier if row.code in codes]
    if uncoded := [row for row in earlier if row.code is None]:
        stored_codes = set(run(connection, "coverage.stored_building_codes", codes=list(codes)).scalars())
        imported = _Imported(buildings, codes - stored_codes)
        mended += [row for row in uncoded if row.is_placed and imported.stands_at(records.footprint_of(row.shape))]
        unplaced = [row for row in uncoded if not row.is_placed and row.file in files]
        mended += _accounted_for(unplaced, imported, skipped)
    if mended:
        run(connection, "coverage.delete_skipped", ids=[row.id for row in mended])
    if skipped:
        columns = ("name", "code", "file", "place", "cause", "is_placed", "shape")
        rows = (
            (b.name, b.code, b.file, b.place, _storable(b.cause), b.is_placed, shapely.to_geojson(b.shape))
            for b in skipped
        )
        upsert(connection, "skipped_building", ("name",), columns, rows)


class _Imported:
    """An import's buildings, found by place. Those with `new_codes` are not in the register yet."""

    def __init__(self, buildings: Sequence[Building], new_codes: Collection[str]) -> None:
        self._tree = shapely.STRtree([building.footprint for building in buildings])
        self._is_new = [building.code in new_codes for building in buildings]

    def stands_at(self, place: shapely.Geometry) -> bool:
        """Whether one has much the same outline, or is new and takes in a place that is a mere speck."""
        for position in self._tree.query(place):
            hull = self._tree.geometries[position].convex_hull
            is_speck = self._is_new[position] and shapely.area(place) < _SPECK_DEG2
            if (hull & place).area > max(shapely.area(place), 0 if is_speck else hull.area) / 2:
                return True
        return False

    def count_new(self, place: shapely.Geometry) -> int:
        return sum(self._is_new[position] for position in self._tree.query(place))


def _accounted_for(rows: Sequence[Row[Any]], imported: _Imported, skipped: Sequence[SkippedBuilding]) -> list[Row[Any]]:
    """Those skipped buildings with neither code nor place whose file now has as many new ones, or skips them again."""
    by_extent = defaultdict(list)
    for row in rows:
        by_extent[row.file, records.footprint_of(row.shape)].append(row)
    accounted_for = []
    for (file, extent), group in by_extent.items():
        again = sum(b.file == file and not (b.code or b.is_placed) and b.shape.intersects(extent) for b in skipped)
        if imported.count_new(extent) + again >= len(group):
            accounted_for += group
    return accounted_for


def _storable(cause: str) -> str:
    return cause[:_MAX_CAUSE_LENGTH].replace("\0", "").encode(errors="replace").decode()
