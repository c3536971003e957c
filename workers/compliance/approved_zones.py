"""A site's zones as they were approved, and whether the present ones have outgrown them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Frame
from exposure.model.records import Zone
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema import settings
from registry_schema.models.base import Json
from registry_schema.models.compliance import ApprovedZones
from registry_schema.records import is_among
from workers.compliance import audit_log
from workers.compliance.audit_log import ChangeContext
from workers.compliance.causes import Causes

Boundaries = Mapping[str, BaseGeometry]
_KINDS = ("protection", "restriction")


@dataclass(frozen=True)
class Drawn:
    """A site's new zones. Its `neighbours` include itself."""

    site_id: int
    emitter: Emitter
    zones: Sequence[Zone]
    neighbours: Sequence[Emitter]


def boundaries(zones: Iterable[Zone]) -> Boundaries:
    """The land inside each kind of boundary; of several variants, inside any."""
    zones = list(zones)
    return {kind: _union([zone.shape for zone in zones if zone.kind == f"{kind}_boundary"]) for kind in _KINDS}


def stored(connection: Connection, site_ids: Collection[int]) -> dict[int, tuple[Boundaries, Json | None]]:
    """Each site's boundaries, and how they have been outgrown."""
    rows = connection.execute(select(ApprovedZones).where(is_among(ApprovedZones.site_id, site_ids)))
    return {row.site_id: ({kind: shapely.from_wkb(getattr(row, kind)) for kind in _KINDS}, row.growth) for row in rows}


def save(connection: Connection, approved: Mapping[int, Boundaries]) -> None:
    if approved:
        rows = [{"site_id": key} | {kind: each[kind].wkb for kind in _KINDS} for key, each in approved.items()]
        statement = insert(ApprovedZones)
        values = {kind: statement.excluded[kind] for kind in _KINDS} | {"growth": None}
        connection.execute(statement.on_conflict_do_update(index_elements=["site_id"], set_=values), rows)


def outgrowth(approved: Boundaries, present: Boundaries, centre: Frame, duties: ObligationRules) -> Json | None:
    """Which zone lies farthest beyond its approved one, and how far, if that is more than the tolerance."""
    found, mast = [], shapely.Point(0, 0)
    for kind in _KINDS:
        if present[kind].is_empty or present[kind] == approved[kind]:
            continue
        before = mast if approved[kind].is_empty else centre.to_metres(approved[kind])
        edge = shapely.points(shapely.get_coordinates(shapely.segmentize(centre.to_metres(present[kind]), 5)))
        beyond_m = float(shapely.distance(edge, before).max())
        share_m = duties.zone_tolerance_share.value * float(shapely.hausdorff_distance(before, mast))
        if beyond_m > max(duties.zone_tolerance_m.value, share_m):
            found.append((beyond_m, kind))
    return {"zone": max(found)[1], "beyond_m": round(max(found)[0])} if found else None


def examine(
    connection: Connection, sites: Sequence[Drawn], duties: ObligationRules, change_context: ChangeContext
) -> set[int]:
    """Holds new zones against the approved ones. Gives the sites whose obligations may have changed."""
    before, accepted, changed = stored(connection, [site.site_id for site in sites]), {}, set()
    for site in sites:
        key, present = site.site_id, boundaries(site.zones)
        if key not in before:
            # Zones with an antenna missing must not become the approved ones.
            if not site.emitter.problems:
                accepted[key] = present
            continue
        approved, old = before[key]
        if change_context.baseline and not old:
            # What has arrived was always there, so these zones were too.
            accepted[key] = {kind: _union([approved[kind], present[kind]]) for kind in _KINDS}
            continue
        if growth := outgrowth(approved, present, site.emitter.centre, duties):
            growth = (old or _onset(connection, site, change_context)) | growth
        if growth != old:
            connection.execute(update(ApprovedZones).filter_by(site_id=key).values(growth=growth))
            changed.add(key)
    save(connection, accepted)
    return changed


def _onset(connection: Connection, site: Drawn, change_context: ChangeContext) -> Json:
    site_ids = [int(emitter.code) for emitter in site.neighbours]
    if event := Causes(connection, change_context.since, site_ids, earliest=True).of(site_ids):
        cause = audit_log.cause_of(event, site.site_id)
        return {"on": cause["on"], "event_id": event.id, "cause": cause}
    return {"on": change_context.since.astimezone(settings.time_zone(connection)).date().isoformat(), "cause": None}


def _union(shapes: list[BaseGeometry]) -> BaseGeometry:
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapely.make_valid(shapes))
