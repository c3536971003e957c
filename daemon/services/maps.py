"""What the maps draw."""

from collections.abc import Mapping

import shapely
from sqlalchemy import Connection

from daemon.access.permissions import RequestContext
from daemon.services import listings
from registry_schema import records
from registry_schema.database import run
from registry_schema.models.base import Json

MOST_ZOOM = 19
MOST_BUILDINGS = 3000
# Sites within a square of about this many pixels are one mark.
_CELL_PX, _TILE_PX, _MOST_CELLS_ACROSS = 48, 256, 48


def clusters(connection: Connection, context: RequestContext, bounds: Mapping[str, float], zoom: int) -> list[Json]:
    """However many sites there are, a screenful of marks. A small one lists its sites."""
    widest_deg = max(bounds["east"] - bounds["west"], bounds["north"] - bounds["south"])
    cell_deg = max(360 / 2**zoom * _CELL_PX / _TILE_PX, widest_deg / _MOST_CELLS_ACROSS)
    scope = {"operator_id": context.operator_id, "cell_deg": cell_deg, "is_closest": zoom >= MOST_ZOOM}
    found = [dict(row) for row in run(connection, "overview.clusters", **bounds, **scope).mappings()]
    ids = [key for cluster in found for key in cluster["ids"] or ()]
    named = {row["id"]: dict(row) for row in run(connection, "overview.named", ids=ids).mappings()}
    return [{"members": [named[key] for key in cluster.pop("ids") or ()]} | cluster for cluster in found]


def zones(connection: Connection, site: Json) -> Json:
    own = {"site": site["code"], "rules": run(connection, "services.rules").one().name}
    features = [
        _feature(shapely.geometry.mapping(zone.shape), own | {"kind": zone.kind, "height_m": zone.height_m})
        for zone in records.zones(connection, site["id"])
    ]
    return {"type": "FeatureCollection", "features": features}


def surroundings(connection: Connection, context: RequestContext, site_id: int) -> Json:
    """The buildings over the limit come first, and then the nearest."""
    site = listings.site(connection, context, site_id)
    near = run(connection, "services.buildings_near", site_id=site_id, limit=MOST_BUILDINGS).all()
    shown = ("id", "code", "latitude", "longitude", "height_m", "azimuth_deg", "frequency_mhz")
    antennas = listings.antennas(connection, context, site_id=site_id)
    return {
        "antennas": [{name: row[name] for name in shown} for row in antennas if row["status"] != "dismantled"],
        "buildings": [
            _feature(row.footprint, {"id": row.id, "code": row.code, "quotient": row.quotient, "pending": row.stale})
            for row in near
        ],
        "is_cut": len(near) == MOST_BUILDINGS,
        "is_assessed": site["status"] != "unknown",
        "zones": zones(connection, site)["features"],
    }


def _feature(geometry: object, properties: Json) -> Json:
    return {"type": "Feature", "properties": properties, "geometry": geometry}
