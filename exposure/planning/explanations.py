"""Explains the quotient at one point antenna by antenna, in enough detail to redo it with a pocket calculator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from exposure.antennas.bands import at_strictest
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import storey_fields
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.model.doubts import Doubt
from exposure.model.geodesy import Frame
from exposure.model.records import Building, Site
from exposure.model.roles import roles_of
from exposure.planning.contributions import (
    Contribution,
    building_field_in,
    contributions_at_worst,
    contributions_in_the_open,
    worst_point_of,
)
from exposure.planning.shares import (
    OperatorShare,
    SiteRole,
    doubts_seen_by,
    is_visible_to,
    problems_of,
    shares_by_operator,
    shares_by_site,
    site_roles,
)
from exposure.regulations.citations import Standing, Value
from exposure.regulations.rules import V2_M2_PER_UW_CM2

# Our own rearrangement of the far-field formula (Ukraine, order 1040, formula 2; see docs/methods.md) for flux density.
# Flux and limit are in µW/cm², the distance is in metres, and losses are positive decibels.
FORMULA = "share = flux at 1 m × 10^(−(pattern loss + roof loss) / 10) × method factor / distance² / limit"
_CITED_FACTORS = ("reflection_factor", "roof_loss_db", "relevance")


@dataclass(frozen=True)
class CitedLimit:
    """The limit for an antenna's frequency, in the unit that the regulation states it in."""

    value: float
    unit: str
    standing: Standing
    source: str


@dataclass(frozen=True, kw_only=True)
class AntennaShare:
    """One beam of one antenna, with each term of the formula that gives its share.

    `pattern_loss_db` is the sum of the horizontal and vertical losses, up to the rule set's cap. `method_factor` is
    what the antenna's method gives over the far-field formula. `counted` is false for a set that the rule for radio
    centres leaves out of the sum.
    """

    site: str
    operator: str | None
    antenna: str
    frequency_mhz: float
    method: str
    flux_at_1m_uw_cm2: float
    distance_m: float
    off_azimuth_deg: float
    below_axis_deg: float
    horizontal_loss_db: float
    vertical_loss_db: float
    pattern_loss_db: float
    roof_loss_db: float
    method_factor: float
    flux_uw_cm2: float
    e_v_m: float
    limit_uw_cm2: float
    limit: CitedLimit
    share: float
    counted: bool
    short_of_far_zone: bool
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """How the quotient at one point comes about.

    `quotient` is the sum of the sites in reach and the background. `uncut_quotient` adds the sites out of reach, and
    `all_on_quotient` adds instead the sets that are not counted at radio centres. `antennas` has those that the viewer
    may see, largest share first, and `others` has the rest by operator. `operators` has all of them by operator.
    `problems` says what cannot be computed, and so is missing from the sums. A point in the open has no `building`.

    `worst_case` is the point's, or the whole building's, which may lie at another point. `doubts` are its doubts about
    the sites that the viewer may see.
    """

    rules: str
    latitude: float
    longitude: float
    height_m: float
    quotient: float
    uncut_quotient: float
    all_on_quotient: float
    background: float
    formula: str
    factors: dict[str, Value[float]]
    antennas: list[AntennaShare]
    others: list[OperatorShare]
    operators: list[OperatorShare]
    problems: list[str]
    building: str | None
    storey: int | None
    notes: list[str]
    worst_case: float | None = None
    doubts: list[Doubt] = field(default_factory=list)
    # Over the limit, the responsible sites that the viewer may see. At a building, a role is that over all of it.
    roles: list[SiteRole] = field(default_factory=list)


@dataclass(frozen=True)
class StoreyExposure:
    """The worst point of one storey, and its worst case with the doubts. An open area has no `storey`."""

    storey: int | None
    height_m: float
    quotient: float
    shares: list[OperatorShare]
    worst_case: float | None = None
    doubts: list[Doubt] = field(default_factory=list)


def of_building(calculation: Calculation, building: Building, viewer: str | None = None) -> Explanation:
    """The explanation of the building's worst point. The operator `viewer` sees only its own antennas one by one."""
    building_field = building_field_in(calculation, building)
    exposure = building_field.exposure()
    contributions = {
        emitter.code: contributions_at_worst(calculation, calculation.sites[emitter.code], building_field, exposure)
        for emitter in exposure.shares
    }
    explanation = _explain(calculation, worst_point_of(exposure), contributions, exposure.background, viewer)
    visible = [code for code in contributions if is_visible_to(calculation.sites[code], viewer)]
    roles = site_roles({emitter.code: role for emitter, role in exposure.roles.items()}, visible)
    worst_case = building_field.worst_case(exposure.quotient)
    return replace(
        explanation,
        roles=roles,
        building=building.code,
        storey=exposure.storey,
        notes=list(exposure.notes),
        worst_case=max(worst_case.value, explanation.quotient),
        doubts=doubts_seen_by(calculation, worst_case.doubts, viewer),
    )


