"""The part of `routing` that keeps stored worst cases true while sites out of their reach change.

A worst case counts every site within 50 km, and no change can have all those buildings assessed again. So each drift
area keeps its drift: the sum of a bound on what each change can do there from beyond its reach. A worst case holds a
margin for some drift, and its building is stale once the area's has grown by more than that.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, replace

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from exposure.assessment.building_tolerance import parts_changed
from exposure.assessment.worst_case.buildings import MARGIN
from exposure.assessment.worst_case.distant_sites import DISTANT_RADIUS_M, peak_beyond_reach
from exposure.model.doubts import ACCURATE_FROM
from exposure.model.geodesy import Floats, Frame, earth_centred_m
from exposure.regulations.rules import RuleSet
from registry_schema.circles import Circle
from registry_schema.database import array_of, run
from workers.compliance.audit_log import ChangeContext
from workers.inputs.distant_sites import SEARCH_RADIUS_M, search_bounds
from workers.inputs.snapshots import load_snapshots, routed_rules
from workers.pipeline import event_queue
from workers.pipeline.site_versions import OnAir, VersionChange

# A worst case well under the limit need only be an upper bound. So when its margin is used up, it is raised by this
# once, and its building is spared until that is used up too.
_EXTENSION = 0.03
# One area of the query `distant_sites.areas`.
_PACKED_AREA = np.dtype([("latitude", ">f8"), ("longitude", ">f8"), ("radius_m", ">f8"), ("id", ">i8")])
# The part of a site's strength that has come or gone.
_Part = tuple[OnAir, float]


def cover(connection: Connection, building_ids: Collection[int] | None) -> None:
    """Sees that each of these buildings, or with None each of all, lies within its drift area."""
    if building_ids is None or building_ids:
        run(connection, "distant_sites.cover_buildings", ids=None if building_ids is None else array_of(building_ids))


def add(
    connection: Connection,
    changes: Mapping[int, VersionChange],
    edited_ids: Collection[int],
    change_context: ChangeContext,
) -> None:
    """Adds these changes, by site id, to the drift of the areas around, and enqueues the buildings that go stale.

    Of the sites with `edited_ids`, only the antennas that have changed count. Finding those runs the engine, so any
    other site counts as gone and come again.
    """
    circles = [Circle.at(site) for change in changes.values() for site in change if site]
    packed = run(connection, "distant_sites.areas", **search_bounds(circles)).scalar() if circles else None
    if not packed:
        return
    areas, rules = np.frombuffer(packed, _PACKED_AREA), routed_rules(connection)[1]
    areas = areas[np.argsort(areas["latitude"])]
    falls, rises = zip(*_parts(connection, changes, edited_ids), strict=True)
    bounds = np.maximum(_most_given(filter(None, falls), areas, rules), _most_given(filter(None, rises), areas, rules))
    if not bounds.any():
        return
    ids = array_of(areas["id"][bounds > 0].tolist())
    run(connection, "distant_sites.add_drift", ids=ids, bounds=array_of(bounds[bounds > 0].tolist()))
    stale = run(connection, "distant_sites.expire", ids=ids, extension=_EXTENSION, under=ACCURATE_FROM, margin=MARGIN)
    _enqueue(connection, stale.scalars().all(), change_context)


def enqueue_overtaken(connection: Connection, building_ids: list[int], change_context: ChangeContext) -> None:
    """Enqueues again those of these buildings, just stored, whose margin was used up while their job ran."""
    _enqueue(connection, run(connection, "distant_sites.overtaken", ids=building_ids).scalars().all(), change_context)


def _parts(
    connection: Connection, changes: Mapping[int, VersionChange], edited_ids: Collection[int]
) -> Iterator[tuple[_Part | None, _Part | None]]:
    """For each change, what has gone of the old site and what has come of the new one."""
    digest, rules = routed_rules(connection)
    for site_id, (old, new) in changes.items():
        fallen = risen = 1.0
        if old and new and site_id in edited_ids:
            [before], [after] = (load_snapshots(connection, {site_id: s.snapshot}, digest, rules) for s in (old, new))
            if before.live and after.live:
                risen, fallen = parts_changed(before.live, after.live)
        yield (old, fallen) if old else None, (new, risen) if new else None
        if old and new and (old.latitude, old.longitude) != (new.latitude, new.longitude):
            # With its centre, the whole site may have crossed the line beyond which nothing counts.
            yield _at_the_edge(old), _at_the_edge(new)


def _at_the_edge(site: OnAir) -> _Part:
    """A part that gives everywhere as much as the whole site does at DISTANT_RADIUS_M, in units of the relevance."""
    part = min((site.reach_m / max(DISTANT_RADIUS_M - site.spread_m, 1)) ** 2, 1)
    return replace(site, spread_m=0, reach_m=SEARCH_RADIUS_M), part


def _most_given(parts: Iterable[_Part], areas: NDArray[np.void], rules: RuleSet) -> Floats:
    """The most that these parts of sites can give together in each area, out of their reach. Areas are by latitude."""
    latitudes, radii_m = areas["latitude"].astype(float), areas["radius_m"].astype(float)
    places_m, bounds = earth_centred_m(latitudes, areas["longitude"].astype(float)), np.zeros(len(areas))
    widest_m = float(radii_m.max())
    for site, part in parts:
        _, south, _, north = Frame(site.latitude, site.longitude).bounds(SEARCH_RADIUS_M + widest_m)
        band = slice(*np.searchsorted(latitudes, [south, north]))
        apart_m = np.linalg.norm(places_m[band] - earth_centred_m(site.latitude, site.longitude), axis=1)
        peaks = peak_beyond_reach(site.reach_m, site.spread_m, apart_m - radii_m[band], rules)
        bounds[band] += np.where(apart_m - radii_m[band] <= SEARCH_RADIUS_M, part * peaks, 0)
    return bounds


def _enqueue(connection: Connection, building_ids: Collection[int], change_context: ChangeContext) -> None:
    """Marks the buildings stale and enqueues their tiles. Many are bulk work, so that no edit waits for them."""
    if not building_ids:
        return
    ids, is_bulk = array_of(building_ids), change_context.bulk or len(building_ids) > event_queue.BULK_THRESHOLD
    run(connection, "routing.mark_stale", ids=ids)
    context = asdict(replace(change_context, bulk=is_bulk))
    run(connection, "routing.enqueue_jobs", building_ids=ids, site_ids="{}", changed_site_ids="{}", **context)
    run(connection, "routing.wake")
