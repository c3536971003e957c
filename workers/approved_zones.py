"""A site's zones as they were approved, and whether the present ones have outgrown them."""

from collections.abc import Collection, Iterable, Mapping

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from exposure.duty_rules import Duties
from exposure.geodesy import Frame
from exposure.records import Zone
from registry_schema.models.base import Json
from registry_schema.models.duties import ApprovedZones
from workers import obligations, steps
from workers.steps import Occasion

Boundaries = Mapping[str, BaseGeometry]
_KINDS = ("protection", "restriction")


def boundaries(zones: Iterable[Zone]) -> Boundaries:
    """The land inside each kind of boundary; of several variants, inside any."""
    zones = list(zones)
    return {kind: _union([zone.shape for zone in zones if zone.kind == f"{kind}_boundary"]) for kind in _KINDS}


def stored(connection: Connection, site_id: int) -> tuple[Boundaries, Json | None] | None:
    row = connection.execute(select(ApprovedZones).filter_by(site_id=site_id)).one_or_none()
    return ({kind: shapely.from_wkb(getattr(row, kind)) for kind in _KINDS}, row.growth) if row else None


def save(connection: Connection, site_id: int, approved: Boundaries) -> None:
    values = {kind: shape.wkb for kind, shape in approved.items()} | {"growth": None}
    statement = insert(ApprovedZones).values(site_id=site_id, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["site_id"], set_=values))


def outgrowth(approved: Boundaries, present: Boundaries, centre: Frame, duties: Duties) -> Json | None:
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
    connection: Connection,
    site_id: int,
    zones: Iterable[Zone],
    centre: Frame,
    neighbour_ids: Collection[int],
    duties: Duties,
    occasion: Occasion,
) -> bool:
    """Holds new zones against the approved ones. True if the site's obligations may have changed."""
    present, before = boundaries(zones), stored(connection, site_id)
    if before is None:
        save(connection, site_id, present)
        return False
    approved, old = before
    growth = outgrowth(approved, present, centre, duties)
    if occasion.baseline and not old:
        # What has arrived was always there, so these zones were too.
        save(connection, site_id, {kind: _union([approved[kind], present[kind]]) for kind in _KINDS})
        return False
    if growth:
        growth = (old or _onset(connection, site_id, neighbour_ids, occasion)) | growth
    if growth != old:
        connection.execute(update(ApprovedZones).filter_by(site_id=site_id).values(growth=growth))
    return growth != old


def _onset(connection: Connection, site_id: int, neighbour_ids: Collection[int], occasion: Occasion) -> Json:
    if event := steps.cause(connection, occasion.since, {site_id, *neighbour_ids}, earliest=True):
        cause = steps.cause_of(event, site_id)
        return {"on": cause["on"], "event_id": event.id, "cause": cause}
    return {"on": occasion.since.astimezone(obligations.time_zone(connection)).date().isoformat(), "cause": None}


def _union(shapes: list[BaseGeometry]) -> BaseGeometry:
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapely.make_valid(shapes))
