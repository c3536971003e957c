"""The part of `routing` that finds which buildings an edit to a site makes stale, and which may keep their results.

An edit to one antenna reaches thousands of buildings in a city, and moves the field on few of them by much. Each stored
result has a tolerance: how far either figure may still move before it must be assessed again. The bound on what the
edit can change at a building is taken off that building's tolerance, so that small edits add up. A building with no
tolerance left is stale.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from uuid import UUID

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection

from exposure.assessment.building_tolerance import tolerance_used
from exposure.assessment.change_bounds import BuildingExtents
from exposure.assessment.zone_polygons import Shapes
from exposure.model.geodesy import Floats
from exposure.regulations.rules import RuleSet
from registry_schema.circles import Circle
from registry_schema.database import array_of, run
from workers.inputs.snapshots import SiteSnapshot, load_snapshots, routed_rules

# Of the buildings that could keep their results, this many with the largest bounds are assessed again all the same.
# That costs little, and keeps a small register exact.
ALWAYS_REASSESSED = 20


@dataclass(frozen=True)
class SiteEdit:
    """The digests of a site's snapshots before and after an edit, and a circle around both of its reaches."""

    before: UUID
    after: UUID
    circle: Circle


def find_stale(connection: Connection, edits: Mapping[int, SiteEdit]) -> set[int]:
    """The buildings that these edits, by site id, make stale. Every other in reach has its tolerance reduced."""
    digest, rules = routed_rules(connection)
    stale_ids: set[int] = set()
    before = load_snapshots(connection, {key: edit.before for key, edit in edits.items()}, digest, rules)
    after = load_snapshots(connection, {key: edit.after for key, edit in edits.items()}, digest, rules)
    is_level = not run(connection, "assessment.has_terrain").scalar()
    for old, new in zip(before, after, strict=True):
        circle = edits[new.site_id].circle.parameters()
        in_reach = run(
            connection, "routing.building_tolerances", **circle, unknown_height_m=rules.values.unknown_height_m.value
        ).one()
        ids = np.frombuffer(in_reach.ids or b"", ">i8")
        if len(ids) <= ALWAYS_REASSESSED:
            stale_ids.update(ids.tolist())
            continue
        *columns, tolerances = np.frombuffer(in_reach.figures, ">f8").astype(float).reshape(-1, 5).T
        bounds = _change_bounds(old, new, _building_extents(connection, ids, columns), rules, is_level)
        is_kept = bounds < tolerances
        is_kept[np.argsort(np.where(is_kept, -bounds, np.inf))[:ALWAYS_REASSESSED]] = False
        stale_ids.update(ids[~is_kept].tolist())
        is_reduced = is_kept & (bounds > 0)
        run(
            connection,
            "routing.reduce_tolerances",
            ids=array_of(ids[is_reduced].tolist()),
            bounds=array_of(bounds[is_reduced].tolist()),
        )
    return stale_ids


def _building_extents(connection: Connection, ids: NDArray[np.int64], columns: list[Floats]) -> BuildingExtents:
    """The buildings' extents from their latitudes, longitudes, radii and heights. Footprints are read on demand."""
    loaded: dict[int, str] = {}

    def footprints(positions: NDArray[np.intp]) -> Shapes:
        wanted = ids[positions].tolist()
        rows = run(connection, "routing.footprints", ids=array_of(key for key in wanted if key not in loaded))
        loaded.update((row.building_id, row.footprint) for row in rows)
        return np.asarray(shapely.from_geojson([loaded[key] for key in wanted], on_invalid="ignore"))

    return BuildingExtents(columns[0], columns[1], columns[2], columns[3], footprints)


def _change_bounds(
    old: SiteSnapshot, new: SiteSnapshot, extents: BuildingExtents, rules: RuleSet, is_level: bool
) -> Floats:
    """The most that the edit can move each building's figures, with the planned antennas either off or on.

    It is infinite where the edit may alter more than figures, such as which sites are in reach.
    """
    bounds = tolerance_used(old.live, new.live, extents, rules, is_level)
    if old.planned or new.planned:
        bounds = np.maximum(
            bounds, tolerance_used(old.planned or old.live, new.planned or new.live, extents, rules, is_level)
        )
    return bounds
