"""A site as the engine sees it: its sources, how far they matter, and what could not be computed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from exposure.antennas.allowances import worst_case_beam
from exposure.antennas.beams import Allowance, Beam, Plane, Source
from exposure.antennas.patterns import ReferenceData
from exposure.antennas.relevance_radius import distance_to
from exposure.antennas.sources import idle_at_radio_centre, sources_of
from exposure.antennas.wires import Wires
from exposure.kernels.memory_layout import V_CAP, V_CURVE, WEIGHT, source_rows
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats, Frame, enclose
from exposure.model.records import Site
from exposure.regulations.rules import RuleSet

# The kernels' rows in which the worst case replaces a typical value by another.
TYPICAL_ROWS = (V_CURVE, V_CAP, WEIGHT)


@dataclass(frozen=True, eq=False)
class Emitter:
    """A site's sources, and the circles about `centre` within which they matter.

    - `spread_m` is the distance to the farthest antenna. Both of the other radii include it.
    - `reach_m` is where the sources, at their peaks, add up to the rule set's `relevance`. The site counts only at
      buildings and zones within it.
    - `zone_radius_m` is how far the site's zones can lie. That is its reach, since among many weak neighbours or in a
      strong background the largest share of an excess can be of any size.
    - `background` is the site's background quotient. A place takes the largest among the sites that reach it.
    - `problems` has a sentence for each antenna that could not be computed, and so has no source.
    - `assumptions` gives the codes of the antennas for which each value was assumed.
    - `responsible_share` is the rule set's share from which a site is responsible for an excess.
    """

    code: str
    centre: Frame
    spread_m: float
    reach_m: float
    zone_radius_m: float
    background: float
    sources: tuple[Source, ...]
    problems: tuple[str, ...]
    assumptions: dict[Assumption, list[str]]
    responsible_share: float = 0.05

    @property
    def responsible_radius_m(self) -> float:
        """How far from the centre the site's worst case can give the responsible share."""
        return min(distance_to(self.responsible_share, self.worst_case.sources) + self.spread_m, self.reach_m)

    @cached_property
    def packed(self) -> tuple[Floats, Floats]:
        """Two arrays by source: its latitude, longitude and ground elevation (or NaN); and its kernel inputs."""
        beams = [source.beam for source in self.sources]
        places = np.array([(beam.latitude, beam.longitude, beam.ground_elevation_m) for beam in beams], float)
        return places.reshape(-1, 3), source_rows(self.sources)

    @cached_property
    def tabulated(self) -> list[tuple[int, Beam]]:
        """The position and beam of each source that needs entries in a scene's table, for a cut or for wires."""
        beams = enumerate(source.beam for source in self.sources)
        return [
            (i, beam)
            for i, beam in beams
            if beam.horizontal.cut or beam.vertical.cut or isinstance(beam.propagation, Wires)
        ]

    @cached_property
    def methods(self) -> frozenset[str]:
        """The methods of calculation that its sources use."""
        return frozenset(source.method for source in self.sources)

    @cached_property
    def worst_case(self) -> "Emitter":
        """The same site with its sources as the worst case takes them: one for each allowance, and none idle."""
        sources = (
            Source(
                worst_case_beam(source.beam, allowance), 0.0, quotient * allowance.strength_factor, source.method, 0.0
            )
            for source, allowance, quotient in self._allowances
        )
        return replace(self, sources=tuple(sources))

    @cached_property
    def typical(self) -> Floats:
        """A row for each of the worst case's sources: the quotient's TYPICAL_ROWS, and then 1 for a doubtful height."""
        sources = [
            replace(source, quotient=0.0 if source.idle else quotient) for source, _, quotient in self._allowances
        ]
        flags = [allowance.has_doubtful_height for _, allowance, _ in self._allowances]
        return np.column_stack([source_rows(sources)[:, TYPICAL_ROWS], flags])

    @property
    def has_doubtful_height(self) -> bool:
        """Whether the height of any antenna may have been measured from the site's roof, and not from the ground."""
        return any(allowance.has_doubtful_height for _, allowance, _ in self._allowances)

    @cached_property
    def _allowances(self) -> list[tuple[Source, Allowance, float]]:
        """Each source with each of its allowances, and the quotient at 1 m that the allowance is for."""
        return [
            (source, allowance, source.quotient * part)
            for source in self.sources
            for allowance, part in source.allowances or [(Allowance(source.beam.vertical), 1.0)]
        ]


# A site as it radiates today, and with its planned antennas on if it has any.
SiteEmitters = tuple[Emitter | None, Emitter | None]


def site_emitters_of(site: Site, rules: RuleSet, reference_data: ReferenceData) -> SiteEmitters:
    """The site's emitter today, or None; and its emitter with the planned antennas on, or None if it plans none."""
    has_plans = any(antenna.status == "planned" for antenna in site.antennas)
    live = emitter_of(site, rules, reference_data)
    return live, emitter_of(site, rules, reference_data, planned=True) if has_plans else None


