"""The field along antennas' azimuths: of each antenna alone (a dossier's items 21 to 23), and in total (25 and 27)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from exposure.antennas.relevance_radius import distance_to
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.points import Point
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.assessment.zones import zones_of
from exposure.model.doubts import Doubt
from exposure.model.geodesy import Frame
from exposure.model.records import HEAD_HEIGHT_M, Antenna, Site
from exposure.model.serialisation import OMIT_IF_NONE
from exposure.planning.proposals import antenna_named
from exposure.planning.shares import doubts_seen_by
from exposure.reporting.vertical_sections import (
    UNLIMITED_REACH_M,
    VerticalSection,
    levels_along,
    single_antenna_emitter,
    vertical_section,
)
from exposure.reporting.zone_plans import ZonePlan, zone_plan

_DISTANCES_M = (1, 2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 4000, 8000, 15000, 30000)
_MAX_TABLE_COLUMNS = 10
_MIN_TABLE_LENGTH_M = 150


@dataclass(frozen=True)
class LevelRow:
    """The field at one height above the ground, with a value for each distance of its table.

    `level` is `ground` or `roof` for 2 m above either, or `antenna` for the antenna's own height. Only the table of
    all sites together has `worst_cases`, and the `doubts` of each.
    """

    level: str
    height_m: float
    quotients: list[float]
    flux_uw_cm2: list[float]
    worst_cases: list[float] | None = field(default=None, metadata=OMIT_IF_NONE)
    doubts: list[list[Doubt]] | None = field(default=None, metadata=OMIT_IF_NONE)


@dataclass(frozen=True)
class LevelTable:
    """The field by distance from an antenna along a bearing. The rows go from the lowest up."""

    bearing_deg: float
    distances_m: list[float]
    rows: list[LevelRow]


@dataclass(frozen=True)
class AntennaProfile:
    """The field that each of the antennas with these codes has by itself. The zones are in metres from the antenna."""

    antennas: list[str]
    azimuth_deg: float | None
    zones: list[ZonePlan]
    section: VerticalSection
    levels: LevelTable


@dataclass(frozen=True)
class TotalProfile:
    """The summed field along one azimuth. `own` counts this site alone; `all` and `section`, every site in reach."""

    section: VerticalSection
    own: LevelTable
    all: LevelTable


def antenna_profile(
    calculation: Calculation, site: Site, antennas: Sequence[Antenna], top_m: float, roof_m: float | None
) -> AntennaProfile:
    """The profile of antennas that all have the same field. Zones are drawn up to `top_m` above the ground.

    The zones are the protection zone, the outline of the restriction zone, and its level at the antenna's height.
    """
    antenna = antennas[0]
    emitter = single_antenna_emitter(calculation, site, antenna)
    zones = zones_of(emitter, EmitterIndex([emitter]), calculation.rules, top_m, calculation.terrain)
    return AntennaProfile(
        antennas=[each.code for each in antennas],
        azimuth_deg=antenna.azimuth_deg,
        zones=[
            zone_plan(zone, emitter.centre)
            for zone in zones
            if zone.kind in ("protection", "outline") or (zone.kind, zone.height_m) == ("restriction", antenna.height_m)
        ],
        section=vertical_section(calculation, site.code, antenna.code, only_this=True),
        levels=level_table(calculation, [emitter], emitter, antenna, roof_m),
    )


def total_profile(calculation: Calculation, emitter: Emitter, antenna: Antenna, roof_m: float | None) -> TotalProfile:
    """The summed field along the azimuth of one antenna of the emitter's site."""
    site_alone = replace(emitter, background=0.0, reach_m=UNLIMITED_REACH_M)
    in_reach = calculation.index.reaching(emitter.centre, emitter.reach_m)
    return TotalProfile(
        section=vertical_section(calculation, emitter.code, antenna.code),
        own=level_table(calculation, [site_alone], emitter, antenna, roof_m),
        all=level_table(calculation, in_reach, emitter, antenna, roof_m),
    )


def with_worst_cases(
    calculation: Calculation, site: Site, profiles: Sequence[TotalProfile], viewer: str | None
) -> list[TotalProfile]:
    """The site's profiles, with the worst case at each point of their tables of all sites.

    Every site within 50 km counts. Doubts are listed for the calculation's own, as far as `viewer` may see them.
    """
    points = []
    for profile in profiles:
        antenna, table = antenna_named(site, profile.section.antenna), profile.all
        bearing, distances_m = np.radians(table.bearing_deg), np.array(table.distances_m)
        origin = Frame(antenna.latitude, antenna.longitude)
        places = np.column_stack(origin.place(distances_m * np.sin(bearing), distances_m * np.cos(bearing))).tolist()
        points += [Point("", lat, lon, row.height_m) for row in table.rows for lat, lon in places]
    # Another site's emitter has its id for a code, which must not be taken for a site's own.
    others = [replace(other, code="") for other in calculation.others.load(range(len(calculation.others.reach_m)))]
    found = iter(worst_cases_at(points, [*calculation.index.emitters, *others], calculation.rules, calculation.terrain))

    def completed(row: LevelRow) -> LevelRow:
        at_points = [next(found) for _ in row.quotients]
        return replace(
            row,
            worst_cases=[max(each.value, quotient) for each, quotient in zip(at_points, row.quotients, strict=True)],
            doubts=[doubts_seen_by(calculation, (d for d in each.doubts if d.site), viewer) for each in at_points],
        )

    return [replace(each, all=replace(each.all, rows=list(map(completed, each.all.rows)))) for each in profiles]


def level_table(
    calculation: Calculation, emitters: Sequence[Emitter], subject: Emitter, antenna: Antenna, roof_m: float | None
) -> LevelTable:
    """The emitters' summed field along the antenna's azimuth: 2 m above the ground and the roof, and at its height.

    The distances run to at least twice the greatest at which `subject` can exceed the limit.
    """
    length_m = max(2 * distance_to(1, subject.sources), _MIN_TABLE_LENGTH_M)
    last = next((n for n, distance_m in enumerate(_DISTANCES_M) if distance_m >= length_m), len(_DISTANCES_M) - 1)
    distances_m = np.array(_DISTANCES_M[: last + 1][-_MAX_TABLE_COLUMNS:], float)
    heights_m = {"ground": HEAD_HEIGHT_M, "antenna": antenna.height_m}
    if roof_m is not None:
        heights_m["roof"] = roof_m + HEAD_HEIGHT_M
    origin, bearing_deg = Frame(antenna.latitude, antenna.longitude), antenna.azimuth_deg or 0.0
    levels = levels_along(calculation, emitters, origin, bearing_deg, distances_m, np.array(list(heights_m.values())))
    rows = [
        LevelRow(name, height_m, quotients=row[:, 0].tolist(), flux_uw_cm2=row[:, 1].tolist())
        for (name, height_m), row in zip(heights_m.items(), levels, strict=True)
    ]
    return LevelTable(bearing_deg, distances_m.tolist(), sorted(rows, key=lambda row: row.height_m))
