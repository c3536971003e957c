"""Keeps each site's zones as they were approved, and finds whether the present zones have outgrown them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, get_args

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Frame
from exposure.model.records import Zone
from exposure.model.serialisation import as_json_value
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.compliance import ApprovedZones
from registry_schema.records import is_among
from workers.compliance.audit_log import ChangeContext
from workers.compliance.causes import Causes, cause_of
from workers.notifications.facts import Cause, SparseModel, ZoneKind

# The land inside a site's boundary, in degrees, by the kind of zone.
Boundaries = Mapping[str, BaseGeometry]

_KINDS: tuple[ZoneKind, ...] = get_args(ZoneKind)
# The spacing of the points on a present boundary that are measured against the approved one.
_EDGE_STEP_M = 5


@dataclass(frozen=True)
class SiteZones:
    """A site's newly calculated zones. Its `neighbours` include its own emitter.

    `is_upgrade` says that they replace zones that another version of the engine drew to the same height.
    """

    site_id: int
    emitter: Emitter
    zones: Sequence[Zone]
    neighbours: Sequence[Emitter]
    is_upgrade: bool = False


class Outgrowth(NamedTuple):
    """The kind of zone that reaches farthest beyond its approved boundary, and by how many whole metres."""

    zone: ZoneKind
    beyond_m: int


class ZoneGrowth(SparseModel):
    """An outgrowth as it is stored: with the day on which it began and, if known, the change that began it."""

    on: date
    event_id: int | None = None
    cause: Cause | None
    zone: ZoneKind
    beyond_m: int

    def updated(self, present: Outgrowth) -> "ZoneGrowth":
        """The same growth at its present extent. It keeps its first day, so that its deadline does not move."""
        return self.with_fields(zone=present.zone, beyond_m=present.beyond_m)


class Approval(NamedTuple):
    """A site's approved boundaries, and how its present zones have outgrown them, if they have."""

    boundaries: Boundaries
    growth: ZoneGrowth | None


def boundaries(zones: Iterable[Zone]) -> Boundaries:
    """The land inside each kind of boundary. Given the zones of several settings of a site, it is their union."""
    zones = list(zones)
    return {kind: _union([zone.shape for zone in zones if zone.kind == f"{kind}_boundary"]) for kind in _KINDS}


def stored(connection: Connection, site_ids: Collection[int]) -> dict[int, Approval]:
    """The approval of each of these sites that has one, by the site's id."""
    return {
        row.site_id: Approval(
            {kind: shapely.from_wkb(getattr(row, kind)) for kind in _KINDS},
            ZoneGrowth.model_validate(row.growth) if row.growth else None,
        )
        for row in connection.execute(select(ApprovedZones).where(is_among(ApprovedZones.site_id, site_ids)))
    }


def save(connection: Connection, approved: Mapping[int, Boundaries]) -> None:
    """Stores each site's boundaries as its approved ones, and forgets any growth."""
    if approved:
        rows = [{"site_id": key} | {kind: shapes[kind].wkb for kind in _KINDS} for key, shapes in approved.items()]
        statement = insert(ApprovedZones)
        values = {kind: statement.excluded[kind] for kind in _KINDS} | {"growth": None}
        connection.execute(statement.on_conflict_do_update(index_elements=["site_id"], set_=values), rows)


def outgrowth(approved: Boundaries, present: Boundaries, centre: Frame, rules: ObligationRules) -> Outgrowth | None:
    """How far the present zones reach beyond the approved ones, or None if that is within the tolerance.

    The tolerance is `zone_tolerance_m`, or `zone_tolerance_share` of the distance from the site's `centre` to the
    farthest approved edge if that is more. Where no zone was approved, growth is measured from the centre.
    """
    outgrown, mast = [], shapely.Point(0, 0)
    for kind in _KINDS:
        if present[kind].is_empty or present[kind] == approved[kind]:
            continue
        allowed = mast if approved[kind].is_empty else centre.to_metres(approved[kind])
        outline = shapely.segmentize(centre.to_metres(present[kind]), _EDGE_STEP_M)
        beyond_m = float(shapely.distance(shapely.points(shapely.get_coordinates(outline)), allowed).max())
        proportional_m = rules.zone_tolerance_share.value * float(shapely.hausdorff_distance(allowed, mast))
        if beyond_m > max(rules.zone_tolerance_m.value, proportional_m):
            outgrown.append((beyond_m, kind))
    if not outgrown:
        return None
    beyond_m, kind = max(outgrown)
    return Outgrowth(kind, round(beyond_m))


def update_growth(
    connection: Connection, sites: Sequence[SiteZones], rules: ObligationRules, change_context: ChangeContext
) -> set[int]:
    """Compares new zones with the approved ones and stores the growth. Gives the sites whose growth has changed.

    The first zones that are calculated for a site count as approved, and so does what a baseline or a new version of
    the engine adds to them.
    """
    approvals, accepted, changed = stored(connection, [site.site_id for site in sites]), {}, set()
    for site in sites:
        site_id, present = site.site_id, boundaries(site.zones)
        if site_id not in approvals:
            # Zones that were calculated with an antenna missing must not become the approved ones.
            if not site.emitter.problems:
                accepted[site_id] = present
            continue
        approved, old_growth = approvals[site_id]
        extent = outgrowth(approved, present, site.emitter.centre, rules)
        # A baseline adds installations that already existed, and a new engine changes none. So the larger zones
        # already existed too.
        if not old_growth and (
            change_context.baseline or (extent and _only_engine_changed(connection, site, change_context))
        ):
            accepted[site_id] = {kind: _union([approved[kind], present[kind]]) for kind in _KINDS}
            continue
        growth = None
        if extent:
            growth = old_growth.updated(extent) if old_growth else _new_growth(connection, site, extent, change_context)
        if growth != old_growth:
            connection.execute(update(ApprovedZones).filter_by(site_id=site_id).values(growth=as_json_value(growth)))
            changed.add(site_id)
    save(connection, accepted)
    return changed


def _only_engine_changed(connection: Connection, site: SiteZones, change_context: ChangeContext) -> bool:
    """Whether the zones were drawn again for an upgrade, with no change to the register that could have moved them."""
    if not site.is_upgrade:
        return False
    centre = site.emitter.centre
    return not run(
        connection,
        "compliance.any_change_besides_upgrade",
        since=change_context.since,
        site_ids=[int(emitter.code) for emitter in site.neighbours],
        latitude=centre.latitude,
        longitude=centre.longitude,
        reach_m=site.emitter.reach_m,
    ).scalar_one()


def _new_growth(
    connection: Connection, site: SiteZones, extent: Outgrowth, change_context: ChangeContext
) -> ZoneGrowth:
    """A growth that has just begun, dated from the earliest change that can have caused it."""
    site_ids = [int(emitter.code) for emitter in site.neighbours]
    if event := Causes(connection, change_context.since, site_ids, earliest=True).of(site_ids):
        return ZoneGrowth(on=event.day, event_id=event.id, cause=cause_of(event, site.site_id), **extent._asdict())
    day = change_context.since.astimezone(settings.time_zone(connection)).date()
    return ZoneGrowth(on=day, cause=None, **extent._asdict())


def _union(shapes: list[BaseGeometry]) -> BaseGeometry:
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapely.make_valid(shapes))