def emitter_of(site: Site, rules: RuleSet, reference_data: ReferenceData, *, planned: bool = False) -> Emitter | None:
    """The site's emitter, or None if nothing there radiates. With `planned`, its planned antennas count as on.

    An antenna that cannot be computed raises no error, and is listed among the emitter's `problems`.
    """
    site = reference_data.terrain.with_ground_elevations(site)
    antennas = [antenna for antenna in site.antennas if antenna.radiates or (planned and antenna.status == "planned")]
    if not antennas:
        return None
    computed, problems = [], []
    assumptions: dict[Assumption, list[str]] = defaultdict(list)
    for antenna in antennas:
        try:
            sources, assumed = sources_of(antenna, rules, reference_data)
        except Incomputable as error:
            problems.append(f"antenna {antenna.code}: {error}")
            continue
        except (ArithmeticError, ValueError):
            problems.append(f"antenna {antenna.code}: its values are too extreme to compute")
            continue
        if antenna.may_be_over_roof(site.roof_height_m):
            sources = [_with_doubtful_height(source) for source in sources]
        computed.append((antenna, sources))
        for assumption in assumed:
            assumptions[assumption].append(antenna.code)
    idle = idle_at_radio_centre([antenna for antenna, _ in computed], rules, reference_data)
    merged = _merged((source, position in idle) for position, (_, sources) in enumerate(computed) for source in sources)
    centre, spread_m = enclose([a.latitude for a in antennas], [a.longitude for a in antennas])
    reach_m = distance_to(rules.values.relevance.value, merged) + spread_m
    return Emitter(
        site.code,
        centre,
        spread_m,
        reach_m,
        reach_m,
        site.background or 0.0,
        tuple(merged),
        tuple(problems),
        dict(assumptions),
        rules.values.responsible_share.value,
    )


def _with_doubtful_height(source: Source) -> Source:
    allowances = tuple((allowance._replace(has_doubtful_height=True), part) for allowance, part in source.allowances)
    return replace(source, allowances=allowances)


def _merged(sources: Iterable[tuple[Source, bool]]) -> list[Source]:
    """The sources, each paired with whether it is idle, with those that share a beam and a method added into one."""
    alike: dict[tuple[Beam, str, bool], list[Source]] = defaultdict(list)
    for source, idle in sources:
        alike[_without_needless_azimuth(source), source.method, idle].append(source)
    merged = [
        Source(
            beam,
            math.fsum(part.flux_uw_cm2 for part in parts),
            math.fsum(part.quotient for part in parts),
            method,
            max(part.far_zone_m for part in parts),
            idle,
            _merged_allowances(parts),
        )
        for (beam, method, idle), parts in alike.items()
    ]
    # A fixed order makes rounding, and so every result, independent of the order of rows.
    return sorted(merged, key=lambda source: (source.beam[:6], source.quotient))


def _merged_allowances(sources: list[Source]) -> tuple[tuple[Allowance, float], ...]:
    """Each allowance of the sources, with the part of their whole strength that it is for."""
    if len(sources) == 1:
        return sources[0].allowances
    total, quotients = math.fsum(source.quotient for source in sources) or 1.0, defaultdict(list)
    for source in sources:
        for allowance, part in source.allowances:
            quotients[allowance].append(source.quotient * part)
    parts = ((allowance, math.fsum(each) / total) for allowance, each in quotients.items())
    return tuple(sorted(parts, key=lambda pair: (pair[0].vertical[:2], pair[0][1:])))


def _without_needless_azimuth(source: Source) -> Beam:
    """The beam, with an azimuth of 0 if it is upright and the same all round, so that such beams can be merged."""
    beam, may_lean = source.beam, any(allowance.may_lean for allowance, _ in source.allowances)
    is_even = beam.horizontal == Plane() and beam.downtilt_deg == 0 and beam.propagation is None and not may_lean
    return beam._replace(azimuth_deg=0.0) if is_even else beam


class EmitterIndex:
    """Emitters indexed by their reach."""

    def __init__(self, emitters: Iterable[Emitter]) -> None:
        # Ordered by content alone, so that renaming a site cannot change a result by rounding.
        self.emitters = sorted(emitters, key=lambda e: (e.centre.latitude, e.centre.longitude, e.reach_m))
        circles = [(e.centre.latitude, e.centre.longitude, e.reach_m) for e in self.emitters]
        self._places = np.array(circles).reshape(-1, 3)
        self._tree = shapely.STRtree([shapely.box(*e.centre.bounds(e.reach_m)) for e in self.emitters])

    def reaching(self, centre: Frame, radius_m: float) -> list[Emitter]:
        """The emitters whose reach touches a circle, in the index's own order."""
        near = np.sort(self._tree.query(shapely.box(*centre.bounds(radius_m))))
        east, north, _ = centre.locate(self._places[near, 0], self._places[near, 1])
        return [self.emitters[i] for i in near[np.hypot(east, north) <= self._places[near, 2] + radius_m]]
