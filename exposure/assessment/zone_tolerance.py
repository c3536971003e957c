"""Decides whether a site's zones still keep their accuracy after its neighbours have changed.

They do if the quotient has moved by no more than ZONE_TOLERANCE wherever an edge can lie, before or after.
`kernels.zone_edges` searches for a place where it has moved by more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from exposure.assessment.change_bounds import source_changes
from exposure.assessment.emitters import Emitter
from exposure.assessment.zone_grids import ZoneArea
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
    # Zones that were drawn for the site alone have no tolerance.
    if not emitter.sources or not any(not source.idle for other in (*stayed, *removed) for source in other.sources):
        return False
    if any(other.background or any(source.idle for source in other.sources) for other in (*removed, *added)):
        return False
    if not (parts := [(part, from_m) for part, from_m in _differences(removed, added) if part.sources]):
        return True
    area = ZoneArea(emitter, terrain)
    field, changed_field = area.field(neighbours, rules), area.field_of([part for part, _ in parts], rules)
    from_m = np.array([from_m for part, from_m in parts for _ in part.sources])
    top_m = float(max(top_m, *(source.beam.height_m for source in emitter.sources)))
    return not any(edge_may_move(field, changed_field, from_m, grid, top_m) for grid in area.grids())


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
