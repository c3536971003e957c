"""A building's worst case, the sites that it leaves unproven, and its doubts."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from exposure.assessment.emitters import Emitter
from exposure.assessment.worst_case.distant_sites import SitesOnAir
from exposure.assessment.worst_case.sources import (
    BELIEVED_RISE_M,
    LEAST_EFFECT,
    Flags,
    PlaceSources,
    WorstCaseScene,
    effects_of,
    is_ground_doubtful,
    largest_doubts,
    worst_case_scene_of,
)
from exposure.kernels import memory_layout as layout
from exposure.kernels.building_search import Found, find_sites, search_prism, shares_on_patch
from exposure.kernels.building_surfaces import Prism, with_sections
from exposure.kernels.field_bounds import most_in_boxes
from exposure.model.doubts import ACCURATE_FROM, Answer, Doubt, DoubtKind, kinds_settled_by
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Footprint
from exposure.regulations.rules import RuleSet

# Added to every building's worst case, so that a stored one stays an upper bound while small changes add up: those of
# sites in reach up to the building's tolerance, and those of distant sites up to DISTANT_DRIFT.
MARGIN, DISTANT_DRIFT = 0.02, 0.012
# The distant sites count as one constant over the building if that is too high by no more than this, or this part.
_CONSTANT_ERROR, _CONSTANT_RELATIVE_ERROR = 0.015, 0.005
# An upper bound under ACCURATE_FROM is close enough if it is within this factor of the value at some point.
_CLOSE_ENOUGH_FACTOR = 2.0


@dataclass(frozen=True)
class WorstCase:
    """A building's worst case: `value`, on the scale of the quotient, and its `doubts`, largest first.

    - `unproven` has each site that gives the responsible share or more at some point where the worst case is over 1,
      with its part there.
    - `has_doubtful_height` says that some source in reach was taken with no vertical loss, because its height over the
      building is in doubt. A change bound does not hold for such a source.
    - From ACCURATE_FROM up, `position` is the latitude and longitude of the worst point, and `shares` has the part of
      each site in reach there.
    """

    value: float
    doubts: tuple[Doubt, ...]
    unproven: dict[Emitter, float]
    has_doubtful_height: bool = False
    position: tuple[float, float] | None = None
    shares: dict[Emitter, float] = field(default_factory=dict)


# What stands where no worst case was worked out, so that nothing is proven by default.
NOT_ASSESSED = WorstCase(math.inf, (), {})


class TileSources:
    """The worst-case scenes that the buildings of one tile share, each built when it is first needed.

    `emitters` may reach those buildings, which lie within `radius_m` of `centre`.
    """

    def __init__(
        self, emitters: list[Emitter], sites: SitesOnAir, frame: Frame, centre: Frame, radius_m: float, rules: RuleSet
    ) -> None:
        self.emitters, self.sites, self.frame, self.rules = emitters, sites, frame, rules
        self._circle = centre.latitude, centre.longitude, 2 * radius_m
        self._last_seen: tuple[tuple[float | None, bytes], layout.Blocks] | None = None

    @cached_property
    def near(self) -> WorstCaseScene:
        """The scene of `emitters`."""
        return worst_case_scene_of(self.emitters, self.frame, self.rules)

    @cached_property
    def numbers(self) -> np.typing.NDArray[np.intp]:
        """The numbers in `sites` of all that may count in the tile, near or distant."""
        return self.sites.within(*self._circle)

    @cached_property
    def everything(self) -> WorstCaseScene:
        """The scene of the sites with those `numbers`."""
        return worst_case_scene_of(self.sites.emitters(self.numbers), self.frame, self.rules)

    def everything_from(self, ground_m: float | None, has_doubtful_ground: Flags) -> layout.Blocks:
        """The blocks of `everything` as seen from that ground. The last are kept, since most neighbours share them."""
        key, worst = (ground_m, has_doubtful_ground.tobytes()), self.everything
        if self._last_seen is None or self._last_seen[0] != key:
            rows = worst.scene.seen_from(ground_m)
            sources = PlaceSources(rows, worst.typical, has_doubtful_ground, worst.has_doubtful_height)
            self._last_seen = key, sources.blocks()
        return self._last_seen[1]


@dataclass(frozen=True)
class Place:
    """A building or one of its storeys, as the quotient takes it, in the tile's frame.

    `prism` is over `plan`, and has the roof's loss for the quotient; `worst_roof_db` is that for the worst case.
    Antennas inside count between the two `inside_m` heights, and `roof_m` is the height of the whole building.
    `shares_ground` says that an antenna over the footprint stands on the building's own ground.
    `has_doubtful_ground` says that the terrain may show a roof there, so that `ground_m` cannot be relied on.
    """

    plan: Footprint
    prism: Prism
    inside_m: tuple[float, float]
    roof_m: float
    worst_roof_db: float
    ground_m: float | None
    shares_ground: bool
    is_open_area: bool
    background: float
    has_doubtful_ground: bool = False


@dataclass(frozen=True)
class _Layout:
    """Some of a scene's sources, laid out for one place. `prism` has the worst case's roof, and no inside."""

    sources: PlaceSources
    table: layout.Singles
    prism: Prism
    grounds_m: Floats
    # The site and the height of each source that is inside the building.
    enclosed: list[tuple[int, float]]


def worst_case_of(place: Place, tile: TileSources, in_reach: Flags, quotient: float) -> WorstCase:
    """The place's worst case. `in_reach` flags those of the tile's emitters that reach it, and give it `quotient`."""
    emitters = [tile.emitters[index] for index in np.flatnonzero(in_reach).tolist()]
    site_count, base = len(emitters) + 1, place.background + MARGIN
    west, south, east, north = place.plan.bounds
    latitude, longitude = tile.frame.place((west + east) / 2, (south + north) / 2)
    circle = float(latitude[0]), float(longitude[0]), math.hypot(east - west, north - south) / 2
    peaks = tile.sites.out_of_reach(tile.numbers, emitters, circle, tile.rules)

    near = _lay_out(place, tile.near, np.where(in_reach, np.cumsum(in_reach) - 1, -1))
    search = _Search(place, near, base + (distant := float(peaks.sum())), site_count)
    if search.value >= ACCURATE_FROM and distant > _CONSTANT_ERROR:
        # At peak gain the distant sites are several times too strong, so their patterns are needed.
        most, at_worst_point = _distant_sum(place, tile, peaks > 0, search.found)
        if most - at_worst_point <= max(_CONSTANT_ERROR, _CONSTANT_RELATIVE_ERROR * search.value):
            search.rest = base + (distant := min(most, distant))
        else:
            numbers = {emitter: number for number, emitter in enumerate(emitters)}
            sites = np.array([numbers.get(emitter, -1) for emitter in tile.everything.emitters])
            search = _Search(
                place, _lay_out(place, tile.everything, np.where(peaks > 0, len(emitters), sites)), base, site_count
            )
            distant = float(search.found.shares[-1])

    parts = search.parts(tile.rules.values.responsible_share.value) if search.value > 1 else np.zeros(site_count)
    unproven = np.flatnonzero(parts[:-1]).tolist()
    doubts = search.doubts(emitters, unproven, can_be_proven=quotient <= 1)
    if distant >= LEAST_EFFECT:
        doubts.append(Doubt("distant_sites", None, distant, search.value > 1 >= search.value - distant))
    worst_case = WorstCase(
        max(search.value, quotient),
        tuple(sorted(doubts, key=lambda doubt: -doubt.effect)),
        {emitters[site]: float(parts[site]) for site in unproven},
        "ground" in near.sources.kinds or "height" in near.sources.kinds,
    )
    if search.value < ACCURATE_FROM:
        return worst_case
    latitude, longitude = tile.frame.place(search.found.point[0], search.found.point[1])
    return replace(
        worst_case,
        position=(float(latitude[0]), float(longitude[0] + 180) % 360 - 180),
        shares=dict(zip(emitters, search.found.shares.tolist(), strict=False)),
    )


def may_give(place: Place, tile: TileSources, in_reach: Flags, share: float) -> bool:
    """Whether the worst case of the flagged emitters alone, with no margin or background, comes to the share."""
    if not in_reach.any():
        return False
    # The search is closest about the limit, so the share is moved there.
    return _Search(place, _lay_out(place, tile.near, np.where(in_reach, 0, -1)), 1 - share, 1).value >= 1


def _lay_out(place: Place, worst: WorstCaseScene, site_numbers: np.typing.NDArray[np.intp]) -> _Layout:
    """The scene's sources for a place. `site_numbers` renumbers its emitters, and leaves out those with −1."""
    scene, sites = worst.scene, site_numbers[worst.scene.site_of_source]
    counted = sites >= 0
    overhead = over_footprint(place.plan, scene.rows) & (not place.is_open_area)
    rows = scene.seen_from(place.ground_m, np.flatnonzero(overhead) if place.shares_ground else None)[counted]
    rows[:, layout.SITE], overhead, grounds_m = sites[counted], overhead[counted], scene.grounds_m[counted]

    has_doubtful_ground = _has_doubtful_ground(place, rows, grounds_m, overhead & place.shares_ground)
    sources = PlaceSources(rows, worst.typical[counted], has_doubtful_ground, worst.has_doubtful_height[counted])

    is_above_roof = rows[:, layout.UP] >= np.float32(place.roof_m)
    prism = place.prism._replace(
        hosted=np.flatnonzero(overhead & is_above_roof), through_roof=10 ** (-place.worst_roof_db / 10)
    )
    enclosed = [(int(site), up) for site, up in rows[overhead & ~is_above_roof][:, [layout.SITE, layout.UP]].tolist()]
    return _Layout(sources, scene.table, prism, grounds_m, enclosed)


