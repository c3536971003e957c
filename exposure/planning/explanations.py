"""The quotient at one point, antenna by antenna: enough to redo it with a pocket calculator."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import shapely

from exposure.antennas import reference_model
from exposure.antennas.beams import Beam, Source
from exposure.antennas.sources import idle_at_radio_centre, sources_of
from exposure.assessment.buildings import BuildingField, Exposure, building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, grounds_of, levels_at
from exposure.assessment.storeys import by_storey
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site
from exposure.planning.shares import is_visible_to, problems_of
from exposure.regulations.rules import V2_M2_PER_UW_CM2

Json = dict[str, Any]
FORMULA = "share = flux at 1 m × 10^(−(pattern loss + roof loss) / 10) × method factor / distance² / limit"
# A worst point often lies on the very edge of a roof's shadow, where rounding could put it on either side.
_SHADOW_EDGE_M = 0.05
_MOST_IN_DOUBT = 8


@dataclass(frozen=True)
class Contribution:
    """One beam of one antenna at a point. An `idle` one is left out by the rule for radio centres."""

    antenna: Antenna
    source: Source
    rays: reference_model.Rays
    assumed: list[Assumption]
    idle: bool
    roof_loss_db: float = 0.0

    @property
    def share(self) -> float:
        return self.source.quotient * float(self.rays.factor[0]) * math.pow(10, -self.roof_loss_db / 10)


def building_field_in(calculation: Calculation, building: Building) -> BuildingField:
    return next(building_fields([building], calculation.index, calculation.rules, calculation.terrain))[1]


def contributions_at_worst(
    calculation: Calculation, site: Site, building_field: BuildingField, exposure: Exposure
) -> list[Contribution]:
    """The site's antennas at a building's worst point, with the roof's loss where it applies."""
    point = Point("", exposure.latitude, exposure.longitude, exposure.height_m, exposure.ground_elevation_m)
    parts = list(_parts(calculation, site, point, building_field))
    places = {_place(building_field, part.source.beam) for part in parts}
    shaded = {place: _is_shaded(building_field, place, point) for place in sorted(places)}
    in_doubt = [place for place, found in shaded.items() if found is None][:_MOST_IN_DOUBT]
    loss_db = calculation.rules.values.roof_loss_db.value

    def shading(guess: tuple[bool, ...]) -> list[Contribution]:
        known = shaded | dict(zip(in_doubt, guess, strict=True))
        return [
            Contribution(
                p.antenna,
                p.source,
                p.rays,
                p.assumed,
                p.idle,
                loss_db if known[_place(building_field, p.source.beam)] else 0.0,
            )
            for p in parts
        ]

    share = next((share for emitter, share in exposure.shares.items() if emitter.code == site.code), 0.0)
    guesses = map(shading, product((False, True), repeat=len(in_doubt)))
    return min(guesses, key=lambda guess: abs(sum(part.share for part in guess if not part.idle) - share))


def of_building(calculation: Calculation, building: Building, viewer: str | None = None) -> Json:
    """Of its worst point. With `viewer`, other operators' antennas are folded into one share for each operator."""
    building_field = building_field_in(calculation, building)
    exposure = building_field.exposure()
    parts = {
        e.code: contributions_at_worst(calculation, calculation.sites[e.code], building_field, exposure)
        for e in exposure.shares
    }
    point = Point("", exposure.latitude, exposure.longitude, exposure.height_m, exposure.ground_elevation_m)
    facts = {"building": building.code, "storey": exposure.storey, "notes": list(exposure.notes)}
    return _account(calculation, point, parts, exposure.background, viewer) | facts


def of_point(calculation: Calculation, point: Point, viewer: str | None = None) -> Json:
    """In the open: no roof shields it."""
    reaching = calculation.index.reaching(Frame(point.latitude, point.longitude), 0)
    parts = {e.code: list(_parts(calculation, calculation.sites[e.code], point, None)) for e in reaching}
    background = max((emitter.background for emitter in reaching), default=0.0)
    return _account(calculation, point, parts, background, viewer) | {"building": None, "storey": None, "notes": []}


def storeys_of(calculation: Calculation, building: Building) -> list[Json]:
    """The worst point of each storey, from the ground up. An open area has one entry, with no storey."""
    return [
        {"storey": storey, "height_m": found.height_m, "quotient": found.quotient}
        | {"shares": by_operator(calculation, {emitter.code: share for emitter, share in found.shares.items()})}
        for storey, found in by_storey(building_field_in(calculation, building)).items()
    ]


def by_operator(calculation: Calculation, shares: Mapping[str, float]) -> list[Json]:
    """Sites' shares added up for each operator, largest first."""
    sums: dict[str | None, float] = defaultdict(float)
    for code, share in shares.items():
        sums[calculation.sites[code].operator if code in calculation.sites else None] += share
    return [{"operator": name, "share": share} for name, share in sorted(sums.items(), key=lambda pair: -pair[1])]


