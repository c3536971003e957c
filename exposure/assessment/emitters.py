"""A site as the engine sees it: its sources, how far they matter, and what could not be computed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from exposure.antennas.beams import Beam, GroundWave, Plane, Source
from exposure.antennas.patterns import ReferenceData
from exposure.antennas.relevance_radius import distance_to
from exposure.antennas.sources import idle_at_radio_centre, sources_of
from exposure.antennas.wires import Wires
from exposure.kernels.memory_layout import source_rows
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats, Frame, enclose
from exposure.model.records import Site
from exposure.regulations.rules import RuleSet


@dataclass(frozen=True, eq=False)
class Emitter:
    """`reach_m` and `zone_radius_m` are measured from `centre`, and include the spread of the antennas about it."""

    code: str
    centre: Frame
    spread_m: float
    reach_m: float
    zone_radius_m: float
    background: float
    sources: tuple[Source, ...]
    problems: tuple[str, ...]
    assumptions: dict[Assumption, list[str]]

    @cached_property
    def packed(self) -> tuple[Floats, Floats]:
        """For each source: its latitude, longitude and ground elevation (NaN if unknown), and its kernel row."""
        beams = [source.beam for source in self.sources]
        places = np.array([(beam.latitude, beam.longitude, beam.ground_elevation_m) for beam in beams], float)
        return places.reshape(-1, 3), source_rows(self.sources)

    @cached_property
    def tabulated(self) -> list[tuple[int, Beam]]:
        """The sources that need entries in a scene's table, by position."""
        beams = enumerate(source.beam for source in self.sources)
        return [
            (i, beam)
            for i, beam in beams
            if beam.horizontal.cut or beam.vertical.cut or isinstance(beam.propagation, Wires)
        ]

    @cached_property
    def methods(self) -> frozenset[str]:
        return frozenset(source.method for source in self.sources)


# A site as it radiates today, and with its planned antennas on if it has any.
SiteEmitters = tuple[Emitter | None, Emitter | None]


def site_emitters_of(site: Site, rules: RuleSet, reference_data: ReferenceData) -> SiteEmitters:
    has_plans = any(antenna.status == "planned" for antenna in site.antennas)
    return emitter_of(site, rules, reference_data), emitter_of(
        site, rules, reference_data, planned=True
    ) if has_plans else None


def emitter_of(site: Site, rules: RuleSet, reference_data: ReferenceData, *, planned: bool = False) -> Emitter | None:
    """None if nothing there radiates. With `planned`, as it will be once its planned antennas are on."""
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
        computed.append((antenna, sources))
        for assumption in assumed:
            assumptions[assumption].append(antenna.code)
    idle = idle_at_radio_centre([antenna for antenna, _ in computed], rules, reference_data)
    merged = _merged((source, position in idle) for position, (_, sources) in enumerate(computed) for source in sources)
    centre, spread_m = enclose([a.latitude for a in antennas], [a.longitude for a in antennas])
    reach_m = zone_radius_m = distance_to(rules.values.relevance.value, merged)
    # Near the ground these two grow with height, so their zones have no radius short of the reach.
    if not any(isinstance(source.beam.propagation, GroundWave | Wires) for source in merged):
        zone_radius_m = min(distance_to(rules.values.responsible_share.value, merged), reach_m)
    return Emitter(
        site.code,
        centre,
        spread_m,
        reach_m + spread_m,
        zone_radius_m + spread_m,
        site.background or 0.0,
        tuple(merged),
        tuple(problems),
        dict(assumptions),
    )


def _merged(sources: Iterable[tuple[Source, bool]]) -> list[Source]:
    alike: dict[tuple[Beam, str, bool], list[Source]] = defaultdict(list)
    for source, idle in sources:
        alike[_unaimed(source.beam), source.method, idle].append(source)
    merged = [
        Source(
            beam,
            math.fsum(part.flux_uw_cm2 for part in parts),
            math.fsum(part.quotient for part in parts),
            method,
            max(part.far_zone_m for part in parts),
            idle,
        )
        for (beam, method, idle), parts in alike.items()
    ]
    # A fixed order makes rounding, and so every result, independent of the order of rows.
    return sorted(merged, key=lambda source: (source.beam[:6], source.quotient))


def _unaimed(beam: Beam) -> Beam:
    """Upright antennas that radiate evenly all round are alike, whatever azimuths the register gives them."""
    is_even = beam.horizontal == Plane() and beam.downtilt_deg == 0 and beam.propagation is None
    return beam._replace(azimuth_deg=0.0) if is_even else beam


class EmitterIndex:
    """Finds the emitters whose reach touches a circle."""

    def __init__(self, emitters: Iterable[Emitter]) -> None:
        # Ordered by content alone, so that renaming a site cannot change a result by rounding.
        self.emitters = sorted(emitters, key=lambda e: (e.centre.latitude, e.centre.longitude, e.reach_m))
        self._places = np.array([(e.centre.latitude, e.centre.longitude, e.reach_m) for e in self.emitters]).reshape(
            -1, 3
        )
        self._tree = shapely.STRtree([shapely.box(*e.centre.bounds(e.reach_m)) for e in self.emitters])

    def reaching(self, centre: Frame, radius_m: float) -> list[Emitter]:
        near = np.sort(self._tree.query(shapely.box(*centre.bounds(radius_m))))
        east, north, _ = centre.locate(self._places[near, 0], self._places[near, 1])
        return [self.emitters[i] for i in near[np.hypot(east, north) <= self._places[near, 2] + radius_m]]