def over_footprint(plan: Footprint, rows: layout.Singles) -> Flags:
    """Flags the sources whose position is within a footprint in metres."""
    west, south, east, north = plan.bounds
    x, y = rows[:, layout.EAST], rows[:, layout.NORTH]
    is_over = (west <= x) & (x <= east) & (south <= y) & (y <= north)
    if is_over.any():
        is_over[is_over] = shapely.contains_xy(plan, x[is_over], y[is_over])
    return is_over


def _has_doubtful_ground(place: Place, rows: layout.Singles, grounds_m: Floats, is_level: Flags | np.bool_) -> Flags:
    """Flags the sources whose ground is in doubt from the place. Those that are `is_level` with it have no slope."""
    if place.has_doubtful_ground:
        # Whatever that ground is, an antenna on the building shares it.
        return np.ones(len(rows), bool) & ~is_level
    ground_m, distances_m = np.nan if place.ground_m is None else place.ground_m, np.full(len(rows), np.inf)
    is_uneven = (np.abs(grounds_m - ground_m) > BELIEVED_RISE_M) & ~is_level
    if is_uneven.any():
        # Few sources are near enough for a steep slope, so the footprint's own shape is used for those alone.
        west, south, east, north = place.plan.bounds
        x, y = rows[:, layout.EAST], rows[:, layout.NORTH]
        is_uneven &= np.hypot(x - x.clip(west, east), y - y.clip(south, north)) < np.abs(grounds_m - ground_m)
        distances_m[is_uneven] = shapely.distance(place.plan, shapely.points(x[is_uneven], y[is_uneven]))
    return is_ground_doubtful(grounds_m, ground_m, distances_m)


