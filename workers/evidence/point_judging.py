"""Sets one point's result against the field of its day: its building, whether it is an excess, and whose."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from exposure.assessment.buildings import judged_height_m
from exposure.assessment.storeys import contributors
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import is_sound
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M
from exposure.model.roles import roles_of
from exposure.model.rounding import figure
from workers.evidence.judging_inputs import JudgingInputs
from workers.evidence.past_field import PastField, Prediction, Spot
from workers.evidence.placing import PlacedPoint, Placement
from workers.evidence.points import Point

# A reading this many times under the prediction, which is 30 dB, is remarked on.
_SUSPICIOUS_RATIO = 1000


@dataclass(frozen=True)
class PointJudge:
    """Judges one point of a protocol of the site `site_id`.

    `fields` has each field in which it may have been read. There are several if a site changed in that time.
    """

    inputs: JudgingInputs
    site_id: int
    placed: PlacedPoint
    spot: Spot
    result: PointResult
    fields: Sequence[PastField]

    def point(self, prediction: Prediction | None, can_settle: bool, is_current: bool) -> Point:
        """The point. `prediction` is for the first of the fields, and `is_current` says that it is not too old."""
        inputs, readings, result, position = self.inputs, self.placed.readings, self.result, self.spot.position
        uncertainty_db = max(reading.uncertainty_db for reading in readings)
        worst_case = prediction.worst_case + inputs.distant if prediction else None
        is_above = worst_case is not None and result.shown > worst_case * 10 ** (uncertainty_db / 10)
        # If the equipment changed meanwhile, the reading may be of another than the prediction is.
        is_comparable = is_current and len(self.fields) == 1
        last_day = inputs.period.ended_at.astimezone(inputs.time_zone).date()
        point = Point(
            point=result.point,
            storey=result.storey,
            latitude=position.latitude if position else None,
            longitude=position.longitude if position else None,
            measured_on=min(max(reading.measured_on for reading in readings), last_day),
            began_at=inputs.period.began_at,
            ended_at=inputs.period.ended_at,
            quotient=result.quotient,
            shown=result.shown,
            at_most=result.at_most,
            uncertainty_db=uncertainty_db,
            predicted=prediction.quotient if prediction else None,
            worst_case=worst_case,
            is_sound=all(is_sound(reading, inputs.rules.duties) for reading in readings),
            can_settle=can_settle,
            is_unexplained=is_comparable and is_above and result.shown >= inputs.rules.duties.least_to_explain.value,
            bands=tuple(sorted(result.bands)),
            radar_bands=tuple(sorted(result.radar_bands)),
            heights_m=tuple(sorted({reading.height_m for reading in readings if reading.height_m is not None})),
            is_calculated=bool(result.remarks),
        )
        if self.placed.placement:
            point = self._at_building(point, self.placed.placement)
        return self._as_excess(point, prediction) if result.shown > 1 else point

    def _at_building(self, point: Point, placement: Placement) -> Point:
        """The point with its building, and with what the calculation then asked to be read there."""
        building, record, field, rules = placement.building, placement.record, self.fields[0], self.inputs.rules
        exposure = field.exposure(building)
        sites = [int(emitter.code) for emitter in contributors(exposure, rules)]
        frequencies = [(a.frequency_mhz, a.service == "radar") for key in sites for a in field.antennas_of(key)]
        level = point.storey or exposure.storey
        if point.storey is None and exposure.storey is not None and self.spot.position:
            level = int(min(self.spot.position.height_m, judged_height_m(building, rules) - 1e-3) // STOREY_M) + 1
        return replace(
            point,
            building_id=record.present_id,
            measured_building_id=record.id,
            building_event_id=record.event_id if building is record.past else None,
            level=level,
            storeys_over=tuple(field.storeys_over(building)) if placement.is_protected else (),
            unread_mhz=tuple(point.lacks(frequencies, rules.duties)),
        )

    def _as_excess(self, point: Point, prediction: Prediction | None) -> Point:
        """The point as a reading over the limit. With no protected building, it is left for a place to be found."""
        if all(self._is_expected(point, field) for field in self.fields):
            return replace(point, building_id=None, excess="expected")
        placement, responsible_share = self.placed.placement, self.inputs.rules.values.responsible_share.value
        bands, position, shares = self.result.shown_bands, prediction and prediction.position, self._shares()
        least = min(responsible_share, max(bands.values()))
        return replace(
            point,
            building_id=point.building_id if placement and placement.is_protected else None,
            excess="standing",
            shares=shares,
            roles=roles_of(shares, responsible_share),
            exceeded_mhz=tuple(sorted(sum(band) / 2 for band, part in bands.items() if part >= least)),
            position=(position.latitude, position.longitude, position.height_m) if position else None,
        )

    def _is_expected(self, point: Point, field: PastField) -> bool:
        """Whether the point is on a roof that is calculated over the limit, or on the ground in a protection zone."""
        placement, position = self.placed.placement, self.spot.position
        if placement and point.storey is None:
            roof_m = judged_height_m(placement.building, self.inputs.rules)
            if HEAD_HEIGHT_M <= roof_m <= min(point.heights_m, default=0):
                return (field.exposure(placement.building).roof_quotient or 0) > 1
        if (placement and placement.is_protected) or (point.storey or 1) > 1:
            return False
        return position is not None and field.is_in_protection_zone(position)

    def _shares(self) -> dict[int, float]:
        """Each site's share of what the result shows, by site id.

        A band is split among the sites that used it, in proportion to their calculated shares, and each has its largest
        share in any of the fields. A band that no site in reach used counts as the measured site's.
        """
        shares: dict[int, float] = defaultdict(float)
        for band, quotient in self.result.shown_bands.items():
            parts: dict[int, float] = defaultdict(float)
            for field in self.fields:
                weights = field.in_bands([band]).weights(self.spot)
                for site_id, weight in weights.items():
                    parts[site_id] = max(parts[site_id], weight / sum(weights.values()))
            for site_id, part in (parts or {self.site_id: 1.0}).items():
                shares[site_id] += quotient * part
        return {site_id: share for site_id, share in sorted(shares.items()) if share > 0}


def remarks_on(point: Point) -> Iterator[str]:
    """What a reader of the protocol should know of the point, beyond its figure."""
    if point.excess == "expected":
        yield "it is over the limit where the law expects that: in a protection zone, or on a restricted roof"
    if point.quotient > 1 and not point.excess:
        if point.is_sound:
            why = "it is under the instrument's range, or was logged too briefly"
        else:
            why = "its instrument is not certified for it"
        yield f"{figure(point.quotient)} of the limit confirms nothing, as {why}"
    if point.is_unexplained:
        yield "it is above the worst case, so the register is wrong or a transmitter is missing"
    if point.predicted and not point.is_calculated and point.quotient * _SUSPICIOUS_RATIO <= point.predicted:
        yield "it is 30 dB or more under the prediction, so the station may have been off"
