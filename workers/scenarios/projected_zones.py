"""The zones of a what-if: the size of a site's protection zone and outline before and after a proposal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import shapely
from sqlalchemy import Connection, select

from exposure.assessment.emitters import Emitter
from exposure.model.records import Zone
from exposure.model.serialisation import OMIT_IF_NONE
from exposure.planning.comparisons import Comparison
from registry_schema import records
from registry_schema.models.base import Json
from registry_schema.models.work import Job
from workers.inputs.areas import StudyArea


@dataclass(frozen=True)
class ZoneSize:
    """A zone's area, its greatest distance from the site's centre, and its height. `geometry` is GeoJSON."""

    area_m2: float
    farthest_m: float
    height_m: float
    geometry: Json | None = field(default=None, metadata=OMIT_IF_NONE)


@dataclass(frozen=True)
class ProjectedZone:
    """A site's zone before and after a proposal. `kind` is protection or outline, and a side with no zone is null.

    `barred` has the codes of the buildings whose use the protection zone would bar.
    """

    site: str
    kind: str
    before: ZoneSize | None
    after: ZoneSize | None
    barred: list[str]


def projected_zones(
    connection: Connection, area: StudyArea, comparison: Comparison, site_code: str, with_geometry: bool
) -> Iterator[ProjectedZone]:
    """The site's zones that exist before or after. The site must be among the comparison's `zones_after`."""
    old_emitter, new_emitter = comparison.before.emitters.get(site_code), comparison.after.emitters.get(site_code)
    old_zones, result = _present_zones(connection, area, comparison, site_code), comparison.zones_after[site_code]
    for kind in ("protection", "outline"):
        before = _size(old_zones, kind, old_emitter, with_geometry)
        after = _size(result.zones if result else [], kind, new_emitter, with_geometry)
        if before or after:
            barred = [building.code for building in result.barred] if result and kind == "protection" else []
            yield ProjectedZone(site_code, kind, before, after, sorted(barred))


def _present_zones(connection: Connection, area: StudyArea, comparison: Comparison, site_code: str) -> Sequence[Zone]:
    """The site's stored zones if they are up to date, and otherwise its zones computed afresh."""
    emitter, site_id = comparison.before.emitters.get(site_code), area.site_ids.get(site_code)
    if emitter is None or site_id is None:
        return []
    # The stored zones have no planned antenna on the air.
    is_as_stored = area.is_routed and comparison.before is area.calculation
    if is_as_stored and connection.scalar(select(Job.id).filter_by(kind="site", key=site_id)) is None:
        return records.zones(connection, site_id)
    return next(comparison.before.zone_results([emitter])).zones


def _size(zones: Sequence[Zone], kind: str, emitter: Emitter | None, with_geometry: bool) -> ZoneSize | None:
    zone = next((zone for zone in zones if zone.kind == kind), None)
    if zone is None or emitter is None:
        return None
    plan = emitter.centre.to_metres(zone.shape)
    farthest_m = float(shapely.hausdorff_distance(plan, shapely.Point(0, 0)))
    geometry = shapely.geometry.mapping(zone.shape) if with_geometry else None
    return ZoneSize(plan.area, farthest_m, zone.height_m, geometry)