def _box_around(place: Place) -> list[float]:
    """East, north, half a side, bottom and top of an upright box that holds the place."""
    (west, south, east, north), rises_m = place.plan.bounds, place.prism.relief.heights_m
    heights_m = place.inside_m[0] + rises_m.min(), place.inside_m[1] + rises_m.max()
    return [(west + east) / 2, (south + north) / 2, max(east - west, north - south) / 2, *heights_m]


def _distant_sum(place: Place, tile: TileSources, is_distant: Flags, found: Found) -> tuple[float, float]:
    """The most that the distant sites can give anywhere on the place, and what they give at the point found."""
    scene = tile.everything.scene
    blocks = tile.everything_from(place.ground_m, _has_doubtful_ground(place, scene.rows, scene.grounds_m, np.False_))
    # The kernel gives the sum of site 0 apart from that of site 1.
    is_left_out = np.ones(len(blocks) * layout.LANES, bool)
    is_left_out[: len(scene.rows)] = ~is_distant[scene.site_of_source]
    blocks[:, layout.SITE] = is_left_out.reshape(-1, layout.LANES)
    point = [*found.point[:2], 0, found.point[2], found.point[2]]
    most, at_point = most_in_boxes(blocks, scene.table, np.array([_box_around(place), point]))[0].tolist()
    return most, at_point


