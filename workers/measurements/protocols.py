"""Takes in a measurement protocol: judges it, stores it whether or not it is valid, and applies what it proves.

`exposure.measurement.evaluation` works out the result at each point, and `building_readings` decides what those do to
violations and clearances. A valid protocol also closes its site's obligation to measure, unless it stays unproven.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import partial
from typing import Self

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
from exposure.model.serialisation import as_json_value
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.database import run, to_json
from registry_schema.models import compliance, register
from workers.compliance import clearances, obligations, status_history, unproven_sites, violations
from workers.compliance.obligation_reasons import NOT_PROVEN
from workers.inputs import neighbourhood
from workers.inputs.neighbourhood import Neighbourhood
from workers.inputs.snapshots import SnapshotWriter
from workers.measurements import building_readings


@dataclass
class Judgement:
    """The verdict on a protocol, which is valid if it has no `faults`.

    `remarks` say what the protocol did to violations, or why it could not. `is_new` is false if the same protocol was
    on file already, and then nothing was stored.
    """

    protocol: Protocol
    results: list[PointResult] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_new: bool = True

    @property
    def quotient(self) -> float:
        """The highest quotient measured at any point."""
        return max((result.quotient for result in self.results), default=0)


@dataclass(frozen=True)
class _StoredResult:
    """One item of the column `protocol.results`. `bands` has each band's quotient by the band's name."""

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


def submit(connection: Connection, protocol: Protocol) -> Judgement:
    """Judges a protocol, stores it, and updates the violations and obligations that it bears on.

    A protocol that is on file already changes nothing, unless it was invalid and its faults have changed. One that
    names a site or building that is not in the register is refused.
    """
    if not settings.is_regulator(connection):
        raise Refused("protocols are accepted by regulators: this database role may not set the rules")
    digest = str(SnapshotWriter().add({"protocol": to_json(asdict(protocol))}))
    site_id = _site_id(connection, protocol)
    if site_id is not None:
        # Locking before the look-up keeps two imports of one protocol from both storing it.
        neighbourhood.lock_site(connection, site_id)
    query = (
        select(compliance.Protocol).filter_by(digest=digest, site_id=site_id).order_by(compliance.Protocol.id.desc())
    )
    on_file = connection.execute(query).first()
    if on_file and on_file.valid:
        return Judgement(protocol, is_new=False)
    today, rules = settings.today(connection), settings.rules_in_force(connection)
    last_day = max(reading.measured_on for reading in protocol.readings)
    date_faults = [f"it is dated in the future, {last_day}"] if last_day > today else []
    buildings: dict[int, Building] = {}
    unread_bands: list[str] = []
    if site_id is None:
        results = evaluation.evaluate_handset(protocol.readings, rules.duties)
    else:
        # Whoever writes violations or obligations must hold this lock, so that no routing runs meanwhile.
        run(connection, "routing.lock_shared")
        neighbourhood.require_assessed(connection, site_id)
        date_faults += _date_faults(connection, site_id, protocol.measured_on, rules)
        results, unread_bands, buildings = _evaluate_at_site(connection, site_id, protocol)
    judgement = Judgement(
        protocol, results, [*date_faults, *_texts_with_points(results, "faults", "gaps"), *unread_bands]
    )
    if on_file and on_file.faults == judgement.faults:
        return replace(judgement, is_new=False)
    judgement.remarks += _texts_with_points(results, "remarks")
    outcome = building_readings.Outcome()
    if site_id is not None and not date_faults:
        outcome = building_readings.judge(connection, site_id, protocol, results, buildings, not judgement.faults)
        judgement.remarks += outcome.remarks
    _store(connection, judgement, site_id, digest)
    if site_id is not None:
        _apply_to_site(connection, judgement, site_id, outcome, rules)
    return judgement


def _site_id(connection: Connection, protocol: Protocol) -> int | None:
    """The id of the protocol's site, or None for a handset. An unknown site is refused."""
    if protocol.site is None:
        return None
    if (site_id := connection.scalar(select(register.Site.id).filter_by(code=protocol.site))) is None:
        hint = suggestion(protocol.site, connection.scalars(select(register.Site.code)))
        raise Refused(f"protocol {protocol.code}: there is no site {protocol.site!r}{hint}")
    return site_id


def _date_faults(connection: Connection, site_id: int, day: date, rules: RuleSet) -> Iterator[str]:
    """Each reason why a measurement of this day is too old to count for the site."""
    obligation = obligations.required(connection, [site_id], rules).get((site_id, "measurement"))
    if obligation and obligation.measured_on and day < obligation.measured_on:
        yield f"it is older than the site's last measurement, of {obligation.measured_on}"
    for reason in obligation.reasons if obligation else ():
        # Being found unproven is no change to the site. Each building is checked for later changes by itself.
        if reason.on and reason.on > day and reason.trigger != NOT_PROVEN:
            yield f"it is dated before the change: {reason.text}"


