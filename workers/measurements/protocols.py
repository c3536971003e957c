"""Judges a protocol, keeps it whatever the verdict, and closes what a valid one closes."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date

import shapely
from sqlalchemy import Connection, insert, select, update

from exposure.assessment.emitters import emitter_of
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import building_field_of, by_storey
from exposure.measurement import evaluation
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol, Reading, band_name, covers
from exposure.model.errors import Refused, suggestion
from exposure.model.records import Building
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.database import run, to_json
from registry_schema.models import compliance, register
from workers.compliance import history, obligations, violations
from workers.inputs import neighbourhood
from workers.inputs.neighbourhood import Neighbourhood
from workers.inputs.snapshots import SnapshotWriter
from workers.measurements import building_readings


@dataclass
class Judgement:
    """`remarks` say what the protocol did to violations, or why it could not."""

    protocol: Protocol
    results: list[PointResult] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_new: bool = True

    @property
    def quotient(self) -> float:
        return max((result.quotient for result in self.results), default=0)


def submit(connection: Connection, protocol: Protocol) -> Judgement:
    """One that is on file already changes nothing. A site or building that is not in the register is refused."""
    if not settings.is_regulator(connection):
        raise Refused("protocols are accepted by regulators: this database role may not set the rules")
    digest = str(SnapshotWriter().add({"protocol": to_json(asdict(protocol))}))
    site_id = _site_id(connection, protocol)
    if site_id is not None:
        neighbourhood.lock_site(connection, site_id)
    query = (
        select(compliance.Protocol).filter_by(digest=digest, site_id=site_id).order_by(compliance.Protocol.id.desc())
    )
    known = connection.execute(query).first()
    if known and known.valid:
        return Judgement(protocol, is_new=False)
    today, rules = settings.today(connection), settings.rules_in_force(connection)
    last_day = max(reading.measured_on for reading in protocol.readings)
    untimely = [f"it is dated in the future, {last_day}"] if last_day > today else []
    buildings: dict[int, Building] = {}
    gaps: list[str] = []
    if site_id is None:
        results = evaluation.of_handset(protocol.readings, rules.duties)
    else:
        run(connection, "routing.lock_shared")
        neighbourhood.require_assessed(connection, site_id)
        untimely += _untimely(connection, site_id, protocol.measured_on, rules)
        results, gaps, buildings = _reduce(connection, site_id, protocol)
    judgement = Judgement(protocol, results, [*untimely, *_gathered(results, "faults", "gaps"), *gaps])
    if known and known.faults == judgement.faults:
        return replace(judgement, is_new=False)
    judgement.remarks += _gathered(results, "remarks")
    moves: list[violations.ViolationUpdate] = []
    if site_id is not None and not untimely:
        outcome = building_readings.judge(connection, site_id, protocol, results, buildings, not judgement.faults)
        moves, judgement.remarks = outcome.moves, judgement.remarks + outcome.remarks
    _keep(connection, judgement, site_id, digest)
    if site_id is not None:
        _apply(connection, judgement, site_id, moves, rules)
    return judgement


def _site_id(connection: Connection, protocol: Protocol) -> int | None:
    if protocol.site is None:
        return None
    if (site_id := connection.scalar(select(register.Site.id).filter_by(code=protocol.site))) is None:
        hint = suggestion(protocol.site, connection.scalars(select(register.Site.code)))
        raise Refused(f"protocol {protocol.code}: there is no site {protocol.site!r}{hint}")
    return site_id


def _untimely(connection: Connection, site_id: int, day: date, rules: RuleSet) -> Iterator[str]:
    owed = obligations.required(connection, [site_id], rules).get((site_id, "measurement"))
    if owed and owed["measured_on"] and day < owed["measured_on"]:
        yield f"it is older than the site's last measurement, of {owed['measured_on']}"
    for reason in owed["reasons"] if owed else ():
        if reason.get("on", "") > day.isoformat():
            yield f"it is dated before the change: {reason['text']}"


def _reduce(
    connection: Connection, site_id: int, protocol: Protocol
) -> tuple[list[PointResult], list[str], dict[int, Building]]:
    """The results, the bands that were missed, and the buildings that were measured, by id."""
    near = neighbourhood.around(connection, site_id)
    buildings: dict[int, Building] = {}
    readings = [_placed(connection, protocol, reading, buildings) for reading in protocol.readings]
    own = [antenna for antenna in near.sites[site_id].antennas if antenna.radiates]
    antennas = own + [a for key, site in near.sites.items() if key != site_id for a in site.antennas if a.radiates]
    by_code = {building.code: building for building in buildings.values()}
    results = evaluation.at_points(readings, antennas, near.rules, lambda r: _radar_quotient(r, near, by_code))
    missed = evaluation.unread(results, own, near.rules.duties)
    return results, [f"the site's band at {frequency_mhz:g} MHz was not read" for frequency_mhz in missed], buildings


def _placed(connection: Connection, protocol: Protocol, reading: Reading, found: dict[int, Building]) -> Reading:
    """With its building, which a position alone may give. That building is added to `found`."""
    if reading.building is not None:
        if all(building.code != reading.building for building in found.values()):
            row = connection.execute(select(register.Building).filter_by(code=reading.building)).mappings().first()
            if row is None:
                hint = suggestion(reading.building, connection.scalars(select(register.Building.code)))
                raise Refused(f"protocol {protocol.code}: there is no building {reading.building!r}{hint}")
            found[row["id"]] = records.building_of(row)
    elif reading.latitude is not None and reading.longitude is not None:
        place = {"latitude": reading.latitude, "longitude": reading.longitude}
        for row in run(connection, "compliance.buildings_at", **place).mappings().all():
            building = records.building_of(row)
            if shapely.intersects_xy(building.footprint, reading.longitude, reading.latitude):
                found[row["id"]] = building
                return replace(reading, building=building.code)
    return reading


def _radar_quotient(reading: Reading, near: Neighbourhood, buildings: dict[str, Building]) -> float | None:
    rules, emitters = near.rules, []
    for site in near.sites.values():
        radars = [
            a for a in site.antennas if a.service == "radar" and covers(reading.band, a.frequency_mhz, rules.duties)
        ]
        if emitter := emitter_of(replace(site, antennas=tuple(radars), background=None), rules, near.reference_data):
            emitters.append(emitter)
    if reading.building and reading.storey:
        building_field = building_field_of(buildings[reading.building], emitters, rules, near.reference_data.terrain)
        return (by_storey(building_field).get(reading.storey) or building_field.exposure()).quotient
    if reading.latitude is not None and reading.longitude is not None:
        point = Point("", reading.latitude, reading.longitude, reading.height_m or 0)
        return float(levels_at([point], emitters, rules, near.reference_data.terrain).quotient[0]) if emitters else 0
    return (
        building_field_of(buildings[reading.building], emitters, rules, near.reference_data.terrain).exposure().quotient
        if reading.building
        else None
    )


def _gathered(results: Sequence[PointResult], *kinds: str) -> Iterator[str]:
    """Each text once, with the points that it is about."""
    points: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for text in (text for kind in kinds for text in getattr(result, kind)):
            points[text][result.point] = None
    for text, names in points.items():
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        yield f"{text} (at {', '.join(list(names)[:3])}{more})"


def _keep(connection: Connection, judgement: Judgement, site_id: int | None, digest: str) -> None:
    protocol, plain = judgement.protocol, ("point", "building", "storey", "quotient", "at_most")
    stated = [{name: v for name, v in asdict(reading).items() if v is not None} for reading in protocol.readings]
    connection.execute(
        insert(compliance.Protocol).values(
            code=protocol.code,
            site_id=site_id,
            handset=protocol.handset,
            measured_on=protocol.measured_on,
            digest=digest,
            valid=not judgement.faults,
            faults=judgement.faults,
            remarks=judgement.remarks,
            quotient=judgement.quotient,
            readings=json.loads(to_json(stated)),
            results=[
                {name: getattr(result, name) for name in plain}
                | {"bands": {band_name(band): quotient for band, quotient in result.bands.items()}}
                for result in judgement.results
            ],
        )
    )


def _apply(
    connection: Connection, judgement: Judgement, site_id: int, moves: list[violations.ViolationUpdate], rules: RuleSet
) -> None:
    event_id = run(connection, "compliance.latest_event", site_id=site_id, table_name="protocol").scalar_one()
    violations.make(connection, [replace(move, event_id=event_id) for move in moves], rules)
    if not judgement.faults:
        day = judgement.protocol.measured_on
        is_later = register.Site.last_measured_on.is_(None) | (register.Site.last_measured_on < day)
        connection.execute(update(register.Site).filter_by(id=site_id).where(is_later).values(last_measured_on=day))
        obligations.refresh(connection, [site_id], rules, met="measurement", event_ids={site_id: event_id})
    history.note_statuses_if_quiet(connection, {site_id, *(move.site_id for move in moves)})
