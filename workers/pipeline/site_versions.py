"""The part of `routing` that records each site as it is on the air, in `site_version`.

The current versions are the index of distant sites. Former ones are kept, so that a building's result can name all the
distant sites that it counted by one number: the latest version at the time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import Connection

from registry_schema.database import array_of, run, to_json


@dataclass(frozen=True)
class OnAir:
    """A site's snapshot, with the centre and radii of its emitter as it radiates today: planned antennas are off."""

    snapshot: UUID
    latitude: float
    longitude: float
    spread_m: float
    reach_m: float


# A site before and after a change. None is a site with nothing on the air.
VersionChange = tuple[OnAir | None, OnAir | None]


def record(connection: Connection, sites: Mapping[int, OnAir | None]) -> dict[int, VersionChange]:
    """Adds a version for each of these sites that differs from its current one, and gives those changes by site id."""
    rows = run(connection, "distant_sites.current_versions", site_ids=array_of(sites))
    current = {r.site_id: OnAir(r.snapshot, r.latitude, r.longitude, r.spread_m, r.reach_m) for r in rows}
    changes = {site_id: (current.get(site_id), new) for site_id, new in sites.items() if new != current.get(site_id)}
    if changes:
        run(connection, "distant_sites.end_versions", site_ids=array_of(changes))
        versions = [{"site_id": site_id, **(vars(new) if new else {})} for site_id, (_, new) in changes.items()]
        run(connection, "distant_sites.add_versions", rows=to_json(versions))
    return changes