def _parts(
    calculation: Calculation, site: Site, point: Point, building_field: BuildingField | None
) -> Iterator[Contribution]:
    computed = []
    for antenna in (antenna for antenna in site.antennas if antenna.radiates):
        try:
            computed.append((antenna, *sources_of(antenna, calculation.rules, calculation.reference_data)))
        except Incomputable:
            # The site's emitter has it among its problems.
            continue
    idle = idle_at_radio_centre([antenna for antenna, _, _ in computed], calculation.rules, calculation.reference_data)
    frame, local = Frame(point.latitude, point.longitude), np.array([[0, 0, point.height_m]])
    ground = np.array([point.ground_elevation_m], float) if building_field else grounds_of([point], calculation.terrain)
    for position, (antenna, sources, assumed) in enumerate(computed):
        # An antenna over a building stands on the same ground as it, unless the building states its own.
        level = (
            building_field is not None
            and building_field.building.ground_elevation_m is None
            and _stands_over(building_field, antenna.latitude, antenna.longitude)
        )
        for source in sources:
            cap_db = calculation.rules.values.max_attenuation_db.value
            rays = reference_model.rays(source.beam, frame, local, cap_db, None if level else ground)
            yield Contribution(antenna, source, rays, assumed, position in idle)


def _stands_over(building_field: BuildingField, latitude: float, longitude: float) -> bool:
    return not building_field.is_open_area and bool(
        shapely.contains_xy(building_field.building.footprint, longitude, latitude)
    )


def _place(building_field: BuildingField, beam: Beam) -> tuple[float, float, float]:
    """With the height counted from the building's ground, if it states one."""
    if beam.ground_elevation_m is None or (ground_m := building_field.building.ground_elevation_m) is None:
        return beam[:3]
    return beam.latitude, beam.longitude, beam.height_m + beam.ground_elevation_m - ground_m


def _is_shaded(building_field: BuildingField, place: tuple[float, float, float], point: Point) -> bool | None:
    """Whether the ray from an antenna there passes through the roof; None if it grazes the edge."""
    latitude, longitude, height_m = place
    if height_m < building_field.height_m - 1e-6 or not _stands_over(building_field, latitude, longitude):
        return False
    east, north, _ = building_field.scene.frame.locate([latitude, point.latitude], [longitude, point.longitude])
    above, below = max(height_m - building_field.height_m, 0), max(building_field.height_m - point.height_m, 1e-3)
    crossing = shapely.Point(
        *(float(ends[0] + above / (above + below) * (ends[1] - ends[0])) for ends in (east, north))
    )
    return (
        None
        if building_field.plan.boundary.distance(crossing) < _SHADOW_EDGE_M
        else building_field.plan.contains(crossing)
    )


def _account(
    calculation: Calculation,
    point: Point,
    parts: Mapping[str, list[Contribution]],
    background: float,
    viewer: str | None,
) -> Json:
    shares = {code: math.fsum(part.share for part in found if not part.idle) for code, found in parts.items()}
    shown = [code for code in parts if is_visible_to(calculation.sites[code], viewer)]
    beyond = [emitter for emitter in calculation.index.emitters if emitter.code not in parts]
    counted = math.fsum(shares.values()) + background
    rows = [_row(calculation, calculation.sites[code], part) for code in shown for part in parts[code]]
    values = calculation.rules.values
    return {
        "rules": calculation.rules.name,
        "latitude": point.latitude,
        "longitude": point.longitude,
        "height_m": point.height_m,
        "quotient": counted,
        "uncut_quotient": counted
        + float(levels_at([point], beyond, calculation.rules, calculation.terrain).quotient[0]),
        "all_on_quotient": counted + math.fsum(part.share for found in parts.values() for part in found if part.idle),
        "background": background,
        "formula": FORMULA,
        "factors": {
            name: getattr(values, name).model_dump(mode="json")
            for name in ("reflection_factor", "roof_loss_db", "relevance")
        },
        "antennas": sorted(rows, key=lambda row: -row["share"]),
        "others": by_operator(calculation, {code: share for code, share in shares.items() if code not in shown}),
        "operators": by_operator(calculation, shares),
        "problems": problems_of(calculation, [calculation.emitters[code] for code in parts], viewer),
    }


def _row(calculation: Calculation, site: Site, part: Contribution) -> Json:
    antenna, source, rays = part.antenna, part.source, part.rays
    distance_m, horizontal_db, vertical_db = (
        float(value[0]) for value in (rays.distance_m, rays.horizontal_db, rays.vertical_db)
    )
    pattern_db = min(horizontal_db + vertical_db, calculation.rules.values.max_attenuation_db.value)
    far_field = 10 ** (-pattern_db / 10) / max(distance_m, 1) ** 2
    limit = calculation.rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating)
    limit_uw_cm2 = source.flux_uw_cm2 / source.quotient
    return {
        "site": site.code,
        "operator": site.operator,
        "antenna": antenna.code,
        "frequency_mhz": antenna.frequency_mhz,
        "method": source.method,
        "flux_at_1m_uw_cm2": source.flux_uw_cm2,
        "distance_m": max(distance_m, 1.0),
        "off_azimuth_deg": float(rays.bearing_deg[0]),
        "below_axis_deg": float(rays.depression_deg[0]),
        "horizontal_loss_db": horizontal_db,
        "vertical_loss_db": vertical_db,
        "pattern_loss_db": pattern_db,
        "roof_loss_db": part.roof_loss_db,
        "method_factor": float(rays.factor[0]) / far_field if source.beam.propagation else 1.0,
        "flux_uw_cm2": part.share * limit_uw_cm2,
        "e_v_m": math.sqrt(part.share * limit_uw_cm2 * V2_M2_PER_UW_CM2),
        "limit_uw_cm2": limit_uw_cm2,
        "limit": {"value": limit.level(antenna.frequency_mhz), "unit": limit.unit}
        | {"standing": limit.standing, "source": limit.source},
        "share": part.share,
        "counted": not part.idle,
        "short_of_far_zone": distance_m < source.far_zone_m,
        "assumptions": part.assumed,
    }
