"""A site as the engine sees it: its sources, how far they matter, and what could not be computed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from exposure.errors import Incomputable
from exposure.geodesy import Floats, Frame, enclose
from exposure.layout import source_rows
from exposure.patterns import Cut, Shelf
from exposure.records import Site
from exposure.rules import RuleSet
from exposure.sources import Beam, Source, sources_of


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
    assumptions: dict[str, list[str]]

    @cached_property
    def packed(self) -> tuple[Floats, Floats, list[tuple[Cut | None, Cut | None]]]:
        """Positions in degrees, kernel rows, and the pattern cuts, one of each for every source."""
        beams = [source.beam for source in self.sources]
        positions = np.array([(beam.latitude, beam.longitude) for beam in beams]).reshape(-1, 2)
        return positions, source_rows(self.sources), [(beam.horizontal.cut, beam.vertical.cut) for beam in beams]


# A site as it radiates today, and with its planned antennas on if it has any.
Outlook = tuple[Emitter | None, Emitter | None]


def outlook_of(site: Site, rules: RuleSet, shelf: Shelf) -> Outlook:
    has_plans = any(antenna.status == "planned" for antenna in site.antennas)
    return emitter_of(site, rules, shelf), emitter_of(site, rules, shelf, planned=True) if has_plans else None


def emitter_of(site: Site, rules: RuleSet, shelf: Shelf, *, planned: bool = False) -> Emitter | None:
    """None if nothing there radiates. With `planned`, as it will be once its planned antennas are on."""
    antennas = [antenna for antenna in site.antennas if antenna.radiates or (planned and antenna.status == "planned")]
    if not antennas:
        return None
    beams: dict[Beam, list[Source]] = defaultdict(list)
    assumptions: dict[str, list[str]] = defaultdict(list)
    problems = []
    for antenna in antennas:
        try:
            sources, assumed = sources_of(antenna, rules, shelf)
        except Incomputable as error:
            problems.append(f"antenna {antenna.code}: {error}")
            continue
        for source in sources:
            beams[source.beam].append(source)
        for assumption in assumed:
            assumptions[assumption].append(antenna.code)
    merged = [
        Source(beam, math.fsum(part.flux_uw_cm2 for part in parts), math.fsum(part.quotient for part in parts))
        for beam, parts in beams.items()
    ]
    # A fixed order makes rounding, and so every result, independent of the order of rows.
    merged.sort(key=lambda source: (source.beam[:6], source.quotient))
    centre, spread_m = enclose([a.latitude for a in antennas], [a.longitude for a in antennas])
    peak = math.fsum(source.quotient for source in merged)
    reach_m = math.sqrt(peak / rules.values.relevance.value)
    zone_radius_m = min(math.sqrt(peak / rules.values.responsible_share.value), reach_m)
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