def of_point(calculation: Calculation, point: Point, viewer: str | None = None) -> Explanation:
    """The explanation of a point in the open, which no roof shields. `viewer` is as for `of_building`."""
    in_reach = calculation.index.reaching(Frame(point.latitude, point.longitude), 0)
    contributions = {e.code: contributions_in_the_open(calculation, calculation.sites[e.code], point) for e in in_reach}
    background = max((emitter.background for emitter in in_reach), default=0.0)
    explanation, others = _explain(calculation, point, contributions, background, viewer), calculation.others
    emitters = [*calculation.index.emitters, *others.load(range(len(others.reach_m)))]
    [worst_case] = worst_cases_at([point], emitters, calculation.rules, calculation.terrain)
    return replace(
        explanation,
        worst_case=max(worst_case.value, explanation.quotient),
        doubts=doubts_seen_by(calculation, worst_case.doubts, viewer),
    )


def storeys_of(calculation: Calculation, building: Building, viewer: str | None = None) -> list[StoreyExposure]:
    """Both figures of each storey, from the ground up. An open area has one entry. `viewer` is as for `of_building`."""
    storeys = []
    for storey, storey_field in storey_fields(building_field_in(calculation, building)).items():
        exposure = storey_field.exposure()
        worst_case = storey_field.worst_case(exposure.quotient)
        shares = shares_by_operator(calculation, shares_by_site(exposure))
        doubts = doubts_seen_by(calculation, worst_case.doubts, viewer)
        storeys.append(StoreyExposure(storey, exposure.height_m, exposure.quotient, shares, worst_case.value, doubts))
    return storeys


def _explain(
    calculation: Calculation,
    point: Point,
    contributions: Mapping[str, list[Contribution]],
    background: float,
    viewer: str | None,
) -> Explanation:
    """The explanation of a point, from the contributions of each site in reach, by site code."""
    shares = {code: math.fsum(c.share for c in of_site if not c.idle) for code, of_site in contributions.items()}
    idle_share = math.fsum(c.share for of_site in contributions.values() for c in of_site if c.idle)
    visible = [code for code in contributions if is_visible_to(calculation.sites[code], viewer)]
    antennas = [
        _antenna_share(calculation, calculation.sites[code], c) for code in visible for c in contributions[code]
    ]
    out_of_reach = [emitter for emitter in calculation.index.emitters if emitter.code not in contributions]
    distant_share = float(levels_at([point], out_of_reach, calculation.rules, calculation.terrain).quotient[0])
    quotient = math.fsum(shares.values()) + background
    roles = roles_of(shares, calculation.rules.values.responsible_share.value) if quotient > 1 else {}
    return Explanation(
        roles=site_roles(roles, visible),
        rules=calculation.rules.name,
        latitude=point.latitude,
        longitude=point.longitude,
        height_m=point.height_m,
        quotient=quotient,
        uncut_quotient=quotient + distant_share,
        all_on_quotient=quotient + idle_share,
        background=background,
        formula=FORMULA,
        factors={name: getattr(calculation.rules.values, name) for name in _CITED_FACTORS},
        antennas=sorted(antennas, key=lambda antenna: -antenna.share),
        others=shares_by_operator(calculation, {code: share for code, share in shares.items() if code not in visible}),
        operators=shares_by_operator(calculation, shares),
        problems=problems_of(calculation, [calculation.emitters[code] for code in contributions], viewer),
        building=None,
        storey=None,
        notes=[],
    )


def _antenna_share(calculation: Calculation, site: Site, contribution: Contribution) -> AntennaShare:
    """One antenna's share of the quotient at a point, with each term that leads to it from the flux at 1 m."""
    antenna = at_strictest(contribution.antenna, calculation.rules)
    source, rays = contribution.source, contribution.rays
    distance_m, horizontal_db, vertical_db = (
        float(value[0]) for value in (rays.distance_m, rays.horizontal_db, rays.vertical_db)
    )
    pattern_db = min(horizontal_db + vertical_db, calculation.rules.values.max_attenuation_db.value)
    # The engine takes no point as nearer than 1 m.
    far_field_factor = 10 ** (-pattern_db / 10) / max(distance_m, 1) ** 2
    limit = calculation.rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating)
    limit_uw_cm2 = source.flux_uw_cm2 / source.quotient
    flux_uw_cm2 = contribution.share * limit_uw_cm2
    return AntennaShare(
        site=site.code,
        operator=site.operator,
        antenna=antenna.code,
        frequency_mhz=antenna.frequency_mhz,
        method=source.method,
        flux_at_1m_uw_cm2=source.flux_uw_cm2,
        distance_m=max(distance_m, 1.0),
        off_azimuth_deg=float(rays.bearing_deg[0]),
        below_axis_deg=float(rays.depression_deg[0]),
        horizontal_loss_db=horizontal_db,
        vertical_loss_db=vertical_db,
        pattern_loss_db=pattern_db,
        roof_loss_db=contribution.roof_loss_db,
        method_factor=float(rays.factor[0]) / far_field_factor if source.beam.propagation else 1.0,
        flux_uw_cm2=flux_uw_cm2,
        e_v_m=math.sqrt(flux_uw_cm2 * V2_M2_PER_UW_CM2),
        limit_uw_cm2=limit_uw_cm2,
        limit=CitedLimit(limit.level(antenna.frequency_mhz), limit.unit, limit.standing, limit.source),
        share=contribution.share,
        counted=not contribution.idle,
        short_of_far_zone=distance_m < source.far_zone_m,
        assumptions=list(contribution.assumptions),
    )
