"""Which buildings in a changed site's reach need no new result, because their leeway covers the change."""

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

# The few that move most are always done, which costs little and keeps a small register exact.
ALWAYS = 20


@dataclass(frozen=True)
class Edit:
    """A site's snapshots before and after, and a circle around both reaches."""

    before: UUID
    after: UUID
    circle: Circle


def unspared(connection: Connection, edits: Mapping[int, Edit]) -> set[int]:
    """The buildings to work out again. The others in reach of these sites, old or new, have their leeway lowered."""
    (digest, rules), found = routed_rules(connection), set()
    before = load_snapshots(connection, {key: edit.before for key, edit in edits.items()}, digest, rules)
    after = load_snapshots(connection, {key: edit.after for key, edit in edits.items()}, digest, rules)
    is_level = not run(connection, "assessment.has_terrain").scalar()
    for old, new in zip(before, after, strict=True):
        circle = edits[new.site_id].circle.parameters()
        near = run(connection, "routing.leeways", **circle, unknown_m=rules.values.unknown_height_m.value).one()
        ids = np.frombuffer(near.ids or b"", ">i8")
        if len(ids) <= ALWAYS:
            found.update(ids.tolist())
            continue
        *places, leeways = np.frombuffer(near.figures, ">f8").astype(float).reshape(-1, 5).T
        moved = _drift(old, new, _premises(connection, ids, places), rules, is_level)
        is_spared = moved < leeways
        is_spared[np.argsort(np.where(is_spared, -moved, np.inf))[:ALWAYS]] = False
        found.update(ids[~is_spared].tolist())
        is_spent = is_spared & (moved > 0)
        run(
            connection,
            "routing.spend_leeways",
            ids=array_of(ids[is_spent].tolist()),
            drifts=array_of(moved[is_spent].tolist()),
        )
    return found


def _premises(connection: Connection, ids: NDArray[np.int64], places: list[Floats]) -> BuildingExtents:
    known: dict[int, str] = {}

    def footprints(positions: NDArray[np.intp]) -> Shapes:
        wanted = ids[positions].tolist()
        rows = run(connection, "routing.footprints", ids=array_of(key for key in wanted if key not in known))
        known.update((row.building_id, row.footprint) for row in rows)
        return np.asarray(shapely.from_geojson([known[key] for key in wanted], on_invalid="ignore"))

    return BuildingExtents(places[0], places[1], places[2], places[3], footprints)


def _drift(old: SiteSnapshot, new: SiteSnapshot, extents: BuildingExtents, rules: RuleSet, is_level: bool) -> Floats:
    moved = tolerance_used(old.live, new.live, extents, rules, is_level)
    if old.planned or new.planned:
        moved = np.maximum(
            moved, tolerance_used(old.planned or old.live, new.planned or new.live, extents, rules, is_level)
        )
    return moved
