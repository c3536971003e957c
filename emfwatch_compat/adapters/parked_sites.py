"""The released function that gave a parked site's state as a dict."""

from typing import Any

from exposure.model.records import Site
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline.placement import place_parked
from workers.runtime.isolation import Crash


def state_of(site: Site, crash: Crash, snapshot_writer: SnapshotWriter) -> dict[str, Any]:
    placed = place_parked(site, crash, snapshot_writer)
    if placed.reach is None:
        return {"problems": placed.problems}
    extent = {"spread_m": placed.spread_m, "reach_m": placed.reach.radius_m, "snapshot": placed.snapshot}
    return {"problems": placed.problems, **placed.reach.parameters(), **extent}
