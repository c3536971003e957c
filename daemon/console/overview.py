"""The front page: the dashboard, and the map of all sites."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from daemon.access.permissions import Reader
from daemon.console.rendering import render
from daemon.services import coverage, maps
from daemon.services.overview import UPCOMING_DAYS, overview
from exposure.model.serialisation import as_json_value

router = APIRouter()
Degrees = Annotated[float, Query(ge=-180, le=180)]


@router.get("/")
def overview_page(context: Reader) -> Response:
    """The dashboard, of the whole register or of the user's operator."""
    with context.reading() as connection:
        figures, extent = overview(connection, context), as_json_value(maps.extent(connection, context))
    return render(context.request, "overview.html", overview=figures, extent=extent, upcoming_days=UPCOMING_DAYS)


@router.get("/map")
def map_clusters(
    context: Reader,
    south: Degrees = -90,
    west: Degrees = -180,
    north: Degrees = 90,
    east: Degrees = 180,
    zoom: Annotated[int, Query(ge=0, le=maps.MAX_ZOOM)] = 0,
) -> Response:
    """The clusters of sites in the map's present view, as JSON for `country.js`."""
    with context.reading() as connection:
        clusters = maps.clusters(connection, context, maps.Bounds(south, west, north, east), zoom)
    return JSONResponse(as_json_value(clusters))


@router.get("/map/coverage")
def map_coverage(
    context: Reader, south: Degrees = -90, west: Degrees = -180, north: Degrees = 90, east: Degrees = 180
) -> Response:
    """The declared coverage and the holes in the map's present view, as JSON for `country.js`."""
    with context.reading() as connection:
        return JSONResponse(as_json_value(coverage.declared_map(connection, (west, min(south, north), east, north))))
