"""What a protocol shows: its result at each point, and whether it is valid. It does not say what that settles.

The verdict depends only on the readings, the rule set, and the register as it was when they were taken. So it is the
same whenever it is worked out, and whatever has changed since.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property

from dateutil.relativedelta import relativedelta

from exposure.antennas.bands import at_strictest
from exposure.assessment.emitters import emitter_of
from exposure.assessment.points import Point as Position
from exposure.measurement import evaluation
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol, Reading
from exposure.measurement.survey_plans import required_survey
from exposure.model.records import Antenna
from workers.compliance.obligation_reasons import routine_months
from workers.evidence.judging_inputs import JudgingInputs
from workers.evidence.past_field import FieldHistory, PastField, Prediction, Spot
from workers.evidence.placing import FARTHEST_FIX_M, BuildingFinder, PlacedPoint, PointKey
from workers.evidence.point_judging import PointJudge, remarks_on
from workers.evidence.points import MeasuredSite, Point
from workers.evidence.surveys import RequiredPlace, places_of
from workers.inputs.snapshots import SnapshotWriter

_CLOCK_ERROR = timedelta(minutes=10)


@dataclass
class Verdict:
    """A protocol's results and points. It is valid if it has no `faults`.

    `plan` has the places at which the site had to be measured, and `sites` all that were around. `snapshots` holds what
    those refer to. The readings are current until the end of `current_until`.
    """

    results: list[PointResult] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    plan: Sequence[RequiredPlace] | None = None
    sites: list[MeasuredSite] = field(default_factory=list)
    snapshots: SnapshotWriter = field(default_factory=SnapshotWriter)
    current_until: date | None = None

    @property
    def quotient(self) -> float:
        """The highest quotient measured at any point."""
        return max((result.quotient for result in self.results), default=0)


def judge(inputs: JudgingInputs) -> Verdict:
    """The verdict on a protocol. Its withdrawn points are left out, and one that is withdrawn whole has no points."""
    entry = inputs.entry
    readings = [reading for reading in entry.protocol.readings if reading.point not in entry.withdrawn]
    if entry.site_id is None:
        verdict = Verdict(evaluation.evaluate_handset(readings, inputs.rules.duties))
        verdict.faults = [*_future_faults(inputs), *_texts_with_points(verdict.results, "faults", "gaps")]
    else:
        verdict = _SiteJudge(inputs, entry.site_id, readings).verdict()
    verdict.remarks += [f"point {point} is withdrawn: {reason}" for point, reason in entry.withdrawn.items() if point]
    if None in entry.withdrawn:
        return replace(verdict, faults=[f"it is withdrawn: {entry.withdrawn[None]}"], remarks=[], points=[])
    return verdict


class _SiteJudge:
    """Judges the readings of a site's protocol."""

    def __init__(self, inputs: JudgingInputs, site_id: int, readings: Sequence[Reading]) -> None:
        self.inputs, self.rules = inputs, inputs.rules
        self.history = FieldHistory(inputs.sites, inputs.circles, inputs.own_ids, self.rules, inputs.reference_data)
        # A protocol may name the site by a code under which it was entered again later.
        on_air = (key for key in (site_id, *inputs.own_ids) if self._antennas_of(key))
        self.site_id = next(on_air, site_id)
        self.is_log = any(reading.from_log for reading in readings)
        finder = BuildingFinder(inputs.buildings, inputs.entry.building_ids, self.rules)
        self.placed = finder.points_of(readings)

    def verdict(self) -> Verdict:
        """The results, the faults and remarks, and the points."""
        inputs, own = self.inputs, self._antennas_of(self.site_id)
        readings = [reading for point in self.placed.values() for reading in point.readings]
        results = evaluation.evaluate_points(readings, own + self.history.antennas(), self.rules, self._radar_quotient)
        for result in results:
            if (placement := self.placed[_key(result)].placement) and placement.is_contradicted:
                result.faults.append(f"its position is over {FARTHEST_FIX_M:g} m from building {result.building}")
        verdict = Verdict(results, plan=self._plan)
        verdict.sites = list(self._measured_sites(verdict.snapshots))
        services = [antenna.service for antenna in inputs.sites[self.site_id].on_air.antennas]
        months = routine_months(services, self.rules.duties).value
        last_day = inputs.period.began_at.astimezone(inputs.time_zone).date() + relativedelta(months=months)
        is_too_old = last_day < inputs.entry.entered_at.astimezone(inputs.time_zone).date()
        unread_mhz = [] if self.is_log else evaluation.unread_frequencies_mhz(results, own, self.rules.duties)
        verdict.faults = [
            *_future_faults(inputs),
            *[f"it is too old: the routine period of {months} months ended on {last_day}"] * is_too_old,
            *_texts_with_points(results, "faults", "gaps"),
            *(f"the site's band at {frequency_mhz:g} MHz was not read" for frequency_mhz in unread_mhz),
        ]
        can_settle = not verdict.faults and not self.is_log
        judges = [self._judge_of(result) for result in results]
        for each, prediction in zip(judges, _predictions(judges), strict=True):
            verdict.points.append(point := each.point(prediction, can_settle, not is_too_old))
            each.result.remarks += remarks_on(point)
        verdict.remarks = list(_texts_with_points(results, "remarks"))
        if can_settle and any(point.building_id for point in verdict.points):
            verdict.current_until = last_day
        return verdict

    @cached_property
    def _plan(self) -> Sequence[RequiredPlace] | None:
        """The places that every rule set required under which the plan may have been printed.

        They are not known while the site cannot be computed in full.
        """
        inputs = self.inputs
        if not inputs.plan_rules:
            return inputs.entry.plan
        buildings = [replace(b.past, code=str(b.id)) for b in inputs.buildings.values() if b.past]
        site = inputs.sites[self.site_id].states[0]
        if (emitter := emitter_of(site, inputs.plan_rules[0], inputs.reference_data)) and emitter.problems:
            return None
        surveys = (required_survey(site, buildings, rules, inputs.reference_data) for rules in inputs.plan_rules)
        first, *others = (places_of(survey) if survey else [] for survey in surveys)
        return [place for place in first if all(place.key in {each.key for each in other} for other in others)]

    def _antennas_of(self, site_id: int) -> list[Antenna]:
        """The site's antennas that were on the air, each at the frequency at which it is judged."""
        return [at_strictest(a, self.rules) for a in self.inputs.sites[site_id].on_air.antennas if a.radiates]

    def _measured_sites(self, writer: SnapshotWriter) -> Iterator[MeasuredSite]:
        for site_id, site in sorted(self.inputs.sites.items()):
            snapshots = tuple(writer.add_site(state, self.inputs.reference_data) for state in site.states)
            equipment = [digest and writer.equipment_of(digest, self.rules) for digest in snapshots]
            frequencies = sorted({(a.frequency_mhz, a.service == "radar") for a in self._antennas_of(site_id)})
            is_steady, is_measured = len(set(equipment)) == 1, site_id == self.site_id
            yield MeasuredSite(
                site_id, snapshots, equipment[0], is_steady, tuple(frequencies), site.event_ids, is_measured
            )

    def _judge_of(self, result: PointResult) -> PointJudge:
        placed = self.placed[_key(result)]
        return PointJudge(self.inputs, self.site_id, placed, self._spot(placed), result, self._fields(placed))

    def _fields(self, placed: PlacedPoint) -> list[PastField]:
        starts, ends = zip(*(reading.period(self.inputs.time_zone) for reading in placed.readings), strict=True)
        return self.history.during(min(starts), max(ends))

    def _spot(self, placed: PlacedPoint, height_m: float | None = None) -> Spot:
        """Where the point is: at its highest reading, or with no position where the plan has its name."""
        placement, first = placed.placement, placed.readings[0]
        readings = sorted(placed.readings, key=lambda reading: -max(reading.values, default=0))
        height_m = (readings[0].height_m or 0) if height_m is None else height_m
        planned = (place for place in self._plan or () if place.name == first.point and first.building is None)
        places = [(each.latitude, each.longitude) for each in readings] + [(p.latitude, p.longitude) for p in planned]
        positions = [Position("", lat, lon, height_m) for lat, lon in places if lat is not None and lon is not None]
        is_placed = positions and not (placement and placement.is_contradicted)
        return Spot(placement.building if placement else None, first.storey, positions[0] if is_placed else None)

    def _radar_quotient(self, reading: Reading) -> float | None:
        """The calculated quotient of the radars in the reading's band, at its place. None if the place is not known."""
        placed = self.placed[reading.point, reading.building, reading.storey]
        radars = self._fields(placed)[0].in_bands([reading.band], radars_only=True)
        return radars.quotient(self._spot(placed, reading.height_m))