def _evaluate_at_site(
    connection: Connection, site_id: int, protocol: Protocol
) -> tuple[list[PointResult], list[str], dict[int, Building]]:
    """The result at each point, a fault for each of the site's bands not read, and the measured buildings by id."""
    nearby = neighbourhood.around(connection, site_id)
    buildings: dict[int, Building] = {}
    readings = [_with_building(connection, protocol, reading, buildings) for reading in protocol.readings]
    own_antennas = [antenna for antenna in nearby.sites[site_id].antennas if antenna.radiates]
    neighbours = [site for key, site in nearby.sites.items() if key != site_id]
    antennas = own_antennas + [antenna for site in neighbours for antenna in site.antennas if antenna.radiates]
    by_code = {building.code: building for building in buildings.values()}
    radar_prediction = partial(_radar_quotient, nearby=nearby, buildings=by_code)
    results = evaluation.evaluate_points(readings, antennas, nearby.rules, radar_prediction)
    unread_mhz = evaluation.unread_frequencies_mhz(results, own_antennas, nearby.rules.duties)
    faults = [f"the site's band at {frequency_mhz:g} MHz was not read" for frequency_mhz in unread_mhz]
    return results, faults, buildings


def _with_building(
    connection: Connection, protocol: Protocol, reading: Reading, buildings: dict[int, Building]
) -> Reading:
    """The reading with its building named, if its position lies in one. The building is added to `buildings`."""
    if reading.building is not None:
        if all(building.code != reading.building for building in buildings.values()):
            row = connection.execute(select(register.Building).filter_by(code=reading.building)).mappings().first()
            if row is None:
                hint = suggestion(reading.building, connection.scalars(select(register.Building.code)))
                raise Refused(f"protocol {protocol.code}: there is no building {reading.building!r}{hint}")
            buildings[row["id"]] = records.building_of(row)
    elif reading.latitude is not None and reading.longitude is not None:
        place = {"latitude": reading.latitude, "longitude": reading.longitude}
        for row in run(connection, "compliance.buildings_at", **place).mappings().all():
            building = records.building_of(row)
            if shapely.intersects_xy(building.footprint, reading.longitude, reading.latitude):
                buildings[row["id"]] = building
                return replace(reading, building=building.code)
    return reading


def _radar_quotient(reading: Reading, nearby: Neighbourhood, buildings: dict[str, Building]) -> float | None:
    """The calculated quotient of the radars in the reading's band, at its place. None if the place is not known."""
    rules, terrain, emitters = nearby.rules, nearby.reference_data.terrain, []
    for site in nearby.sites.values():
        radars = [
            a for a in site.antennas if a.service == "radar" and covers(reading.band, a.frequency_mhz, rules.duties)
        ]
        if emitter := emitter_of(replace(site, antennas=tuple(radars), background=None), rules, nearby.reference_data):
            emitters.append(emitter)
    if reading.building and reading.storey:
        building_field = building_field_of(buildings[reading.building], emitters, rules, terrain)
        return (by_storey(building_field).get(reading.storey) or building_field.exposure()).quotient
    if reading.latitude is not None and reading.longitude is not None:
        point = Point("", reading.latitude, reading.longitude, reading.height_m or 0)
        return float(levels_at([point], emitters, rules, terrain).quotient[0]) if emitters else 0
    if reading.building:
        return building_field_of(buildings[reading.building], emitters, rules, terrain).exposure().quotient
    return None


def _texts_with_points(results: Sequence[PointResult], *field_names: str) -> Iterator[str]:
    """Each text in these fields of the results, such as "faults", once, with the points that it is about."""
    points: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for text in (text for name in field_names for text in getattr(result, name)):
            points[text][result.point] = None
    for text, names in points.items():
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        yield f"{text} (at {', '.join(list(names)[:3])}{more})"


def _store(connection: Connection, judgement: Judgement, site_id: int | None, digest: str) -> None:
    """Inserts the protocol with its verdict. A trigger gives it a change event."""
    protocol = judgement.protocol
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
            results=as_json_value([_StoredResult.of(result) for result in judgement.results]),
        )
    )


def _apply_to_site(
    connection: Connection,
    judgement: Judgement,
    site_id: int,
    outcome: building_readings.Outcome,
    rules: RuleSet,
) -> None:
    """Stores the outcome at the buildings and, if the protocol is valid, closes the site's obligation to measure."""
    event_id = run(connection, "compliance.latest_event", site_id=site_id, table_name="protocol").scalar_one()
    violations.store(connection, [replace(each, event_id=event_id) for each in outcome.updates], rules)
    clearances.let_lapse(connection, outcome.lapsed_ids)
    clearances.grant(connection, outcome.cleared, event_id)
    building_ids = list({*outcome.cleared, *(each.building_id for each in outcome.updates)})
    others = set(run(connection, "clearances.sites_with_worst_case_over", ids=building_ids).scalars())
    # All at once, and so in the order in which a job takes them.
    run(connection, "compliance.lock_site_states", ids=[site_id, *others])
    if not judgement.faults:
        day = judgement.protocol.measured_on
        is_later = register.Site.last_measured_on.is_(None) | (register.Site.last_measured_on < day)
        connection.execute(update(register.Site).filter_by(id=site_id).where(is_later).values(last_measured_on=day))
        obligations.refresh(connection, [site_id], rules, met="measurement", event_ids={site_id: event_id})
    if others:
        obligations.refresh(connection, others, rules, event_ids=dict.fromkeys(others, event_id))
        unproven_sites.forget_proven(connection, others)
    status_history.record_if_quiet(connection, {site_id, *others, *(each.site_id for each in outcome.updates)})
