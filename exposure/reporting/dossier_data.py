"""Every figure in a site's dossier (Belarus, instruction 225-1208, appendix 1), in no language yet."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import compress
from typing import Any

import numpy as np
import shapely

from exposure import ENGINE_VERSION
from exposure.antennas.builtin_patterns import shape_named
from exposure.antennas.relevance_radius import distance_to
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status import IncomputablePlace, UnknownReasons
from exposure.assessment.verdicts import Verdict
from exposure.model.errors import Refused, suggestion
from exposure.model.records import STOREY_M, Antenna, Building, Footprint, Site
from exposure.model.serialisation import as_json_value
from exposure.planning.comparisons import NOTICEABLE, BaseCase, revised
from exposure.planning.proposals import Proposal
from exposure.planning.shares import is_visible_to, shares_by_operator
from exposure.reporting import antenna_profiles, site_plans
from exposure.reporting.vertical_sections import UNLIMITED_REACH_M, single_antenna_emitter, vertical_section

Json = dict[str, Any]


def commissioned(site: Site) -> Site:
    """A dossier is filed before the antennas go on the air, so it counts the planned ones as working."""
    kept = (antenna for antenna in site.antennas if antenna.status != "dismantled")
    antennas = (antenna if antenna.radiates else replace(antenna, status="active") for antenna in kept)
    return replace(site, antennas=tuple(sorted(antennas, key=lambda antenna: antenna.code)))


def contents(base_case: BaseCase, code: str, viewer: str | None = None, gaps: Sequence[IncomputablePlace] = ()) -> Json:
    """The survey must hold the site's reach and its surroundings. With `viewer`, others' equipment is left out."""
    if code not in base_case.calculation.sites:
        raise Refused(f"there is no site {code!r}{suggestion(code, base_case.calculation.sites)}")
    written = base_case.calculation.sites[code]
    site, planned = commissioned(written), sorted(a.code for a in written.antennas if a.status == "planned")
    if planned:
        base_case = BaseCase(revised(base_case.calculation, Proposal("", {code: site})))
    calculation = base_case.calculation
    if (emitter := calculation.emitters.get(code)) is None:
        raise Refused(f"site {code} has no antenna, working or planned")
    if emitter.problems:
        raise Refused("\n".join(f"site {code} has no dossier, since {problem}" for problem in emitter.problems))
    around = next(calculation.zone_results([emitter]))
    zones = [antenna_profiles.in_metres(zone, emitter.centre) for zone in around.zones]
    plan, rows = _plan_and_buildings(base_case, emitter, {building.code for building in around.barred})
    roof_m = _roof_m(site, calculation.buildings)
    alone_by_code = {antenna.code: single_antenna_emitter(calculation, site, antenna) for antenna in site.antennas}
    cap_db = calculation.rules.values.max_attenuation_db.value
    violations = [row["building"] for row in rows if row["violation"]]
    reason = None if violations else UnknownReasons(calculation, gaps).reason(code)
    return {
        "site": {name: value for name, value in asdict(site).items() if name != "antennas"}
        | {"last_measured_on": site.last_measured_on and site.last_measured_on.isoformat()}
        | {"latitude": emitter.centre.latitude, "longitude": emitter.centre.longitude, "roof_height_m": roof_m},
        "planned": planned,
        "rules": calculation.rules.as_document(),
        "engine_version": ENGINE_VERSION,
        "status": "violation" if violations else "unknown" if reason else "compliant",
        "reason": reason,
        "violations": violations,
        "top_m": around.top_m,
        "reach_m": emitter.reach_m,
        "methods": sorted(emitter.methods),
        "assumptions": {text: sorted(codes) for text, codes in sorted(emitter.assumptions.items())},
        "antennas": [_equipment(calculation, antenna, alone_by_code[antenna.code]) for antenna in site.antennas],
        "patterns": [
            {"antennas": [a.code for a in alike]}
            | antenna_profiles.pattern_of(alone_by_code[alike[0].code].sources[0].beam, cap_db)
            for alike in _grouped(site.antennas, lambda a: alone_by_code[a.code].sources[0].beam[5:])
        ],
        "profiles": [
            {"antennas": [a.code for a in alike]}
            | antenna_profiles.profile(calculation, site, alike[0], around.top_m, roof_m)
            for alike in _grouped(site.antennas, lambda a: alone_by_code[a.code].sources)
        ],
        "sums": list(_sums(calculation, site, emitter, alone_by_code, roof_m)),
        "zones": zones,
        "plan": plan | {"antennas": _aims(emitter, site)},
        "buildings": rows,
        "neighbours": _neighbours(calculation, emitter, viewer),
    }


def _grouped(antennas: Iterable[Antenna], key: Callable[[Antenna], Hashable]) -> list[list[Antenna]]:
    groups: dict[Hashable, list[Antenna]] = {}
    for antenna in antennas:
        groups.setdefault(key(antenna), []).append(antenna)
    return list(groups.values())


def _roof_m(site: Site, buildings: Sequence[Building]) -> float | None:
    """As stated, or else that of the building under the antennas."""
    if site.roof_height_m is not None:
        return site.roof_height_m
    places = shapely.multipoints([(antenna.longitude, antenna.latitude) for antenna in site.antennas])
    under = compress(buildings, shapely.intersects(places, np.array([b.footprint for b in buildings], object)))
    return max((b.stated_height_m for b in under if b.stated_height_m), default=None)


def _equipment(calculation: Calculation, antenna: Antenna, own: Emitter) -> Json:
    limit, source = calculation.rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating), own.sources[0]
    gain_dbi = antenna.gain_dbi
    if gain_dbi is None and antenna.pattern and not antenna.wire_model and not shape_named(antenna.pattern):
        gain_dbi = calculation.reference_data.find(antenna.pattern).gain_dbi
    return asdict(antenna) | {
        "gain_dbi": gain_dbi,
        "method": source.method,
        "flux_at_1m_uw_cm2": source.flux_uw_cm2,
        "far_zone_m": source.far_zone_m,
        "limit": {"value": limit.level(antenna.frequency_mhz), "unit": limit.unit, "standing": limit.standing},
    }


def _sums(
    calculation: Calculation, site: Site, emitter: Emitter, own: dict[str, Emitter], roof_m: float | None
) -> Iterator[Json]:
    """All sites together, along each azimuth from its strongest antenna."""
    for alike in sorted(_grouped(site.antennas, lambda a: a.azimuth_deg or 0), key=lambda g: g[0].azimuth_deg or 0):
        antenna = max(alike, key=lambda a: own[a.code].sources[0].quotient)
        reaching = calculation.index.reaching(emitter.centre, emitter.reach_m)
        yield {
            "section": as_json_value(vertical_section(calculation, site.code, antenna.code)),
            "own": antenna_profiles.levels(
                calculation, [replace(emitter, background=0.0, reach_m=UNLIMITED_REACH_M)], emitter, antenna, roof_m
            ),
            "all": antenna_profiles.levels(calculation, reaching, emitter, antenna, roof_m),
        }


def _aims(emitter: Emitter, site: Site) -> list[Json]:
    aims = sorted({(a.latitude, a.longitude, a.azimuth_deg) for a in site.antennas}, key=str)
    east, north, _ = emitter.centre.locate([aim[0] for aim in aims], [aim[1] for aim in aims])
    return [
        {"east_m": x, "north_m": y, "azimuth_deg": aim[2]}
        for x, y, aim in zip(east.tolist(), north.tolist(), aims, strict=True)
    ]


def _plan_and_buildings(base_case: BaseCase, emitter: Emitter, barred: set[str]) -> tuple[Json, list[Json]]:
    """The list has the first line, all in the protection zone, and all that the site helps to bring near the limit."""
    calculation, origin = base_case.calculation, shapely.Point(0, 0)
    near = site_plans.plans_within(calculation.buildings, emitter.centre, site_plans.FIRST_LINE_M)
    first = site_plans.first_line(near)
    farthest_m = max((plan.distance(origin) for b, plan in near if b.code in first), default=0)
    scale = site_plans.scale_for(max(1.1 * (distance_to(1, emitter.sources) + emitter.spread_m), farthest_m + 15))
    values = calculation.rules.values
    in_reach = list(compress(calculation.buildings, BuildingIndex(calculation.buildings).reached_by([emitter])))
    high = [
        b
        for b, q in zip(in_reach, base_case.known(in_reach), strict=True)
        if q >= values.marginal_quotient.value - NOTICEABLE
    ]
    verdicts = base_case.verdicts([*high, *(b for b in calculation.buildings if b.code in first | barred)])
    listed = first | barred | {name for name, verdict in verdicts.items() if _concerns(verdict, emitter, calculation)}
    chosen = [building for building in calculation.buildings if building.code in listed]
    placed = site_plans.plans_within(chosen, emitter.centre, max(emitter.reach_m, site_plans.SURROUNDINGS_M))
    rows = [
        {"number": number, "barred": b.code in barred} | _building(calculation, emitter, b, plan, verdicts[b.code])
        for number, (b, plan) in enumerate(placed, 1)
    ]
    by_code = {row["building"]: row for row in rows}
    shown = [
        {"shape": shapely.geometry.mapping(plan), "storeys": _storeys(b), "planned": b.status == "planned"}
        | {name: by_code.get(b.code, {}).get(name) for name in ("number", "violation")}
        for b, plan in site_plans.plans_within(calculation.buildings, emitter.centre, site_plans.half_width_m(scale))
    ]
    return {"scale": scale, "buildings": shown}, rows


def _concerns(verdict: Verdict, emitter: Emitter, calculation: Calculation) -> bool:
    exposure = verdict.exposure
    has_share = exposure.shares.get(emitter, 0) >= calculation.rules.values.responsible_share.value
    return emitter in exposure.responsible or (exposure.marginal and has_share)


def _storeys(building: Building) -> int | None:
    if building.floors is not None or building.height_m is None:
        return building.floors
    return math.floor(building.height_m / STOREY_M + 0.5)


def _building(
    calculation: Calculation, emitter: Emitter, building: Building, plan: Footprint, verdict: Verdict
) -> Json:
    exposure, (place, _) = verdict.exposure, shapely.shortest_line(plan, shapely.Point(0, 0)).coords
    others = {other.code: share for other, share in exposure.shares.items() if other is not emitter}
    return {
        "building": building.code,
        "name": building.name,
        "address": building.address,
        "use": building.use,
        "planned": building.status == "planned",
        "protected": calculation.rules.protects(building.use),
        "storeys": _storeys(building),
        "height_m": building.stated_height_m,
        "distance_m": math.hypot(*place),
        "bearing_deg": math.degrees(math.atan2(*place)) % 360,
        "quotient": exposure.quotient,
        "worst_height_m": exposure.height_m,
        "roof_quotient": exposure.roof_quotient,
        "marginal": exposure.marginal,
        "indicative": emitter in exposure.short_of_far_zone,
        "violation": emitter.code in verdict.violations,
        "own_share": exposure.shares.get(emitter, 0.0),
        "other_shares": shares_by_operator(calculation, others),
        "background": exposure.background,
    }


def _neighbours(calculation: Calculation, emitter: Emitter, viewer: str | None) -> Json:
    """Those within the rule set's distance. Of those that the viewer may not see, only the operators are named."""
    distance_m, sites, hidden = calculation.rules.values.neighbour_distance_m.value, [], set()
    own = np.array([(a.latitude, a.longitude) for a in calculation.sites[emitter.code].antennas if a.radiates])
    here = np.column_stack(emitter.centre.locate(*own.T)[:2])
    for other in calculation.index.reaching(emitter.centre, distance_m + emitter.spread_m):
        site = calculation.sites[other.code]
        antennas = sorted((antenna for antenna in site.antennas if antenna.radiates), key=lambda antenna: antenna.code)
        there = np.column_stack(
            emitter.centre.locate([a.latitude for a in antennas], [a.longitude for a in antennas])[:2]
        )
        apart_m = np.linalg.norm(there[:, None] - here, axis=2).min(axis=1)
        if other is emitter or apart_m.min() > distance_m:
            continue
        if not is_visible_to(site, viewer):
            hidden.add(site.operator or "")
            continue
        east_m, north_m = there[apart_m.argmin()].tolist()
        sites.append(
            {"site": site.code, "operator": site.operator, "address": site.address, "distance_m": float(apart_m.min())}
            | {"east_m": east_m, "north_m": north_m}
            | {"antennas": [asdict(a) | {"distance_m": d} for a, d in zip(antennas, apart_m.tolist(), strict=True)]}
        )
    return {
        "within_m": distance_m,
        "sites": sorted(sites, key=lambda row: (row["distance_m"], row["site"])),
        "hidden_operators": sorted(hidden),
    }
