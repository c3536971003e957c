"""Loads the rest of the register for a calculation on a part of it: the other sites on the air within 50 km.

A worst case counts them all. Their places and reaches are read at once, from the site versions that routing keeps.
Their antennas are read from their snapshots, and only if a building turns out to be near the limit.
"""

from collections.abc import Collection, Sequence
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from exposure.assessment.emitters import Emitter
from exposure.assessment.worst_case.distant_sites import DISTANT_RADIUS_M, NO_OTHER_SITES, OtherSites
from exposure.model.geodesy import Frame
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.inputs.snapshots import load_snapshots, routed_rules

_FIGURES = ("latitude", "longitude", "spread_m", "reach_m")
# One site of the query `distant_sites.on_air`.
_PACKED_SITE = np.dtype([*((name, ">f8") for name in _FIGURES), ("site_id", ">i8"), ("snapshot", "V16")])
# A building may stick out of the circle that it touches. `routines/27_distant_sites.sql` has this figure too.
SEARCH_RADIUS_M = DISTANT_RADIUS_M + 2000


def other_sites(
    connection: Connection, circles: Collection[Circle] | None, own_ids: Collection[int] | None
) -> OtherSites:
    """The sites on the air within 50 km of the circles, as last routed, but for those with `own_ids`.

    None means everywhere, or all sites. A caller that reads the live register must have every site with an unrouted
    change among its own. The result outlives the connection's transaction.
    """
    if own_ids is None or (circles is not None and not circles):
        return NO_OTHER_SITES
    packed = run(connection, "distant_sites.on_air", **search_bounds(circles)).scalar()
    sites = np.frombuffer(packed or b"", _PACKED_SITE)
    sites = sites[~np.isin(sites["site_id"], list(own_ids))]
    if not len(sites):
        return NO_OTHER_SITES
    # A fixed order makes rounding independent of the order of rows.
    sites = sites[np.lexsort([sites[name] for name in _FIGURES])]
    engine, (rules_digest, rules) = connection.engine, routed_rules(connection)

    def load(positions: Sequence[int]) -> list[Emitter]:
        digests = {key: UUID(bytes=digest) for *_, key, digest in sites[list(positions)].tolist()}
        # A snapshot never changes, so any later transaction reads the same.
        with engine.connect() as later:
            snapshots = load_snapshots(later, digests, rules_digest, rules)
        return [snapshot.live for snapshot in snapshots if snapshot.live]

    latitude, longitude, spread_m, reach_m = (sites[name].astype(float) for name in _FIGURES)
    return OtherSites(latitude, longitude, spread_m, reach_m, load)


def search_bounds(circles: Collection[Circle] | None) -> dict[str, float]:
    """A query's `west`, `south`, `east` and `north` for all within SEARCH_RADIUS_M of the circles, or for the earth."""
    boxes = [Frame(c.latitude, c.longitude).bounds(c.radius_m + SEARCH_RADIUS_M) for c in circles or ()]
    wests, souths, easts, norths = zip(*boxes or [(-180.0, -90.0, 180.0, 90.0)], strict=True)
    return {"west": min(wests), "south": min(souths), "east": max(easts), "north": max(norths)}
