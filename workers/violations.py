"""Opens and resolves violations so that they match the latest exposure."""

from collections.abc import Collection, Sequence

import structlog
from sqlalchemy import Connection

from registry_schema.database import run, to_json
from registry_schema.models.base import Json

log = structlog.get_logger()


def reconcile(connection: Connection, building_ids: Collection[int], found: Sequence[Json]) -> None:
    """`found` has a site_id, building_id and share for every violation that these buildings now have."""
    rows = to_json(found)
    for row in run(connection, "violations.resolve_others", building_ids=list(building_ids), found=rows):
        log.info("violation resolved", site=row.site_code, building=row.building_code)
    if found:
        for row in run(connection, "violations.open_or_update", found=rows):
            if row.opened:
                log.info("violation predicted", site=row.site_code, building=row.building_code)