class _Search:
    """The search of one place for its worst case. `rest` is what counts everywhere besides the sources laid out."""

    def __init__(self, place: Place, sources: _Layout, rest: float, site_count: int) -> None:
        self.place, self.layout, self.rest, self.site_count = place, sources, rest, site_count
        self.blocks, self.prism = sources.sources.blocks(), sources.prism
        if sources.enclosed:
            # Inside a building the field is highest beside the antenna, so a level section through each is searched.
            heights_m = np.unique(np.clip([up for _, up in sources.enclosed], *place.inside_m))
            self.prism = with_sections(sources.prism, heights_m)
        self.found = self._whole_bound() or self._search(self.blocks, self.prism)

    @property
    def value(self) -> float:
        """The worst case: the highest found, or the search's upper bound if that is under ACCURATE_FROM."""
        return self._value_of(self.found)

    def parts(self, share: float) -> Floats:
        """For each site that has `share` at some point over 1, its part there; 0 for any other."""
        parts = np.where(self.found.shares >= share, self.found.shares, 0)
        # The last entry stands for all the distant sites, which are not looked for.
        parts[-1] = 1
        find_sites(self.blocks, self.layout.table, self.prism, 1 - self.rest, share, False, parts)
        return parts

    def doubts(self, emitters: list[Emitter], unproven: Collection[int], can_be_proven: bool) -> list[Doubt]:
        """The doubts about the sites in reach. With `can_be_proven`, it is worked out which would prove the place."""
        kinds = list(self.layout.sources.kinds)
        if len(self.prism.hosted) and self.prism.through_roof != self.place.prism.through_roof:
            kinds.append("roof")
        effects = effects_of(kinds, self.found.shares, self._shares_at_worst_point, self.value >= ACCURATE_FROM)
        if self.layout.enclosed:
            effects["inside"], sites = np.zeros(self.site_count), [site for site, _ in self.layout.enclosed]
            effects["inside"][sites] = self.value - self._value_of(self._search(self.blocks, self.layout.prism))
        grounds_m = self.layout.sources.doubted_grounds_m(self.layout.grounds_m)
        place_ground_m = None if self.place.has_doubtful_ground else self.place.ground_m
        doubts = largest_doubts(effects, emitters, grounds_m, place_ground_m, unproven)
        if self.value <= 1 or not can_be_proven:
            return [doubt for _, doubt in doubts]
        answers = {(site, doubt.settled_by) for site, doubt in doubts}
        proving = {(site, answer) for site, answer in answers if self._proves(site, answer)}
        return [replace(doubt, proves=(site, doubt.settled_by) in proving) for site, doubt in doubts]

    def _whole_bound(self) -> Found | None:
        """One bound over the whole place, with the top of its first wall as the point; or None if that is too rough.

        This is enough for most buildings of a town, which are far from every antenna.
        """
        blocks, patch = self.blocks.copy(), (1.0, 0.0, 1.0, 0.0, 0.0)
        blocks[:, layout.SITE] = 0
        bound = float(most_in_boxes(blocks, self.layout.table, np.array([_box_around(self.place)]))[0, 0])
        if bound + self.rest >= ACCURATE_FROM or blocks[:, layout.PROPAGATION].any():
            return None
        shares, wall = (
            shares_on_patch(self.blocks, self.layout.table, self.prism, patch, self.site_count),
            self.prism.faces[1],
        )
        is_close = bound <= _CLOSE_ENOUGH_FACTOR * shares.sum() + MARGIN
        return Found(patch, np.array([wall[0], wall[1], wall[2] + wall[7]]), shares, bound) if is_close else None

    def _proves(self, site: int, answer: Answer) -> bool:
        """Whether the worst case would be 1 or under, with all the doubts that this answer settles for the site."""
        if self.value - self.found.shares[site] > 1 and answer != "roof":
            return False
        settled = kinds_settled_by(answer)
        prism = self._prism_with(settled, self.layout.prism if "inside" in settled else self.prism)
        blocks, table = self.layout.sources.blocks(settled, site), self.layout.table
        # Most answers leave the worst point itself over the limit, which needs no search if that point still counts.
        if prism.faces is self.prism.faces:
            at_worst_point = shares_on_patch(blocks, table, prism, self.found.patch, self.site_count).sum()
            if at_worst_point + self.rest > 1:
                return False
        # Under the limit, how far under does not matter.
        return self._value_of(search_prism(blocks, table, prism, self.rest, self.site_count, rough_under=0.999)) <= 1

    def _shares_at_worst_point(self, settled: Collection[DoubtKind]) -> Floats:
        blocks, prism = self.layout.sources.blocks(settled), self._prism_with(settled, self.prism)
        return shares_on_patch(blocks, self.layout.table, prism, self.found.patch, self.site_count)

    def _prism_with(self, settled: Collection[DoubtKind], prism: Prism) -> Prism:
        """The prism, with the quotient's roof if that doubt is settled."""
        return prism._replace(through_roof=self.place.prism.through_roof) if "roof" in settled else prism

    def _search(self, blocks: layout.Blocks, prism: Prism) -> Found:
        return search_prism(blocks, self.layout.table, prism, self.rest, self.site_count, ACCURATE_FROM - 0.001)

    def _value_of(self, found: Found) -> float:
        return (found.bound if found.bound + self.rest < ACCURATE_FROM else float(found.shares.sum())) + self.rest
