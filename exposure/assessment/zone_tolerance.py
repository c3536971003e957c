"""Decides whether a site's zones still keep their accuracy after its neighbours have changed.

They do if the quotient has moved by no more than ZONE_TOLERANCE wherever an edge can lie, before or after, and no
changed neighbour can decide whether the site is a main cause. `kernels.zone_edges` searches for a place where either
fails.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from exposure.assessment.change_bounds import source_changes
from exposure.assessment.emitters import Emitter
from exposure.assessment.zone_grids import ZoneArea, least_largest_share
from exposure.kernels.zone_edges import edge_may_move
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet


def zones_still_hold(
    emitter: Emitter,
    neighbours: Sequence[Emitter],
    change: tuple[Sequence[Emitter], Sequence[Emitter]],
    rules: RuleSet,
    top_m: float,
    terrain: Terrain,
) -> bool:
    """Whether the zones that were drawn for the emitter, up to `top_m`, can be kept. False is always safe.

    `neighbours` are the present ones. `change` has those that the zones were drawn with and are gone, and then those of
    the present ones that are new. A neighbour that was edited is in both.
    """
    removed, added = change
    stayed = [other for other in neighbours if other is not emitter and other not in added]
    if not emitter.sources:
        return False
    area, changed = ZoneArea(emitter, terrain), [*removed, *added]
    least_largest = min(least_largest_share([emitter, *stayed, *each]) for each in change)
    radius_m = area.radius_m(least_largest, rules)
    if not _reaching(changed, emitter, radius_m):
        return True
    # Zones that were drawn for the site alone have no tolerance.
    if not any(not source.idle for other in (*stayed, *removed) for source in other.sources):
        return False
    if any(other.background or any(source.idle for source in other.sources) for other in changed):
        return False
    if not (parts := [(part, from_m) for part, from_m in _differences(removed, added) if part.sources]):
        return True
    field = area.field(_reaching(neighbours, emitter, radius_m), rules)._replace(least_largest=least_largest)
    difference, changed_sites = area.field_of([part for part, _ in parts], rules), area.field_of(changed, rules)
    from_m = np.array([from_m for part, from_m in parts for _ in part.sources])
    top_m = float(max(top_m, *(source.beam.height_m for source in emitter.sources)))
    grids = area.grids(radius_m)
    return not any(edge_may_move(field, difference, from_m, changed_sites, grid, top_m) for grid in grids)


def _reaching(others: Sequence[Emitter], emitter: Emitter, radius_m: float) -> list[Emitter]:
    """Those of the others whose reach comes within a radius of the emitter's centre."""
    if not others:
        return []
    east, north, _ = emitter.centre.locate([e.centre.latitude for e in others], [e.centre.longitude for e in others])
    distances_m = np.hypot(east, north).tolist()
    return [other for other, away_m in zip(others, distances_m, strict=True) if away_m <= other.reach_m + radius_m]


def _differences(removed: Sequence[Emitter], added: Sequence[Emitter]) -> Iterator[tuple[Emitter, float]]:
    """Emitters that together give no less than the change, each with the distance in metres from which it counts."""
    unmatched = list(removed)
    for new in added:
        if (old := next((old for old in unmatched if old.centre == new.centre), None)) is None:
            yield new, 0.0
            continue
        unmatched.remove(old)
        smaller, larger = sorted((old, new), key=lambda each: each.reach_m)
        yield _within_both(old, new), 0.0
        if larger.reach_m > smaller.reach_m:
            yield larger, smaller.reach_m
    yield from ((old, 0.0) for old in unmatched)


# Every neighbour of a changed site asks for the same one.
@lru_cache(maxsize=64)
def _within_both(old: Emitter, new: Emitter) -> Emitter:
    """An emitter that gives no less than the change from old to new, as far as both reach."""
    risen, fallen = source_changes(old, new)
    return replace(new, sources=(*risen, *fallen), reach_m=min(old.reach_m, new.reach_m))