def _predictions(judges: Sequence[PointJudge]) -> list[Prediction | None]:
    """The prediction at each point whose place is known, for the bands that were read there."""
    parts = [each.fields[0].in_bands(each.result.bands) for each in judges]
    spots: dict[PastField, set[Spot]] = defaultdict(set)
    for part, each in zip(parts, judges, strict=True):
        spots[part].add(each.spot)
    predictions = {part: part.predictions(in_part) for part, in_part in spots.items()}
    return [predictions[part].get(each.spot) for part, each in zip(parts, judges, strict=True)]


def _key(result: PointResult) -> PointKey:
    return result.point, result.building, result.storey


def earliest_entry(protocol: Protocol, time_zone: tzinfo) -> datetime:
    """The moment before which a protocol would be dated in the future. It allows for a meter's clock that is fast."""
    return max(reading.period(time_zone)[0] - _CLOCK_ERROR * bool(reading.time) for reading in protocol.readings)


def _future_faults(inputs: JudgingInputs) -> Iterator[str]:
    protocol = inputs.entry.protocol
    if earliest_entry(protocol, inputs.time_zone) > inputs.entry.entered_at:
        last = max(protocol.readings, key=lambda reading: reading.period(inputs.time_zone))
        yield f"it is dated in the future, {last.measured_on} {last.time or ''}".rstrip()


def _texts_with_points(results: Sequence[PointResult], *field_names: str) -> Iterator[str]:
    """Each text in these fields of the results, such as "faults", once, with the points that it is about."""
    points: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for text in (text for name in field_names for text in getattr(result, name)):
            points[text][result.point] = None
    for text, names in points.items():
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        yield f"{text} (at {', '.join(list(names)[:3])}{more})"
