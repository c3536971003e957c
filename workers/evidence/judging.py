"""What a protocol shows: its result at each point, and whether it is valid. It does not say what that settles.

The verdict depends only on the readings, the rule set, and the register as it was when they were taken. So it is the
same whenever it is worked out, and whatever has changed since.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from dateutil.relativedelta import relativedelta

from exposure.assessment.buildings import judged_height_m
from exposure.assessment.points import Point as Position
from exposure.assessment.storeys import contributors
from exposure.measurement import evaluation
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Reading, is_sound
from exposure.measurement.survey_plans import required_survey
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building
from exposure.model.roles import roles_of
from exposure.model.rounding import figure
from workers.compliance.obligation_reasons import routine_months
from workers.evidence.judging_inputs import JudgingInputs
from workers.evidence.past_field import PastField, Prediction, Spot
from workers.evidence.placing import FARTHEST_FIX_M, BuildingFinder, Placement
from workers.evidence.points import MeasuredSite, Point
from workers.evidence.surveys import RequiredPlace, places_of
from workers.inputs.snapshots import SnapshotWriter

# A reading this many times under the prediction, which is 30 dB, is remarked on.
_SUSPICIOUS_RATIO = 1000
_Key = tuple[str, str | None, int | None]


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
        self.inputs, self.rules, self.readings = inputs, inputs.rules, readings
        self.field = PastField([site.on_air for site in inputs.sites.values()], self.rules, inputs.reference_data)
        # A protocol may name the site by a code under which it was entered again later.
        candidates = [site_id, *inputs.own_ids]
        self.site_id = next((key for key in candidates if self.field.antennas_of(key)), site_id)
        self.is_log = any(reading.from_log for reading in readings)
        self.placements: dict[_Key, Placement | None] = {}
        self.at_point: dict[_Key, list[Reading]] = defaultdict(list)
        finder = BuildingFinder(inputs.buildings, inputs.entry.building_ids, self.rules)
        for reading in readings:
            placement = finder.place(reading)
            key = (
                reading.point,
                reading.building or (placement.record.latest.code if placement else None),
                reading.storey,
            )
            self.at_point[key].append(replace(reading, building=key[1]))
            if key not in self.placements or (placement and placement.is_contradicted):
                self.placements[key] = placement

    def verdict(self) -> Verdict:
        """The results, the faults and remarks, and the points."""
        own = self.field.antennas_of(self.site_id)
        others = [a for key in sorted(self.field.sites) if key != self.site_id for a in self.field.antennas_of(key)]
        placed = [reading for readings in self.at_point.values() for reading in readings]
        results = evaluation.evaluate_points(placed, own + others, self.rules, self._radar_quotient)
        for result in results:
            if (placement := self.placements[_key(result)]) and placement.is_contradicted:
                result.faults.append(f"its position is over {FARTHEST_FIX_M:g} m from building {result.building}")
        verdict = Verdict(results, plan=self._plan)
        verdict.sites = list(self._measured_sites(verdict.snapshots))
        months = routine_months([a.service for a in self.field.sites[self.site_id].antennas], self.rules.duties).value
        last_day = self.inputs.period.began_at.astimezone(self.inputs.time_zone).date() + relativedelta(months=months)
        is_too_old = last_day < self.inputs.entry.entered_at.astimezone(self.inputs.time_zone).date()
        unread_mhz = [] if self.is_log else evaluation.unread_frequencies_mhz(results, own, self.rules.duties)
        verdict.faults = [
            *_future_faults(self.inputs),
            *[f"it is too old: the routine period of {months} months ended on {last_day}"] * is_too_old,
            *_texts_with_points(results, "faults", "gaps"),
            *(f"the site's band at {frequency_mhz:g} MHz was not read" for frequency_mhz in unread_mhz),
        ]
        can_settle = not verdict.faults and not self.is_log
        # If the equipment changed that day, the reading may be of another than the prediction is.
        is_comparable = not is_too_old and all(site.is_steady for site in verdict.sites)
        predictions = self._predictions(results)
        for result in results:
            point = self._point(result, predictions.get(_key(result)), can_settle, is_comparable)
            result.remarks += self._remarks(point)
            verdict.points.append(point)
        verdict.remarks = list(_texts_with_points(results, "remarks"))
        if can_settle and any(point.building_id for point in verdict.points):
            verdict.current_until = last_day
        return verdict

    @cached_property
    def _plan(self) -> Sequence[RequiredPlace] | None:
        """The places that every rule set required under which the plan may have been printed."""
        inputs = self.inputs
        if not inputs.plan_rules:
            return inputs.entry.plan
        buildings = [replace(b.past, code=str(b.id)) for b in inputs.buildings.values() if b.past]
        site = inputs.sites[self.site_id].states[0]
        surveys = (required_survey(site, buildings, rules, inputs.reference_data) for rules in inputs.plan_rules)
        first, *others = (places_of(survey) if survey else [] for survey in surveys)
        return [place for place in first if all(place.key in {each.key for each in other} for other in others)]

    def _measured_sites(self, writer: SnapshotWriter) -> Iterator[MeasuredSite]:
        for site_id, site in sorted(self.inputs.sites.items()):
            snapshots = tuple(writer.add_site(state, self.inputs.reference_data) for state in site.states)
            equipment = [digest and writer.equipment_of(digest, self.rules) for digest in snapshots]
            frequencies = sorted({(a.frequency_mhz, a.service == "radar") for a in self.field.antennas_of(site_id)})
            yield MeasuredSite(
                site_id,
                snapshots,
                equipment[0],
                len(set(equipment)) == 1,
                tuple(frequencies),
                site.event_ids,
                is_measured=site_id == self.site_id,
            )

    def _spot(self, key: _Key, height_m: float | None = None) -> Spot:
        """Where the point is. With no height, it is at that of its highest reading."""
        placement, (name, building_code, storey), readings = self.placements[key], key, self.at_point[key]
        if height_m is None:
            height_m = max(readings, key=lambda reading: max(reading.values, default=0)).height_m or 0
        planned = (place for place in self._plan or () if place.name == name and building_code is None)
        places = [(each.latitude, each.longitude) for each in readings] + [(p.latitude, p.longitude) for p in planned]
        positions = [Position("", lat, lon, height_m) for lat, lon in places if lat is not None and lon is not None]
        is_placed = positions and not (placement and placement.is_contradicted)
        return Spot(placement.building if placement else None, storey, positions[0] if is_placed else None)

    def _radar_quotient(self, reading: Reading) -> float | None:
        """The calculated quotient of the radars in the reading's band, at its place. None if the place is not known."""
        spot = self._spot((reading.point, reading.building, reading.storey), reading.height_m)
        return self.field.in_bands([reading.band], radars_only=True).quotient(spot)

    def _predictions(self, results: Sequence[PointResult]) -> dict[_Key, Prediction]:
        """The prediction at each point whose place is known, for the bands that were read there."""
        by_field: dict[PastField, dict[_Key, Spot]] = defaultdict(dict)
        for result in results:
            by_field[self.field.in_bands(result.bands)][_key(result)] = self._spot(_key(result))
        predictions: dict[_Key, Prediction] = {}
        for part, spots in by_field.items():
            at_spots = part.predictions(set(spots.values()))
            predictions |= {key: at_spots[spot] for key, spot in spots.items() if spot in at_spots}
        return predictions

    def _point(
        self, result: PointResult, prediction: Prediction | None, can_settle: bool, is_comparable: bool
    ) -> Point:
        key, period = _key(result), self.inputs.period
        readings, spot, placement = self.at_point[key], self._spot(key), self.placements[key]
        uncertainty_db = max(reading.uncertainty_db for reading in readings)
        worst_case = prediction.worst_case + self.inputs.distant if prediction else None
        is_above = worst_case is not None and result.shown > worst_case * 10 ** (uncertainty_db / 10)
        last_day = period.ended_at.astimezone(self.inputs.time_zone).date()
        point = Point(
            point=result.point,
            storey=result.storey,
            latitude=spot.position.latitude if spot.position else None,
            longitude=spot.position.longitude if spot.position else None,
            measured_on=min(max(reading.measured_on for reading in readings), last_day),
            began_at=period.began_at,
            ended_at=period.ended_at,
            quotient=result.quotient,
            shown=result.shown,
            at_most=result.at_most,
            uncertainty_db=uncertainty_db,
            predicted=prediction.quotient if prediction else None,
            worst_case=worst_case,
            is_sound=all(is_sound(reading, self.rules.duties) for reading in readings),
            can_settle=can_settle,
            is_unexplained=is_comparable and is_above and result.shown >= self.rules.duties.least_to_explain.value,
            bands=tuple(sorted(result.bands)),
            radar_bands=tuple(sorted(result.radar_bands)),
            heights_m=tuple(sorted({reading.height_m for reading in readings if reading.height_m is not None})),
            is_calculated=bool(result.remarks),
        )
        if placement:
            point = self._at_building(point, placement, spot)
        return self._as_excess(point, result, spot, prediction) if result.shown > 1 else point

    def _at_building(self, point: Point, placement: Placement, spot: Spot) -> Point:
        """The point with its building, and with what the calculation then asked to be read there."""
        building, record = placement.building, placement.record
        exposure = self.field.exposure(building)
        sites = [int(emitter.code) for emitter in contributors(exposure, self.rules)]
        frequencies = [(a.frequency_mhz, a.service == "radar") for key in sites for a in self.field.antennas_of(key)]
        level = point.storey or exposure.storey
        if point.storey is None and exposure.storey is not None and spot.position:
            highest_m = min(spot.position.height_m, judged_height_m(building, self.rules) - 1e-3)
            level = int(highest_m // STOREY_M) + 1
        return replace(
            point,
            building_id=record.present_id,
            measured_building_id=record.id,
            building_event_id=record.event_id if building is record.past else None,
            level=level,
            storeys_over=tuple(self.field.storeys_over(building)) if placement.is_protected else (),
            unread_mhz=tuple(point.lacks(frequencies, self.rules.duties)),
        )

    def _as_excess(self, point: Point, result: PointResult, spot: Spot, prediction: Prediction | None) -> Point:
        """The point as a reading over the limit. With no protected building, it is left for a place to be found."""
        placement = self.placements[_key(result)]
        is_protected = bool(placement and placement.is_protected)
        on_roof = placement is not None and self._is_on_restricted_roof(placement.building, point)
        if on_roof or (not is_protected and spot.position and self.field.is_in_protection_zone(spot.position)):
            return replace(point, building_id=None, excess="expected")
        least = min(self.rules.values.responsible_share.value, max(result.shown_bands.values()))
        position, shares = prediction and prediction.position, self._shares(result, spot)
        return replace(
            point,
            building_id=point.building_id if is_protected else None,
            excess="standing",
            shares=shares,
            roles=roles_of(shares, self.rules.values.responsible_share.value),
            exceeded_mhz=tuple(sorted(sum(band) / 2 for band, part in result.shown_bands.items() if part >= least)),
            position=(position.latitude, position.longitude, position.height_m) if position else None,
        )

    def _is_on_restricted_roof(self, building: Building, point: Point) -> bool:
        """Whether the point is on a roof that has an antenna, and on which the calculation expects an excess."""
        height_m = judged_height_m(building, self.rules)
        if point.storey is not None or height_m < HEAD_HEIGHT_M or min(point.heights_m, default=0) < height_m:
            return False
        return (self.field.exposure(building).roof_quotient or 0) > 1

    def _shares(self, result: PointResult, spot: Spot) -> dict[int, float]:
        """Each site's share of what a result shows, by site id.

        A band is split among the sites that used it, in proportion to their calculated shares. A band that no site in
        reach used counts as the measured site's.
        """
        shares: dict[int, float] = defaultdict(float)
        for band, quotient in result.shown_bands.items():
            calculated = self.field.in_bands([band]).shares(spot)
            weights = {key: max(share, 1e-9) for key, share in calculated.items()} or {self.site_id: 1}
            for site_id, weight in weights.items():
                shares[site_id] += quotient * weight / sum(weights.values())
        return {site_id: share for site_id, share in sorted(shares.items()) if share > 0}

    def _remarks(self, point: Point) -> Iterator[str]:
        if point.excess == "expected":
            yield "it is over the limit where the law expects that: in a protection zone, or on a restricted roof"
        if point.quotient > 1 and not point.excess:
            why = (
                "it is under the instrument's range, or was logged too briefly"
                if point.is_sound
                else "its instrument is not certified for it"
            )
            yield f"{figure(point.quotient)} of the limit confirms nothing, as {why}"
        if point.is_unexplained:
            yield "it is above the worst case, so the register is wrong or a transmitter is missing"
        if point.predicted and not point.is_calculated and point.quotient * _SUSPICIOUS_RATIO <= point.predicted:
            yield "it is 30 dB or more under the prediction, so the station may have been off"


def _key(result: PointResult) -> _Key:
    return result.point, result.building, result.storey


def _future_faults(inputs: JudgingInputs) -> Iterator[str]:
    last_day = max(reading.measured_on for reading in inputs.entry.protocol.readings)
    if last_day > inputs.entry.entered_at.astimezone(inputs.time_zone).date():
        yield f"it is dated in the future, {last_day}"


def _texts_with_points(results: Sequence[PointResult], *field_names: str) -> Iterator[str]:
    """Each text in these fields of the results, such as "faults", once, with the points that it is about."""
    points: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for text in (text for name in field_names for text in getattr(result, name)):
            points[text][result.point] = None
    for text, names in points.items():
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        yield f"{text} (at {', '.join(list(names)[:3])}{more})"
