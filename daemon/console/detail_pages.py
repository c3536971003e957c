"""The pages of a site, an antenna and a building."""

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from daemon.access.permissions import Reader
from daemon.access.problems import Problem
from daemon.console import timeline
from daemon.console.rendering import render, see, translator_for
from daemon.services import editing, listings, maps
from daemon.services.field_types import Code, Id
from exposure.model.records import ANTENNA_FIELDS
from exposure.model.value_ranges import ANTENNA_CHOICES
from registry_schema.database import run
from registry_schema.models.register import Antenna

router = APIRouter()
EDITABLE = tuple(name for name in ANTENNA_FIELDS if name != "code")
_USUAL = ("height_m", "azimuth_deg", "downtilt_deg", "carriers", "frequency_mhz", "gain_dbi", "status")


def as_typed(value: object) -> str:
    """A value as the antenna's form has it."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@router.get("/sites/{site_id}")
def site(context: Reader, site_id: Id) -> Response:
    with context.reading() as connection:
        values = {
            "site": listings.site(connection, context, site_id),
            "antennas": sorted(listings.antennas(connection, context, site_id=site_id), key=lambda row: row["code"]),
            "obligations": listings.queue(connection, context, 10, site_id=site_id)["items"],
            "timeline": timeline.latest_entries(connection, context, site_id, translator_for(context.request)),
            "assumptions": run(connection, "listings.assumptions", site_id=site_id).all(),
            "is_pending": run(connection, "compliance.is_pending", ids=[site_id]).scalar(),
            "stamp": run(connection, "services.stamp", site_id=site_id).scalar(),
        }
        for name in ("violations", "conflicts", "protocols"):
            values[name] = listings.rows(connection, context, name, site_id=site_id)
    return render(context.request, "site.html", **values)


@router.get("/sites/{site_id}/stamp")
def stamp(context: Reader, site_id: Id) -> Response:
    with context.reading() as connection:
        listings.site(connection, context, site_id)
        return PlainTextResponse(run(connection, "services.stamp", site_id=site_id).scalar())


@router.get("/sites/{site_id}/map")
def surroundings(context: Reader, site_id: Id) -> Response:
    with context.reading() as connection:
        return JSONResponse(maps.surroundings(connection, context, site_id))


@router.get("/antennas/{antenna_id}")
def antenna(context: Reader, antenna_id: Id) -> Response:
    with context.reading() as connection:
        found, tag = listings.antenna(connection, context, antenna_id), editing.tag_of(connection, Antenna, antenna_id)
    usual = [name for name in ("power_w", "eirp_w", "erp_w") if found[name] is not None] + list(_USUAL)
    rest = [name for name in EDITABLE if name not in usual]
    choices = ANTENNA_CHOICES | {"rotating": ("false", "true")}
    form = {"typed": {name: as_typed(found[name]) for name in EDITABLE}, "usual": usual, "rest": rest}
    return render(context.request, "antenna.html", antenna=found, tag=tag, choices=choices, **form)


@router.get("/buildings")
def building_by_code(context: Reader, code: Code) -> Response:
    with context.reading() as connection:
        if not (found := listings.rows(connection, context, "buildings", code=code)):
            raise Problem(404, f"there is no building {code} that you may see")
    return see(f"/buildings/{found[0]['id']}")


@router.get("/buildings/{building_id}")
def building(context: Reader, building_id: Id) -> Response:
    with context.reading() as connection:
        found = listings.building(connection, context, building_id)
        violations = listings.rows(connection, context, "violations", building_id=building_id)
    return render(context.request, "building.html", building=found, violations=violations)
