"""Stores a protocol's verdict, and brings all that rests on it up to date.

That is the readings over the limit around it, the violations and clearances at their buildings, the site's last
complete measurement, and the obligations that follow. It is the same for a new protocol and for one that is judged
again, and doing it twice changes nothing.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import shapely
from sqlalchemy import Connection, delete, insert, select, update

from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import band_name
from exposure.model.geodesy import Frame
from exposure.model.serialisation import as_json_value
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import Circle, box_of
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.evidence import MeasuredPoint, ProtocolVerdict, SiteSurvey
from registry_schema.records import is_among
from workers.compliance import measurement_dates, obligations, unproven_sites, violations
from workers.compliance.audit_log import ChangeContext
from workers.compliance.violations import Origin, ProtocolFacts
from workers.evidence import building_verdicts, excesses, late_clearances, points
from workers.evidence.building_verdicts import Weighed
from workers.evidence.judging import Verdict
from workers.evidence.judging_inputs import JudgingInputs
from workers.evidence.points import Point
from workers.evidence.surveys import SiteReadings
from workers.inputs.snapshots import SnapshotWriter


@dataclass(frozen=True)
class _StoredResult:
    """One item of the column `results`. `bands` has each band's quotient by the band's name."""

    point: str
    building: str | None
    storey: int | None
    quotient: float
    at_most: float
    bands: dict[str, float]

    @classmethod
    def of(cls, result: PointResult) -> Self:
        bands = {band_name(band): quotient for band, quotient in result.bands.items()}
        return cls(result.point, result.building, result.storey, result.quotient, result.at_most, bands)


@dataclass
class Consequences:
    """What stands at each building or place that a protocol bears on, by id. One that waits for its job is left out.

    `site_ids` are the sites whose status may have changed, and `resolved_ids` the buildings where a confirmed violation
    has ended. `is_unfinished` says that a writer held the site's row, so that its date is still to be set.
    """

    buildings: dict[int, Weighed] = field(default_factory=dict)
    site_ids: set[int] = field(default_factory=set)
    resolved_ids: set[int] = field(default_factory=set)
    is_unfinished: bool = False


def verdict_columns(verdict: Verdict) -> Json:
    """The columns that the tables `protocol` and `protocol_verdict` both have."""
    results = as_json_value([_StoredResult.of(result) for result in verdict.results])
    columns = {"valid": not verdict.faults, "faults": verdict.faults, "remarks": verdict.remarks}
    return columns | {"quotient": verdict.quotient, "results": results}


def lock(connection: Connection) -> None:
    """Waits until no routing runs and no other protocol is being stored, and keeps both out."""
    run(connection, "routing.lock_shared")
    run(connection, "evidence.lock")


def apply(
    connection: Connection,
    protocol_id: int,
    inputs: JudgingInputs,
    verdict: Verdict,
    change_context: ChangeContext | None = None,
    event_id: int | None = None,
) -> Consequences:
    """Stores the verdict with all that follows from it. The caller must hold the `lock`.

    The cause is either the changes of a `change_context`, or the event of the protocol's entry or of a decision.
    """
    rules, site_id = inputs.rules, inputs.entry.site_id
    _store_verdict(connection, protocol_id, inputs, verdict)
    if site_id is None:
        return Consequences()
    # The excesses that the former points answered must be looked at too.
    building_ids = set(run(connection, "evidence.buildings_concerned", protocol_id=protocol_id).scalars())
    _store_points(connection, protocol_id, site_id, verdict.points)
    building_ids.update(run(connection, "evidence.buildings_concerned", protocol_id=protocol_id).scalars())
    confirmed_before = {
        key for (key, _), v in violations.open_at(connection, building_ids).items() if v.state == "confirmed"
    }
    protocol, withdrawal = inputs.entry.protocol, None
    if event_id and inputs.entry.withdrawn:
        withdrawal = ProtocolFacts(protocol=protocol.code, measured_on=protocol.measured_on, withdrawn=True)
    origin = Origin(change_context, event_id, withdrawal)
    weighed, site_ids, proven_ids = _apply_at_buildings(connection, building_ids, rules, origin)

    own_ids = run(connection, "identity.lineage", table="site", id=site_id).scalar_one()
    # All at once, and so in the order in which a job takes them.
    run(connection, "compliance.lock_site_states", ids=[*site_ids, *own_ids])
    if event_id and not withdrawal:
        site_ids |= late_clearances.redate(connection, inputs, verdict, weighed.values())
    has_advanced = _store_survey(connection, own_ids, rules)
    is_unfinished = not measurement_dates.update(connection, own_ids)
    bulk, since = (change_context.bulk, change_context.since) if change_context else (False, None)
    for ids, met in ((own_ids, "measurement" if has_advanced else None), (site_ids.difference(own_ids), None)):
        event_ids = dict.fromkeys(ids, event_id) if event_id else None
        obligations.refresh(connection, ids, rules, bulk=bulk, met=met, event_ids=event_ids, since=since)
    unproven_sites.forget_proven(connection, proven_ids)
    responsible_ids = (each.site_id for at_building in weighed.values() for each in at_building.violations)
    resolved_ids = {key for key in confirmed_before & weighed.keys() if not weighed[key].violations}
    return Consequences(weighed, {*site_ids, *own_ids, *responsible_ids}, resolved_ids, is_unfinished)


def _store_verdict(connection: Connection, protocol_id: int, inputs: JudgingInputs, verdict: Verdict) -> None:
    verdict.snapshots.save(connection)
    values = verdict_columns(verdict) | {
        "is_withdrawn": None in inputs.entry.withdrawn,
        "rules": SnapshotWriter().add(inputs.rules.as_document()),
        "plan": as_json_value(verdict.plan),
        "sites": as_json_value(verdict.sites),
        "distant": inputs.distant,
        "area": _area(inputs),
        "current_until": verdict.current_until,
        "is_expired": verdict.current_until is not None and verdict.current_until < settings.today(connection),
    }
    connection.execute(update(ProtocolVerdict).filter_by(protocol_id=protocol_id).values(values))


def _area(inputs: JudgingInputs) -> str | None:
    """A box that holds the measured site's antennas and the protocol's points."""
    antennas = (antenna for key in inputs.own_ids for antenna in inputs.sites[key].on_air.antennas)
    circles = [*inputs.circles, *(Circle.at(antenna, 1) for antenna in antennas)]
    boxes = [shapely.box(*Frame(each.latitude, each.longitude).bounds(each.radius_m)) for each in circles]
    return box_of(tuple(shapely.total_bounds(boxes).tolist())) if boxes else None


def _store_points(connection: Connection, protocol_id: int, site_id: int, new: Sequence[Point]) -> None:
    connection.execute(delete(MeasuredPoint).filter_by(protocol_id=protocol_id))
    if rows := [points.as_row(point, protocol_id) for point in _with_places(connection, site_id, new)]:
        connection.execute(insert(MeasuredPoint), rows)


def _with_places(connection: Connection, site_id: int, new: Sequence[Point]) -> Iterator[Point]:
    """The points, with a place for each excess that has no building."""
    for point in new:
        if point.excess != "standing" or point.building_id is not None:
            yield point
            continue
        place = {"site_id": site_id, "point": point.point, "latitude": point.latitude, "longitude": point.longitude}
        yield replace(point, building_id=run(connection, "evidence.place", **place).scalar_one())


def _apply_at_buildings(
    connection: Connection,
    building_ids: Collection[int],
    rules: RuleSet,
    origin: Origin,
) -> tuple[dict[int, Weighed], set[int], set[int]]:
    """Finds which excesses stand at these buildings and places, and stores their violations and clearances.

    Gives those; the sites that have a violation or a worst case over the limit there; and those newly proven there.
    """
    ids = list(building_ids)
    # The lock keeps a job from storing these buildings' violations meanwhile. A stale one's job will see the points.
    stale_ids = {row.building_id for row in run(connection, "violations.lock_buildings", ids=ids) if row.stale}
    states = excesses.states(connection, points.load(connection, "excesses_at", ids=ids), rules)
    run(connection, "evidence.set_excess_states", states=to_json(states))
    site_ids = set(run(connection, "evidence.sites_concerned", ids=ids).scalars())
    current_ids = [key for key in ids if key not in stale_ids]
    calculated = dict.fromkeys(current_ids) | building_verdicts.calculate(connection, current_ids)
    weighed, cleared_ids = building_verdicts.store(connection, calculated, rules, origin)
    proven_ids = set(run(connection, "clearances.sites_with_worst_case_over", ids=list(cleared_ids)).scalars())
    return weighed, site_ids, proven_ids


def _store_survey(connection: Connection, site_ids: Sequence[int], rules: RuleSet) -> bool:
    """Stores the last complete measurement of the site that has had these rows. Says whether it is a later one."""
    if run(connection, "evidence.any_unjudged", site_ids=site_ids).scalar():
        return False
    of_site = is_among(SiteSurvey.site_id, site_ids)
    former = max(connection.scalars(select(SiteSurvey.began_at).where(of_site)), default=None)
    connection.execute(delete(SiteSurvey).where(of_site))
    if (survey := SiteReadings(connection, site_ids, rules.duties).last_survey()) is None:
        return False
    connection.execute(insert(SiteSurvey), [{"site_id": site_id} | vars(survey) for site_id in site_ids])
    return former is None or survey.began_at > former
