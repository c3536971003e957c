"""The pages of one site, one antenna and one building, and what the site's page fetches and posts."""

from typing import Annotated

from fastapi import APIRouter, Form, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from daemon.access.permissions import Reader, Regulator
from daemon.access.problems import Problem
from daemon.console import timeline
from daemon.console.rendering import redirect, render, translator_for
from daemon.services import etags, listings, maps, readings, reports, status
from daemon.services.field_types import Code, Id, Text
from exposure.model.records import ANTENNA_FIELDS
from exposure.model.serialisation import as_json_value
from exposure.model.value_ranges import ANTENNA_CHOICES
from exposure.planning.proposals import POWERS
from registry_schema.models.register import Antenna
from workers.measurements import decisions

router = APIRouter()
# The fields of the antenna's form. The main ones, with whichever power is stated, are shown without unfolding.
EDITABLE_FIELDS = tuple(name for name in ANTENNA_FIELDS if name != "code")
_MAIN_FIELDS = ("height_m", "azimuth_deg", "downtilt_deg", "carriers", "frequency_mhz", "gain_dbi", "status")
_MAX_OBLIGATIONS = 10
_MAX_READINGS = 200


def form_text(value: object) -> str:
    """A value as the antenna's form shows it: a float with all its digits, and None as nothing."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


@router.get("/sites/{site_id}")
def site_page(context: Reader, site_id: Id) -> Response:
    """A site with its map, violations, obligations, antennas, protocols and timeline."""
    with context.reading() as connection:
        values = {
            "site": listings.site(connection, context, site_id),
            "antennas": sorted(listings.antennas(connection, context, site_id=site_id).items, key=lambda a: a.code),
            "violations": listings.violations(connection, context, site_id=site_id).items,
            "unproven_buildings": listings.unproven_buildings(connection, context, site_id),
            "conflicts": sorted(listings.conflicts(connection, context, site_id=site_id), key=lambda c: c.kind),
            "obligations": listings.queue(connection, context, _MAX_OBLIGATIONS, site_id=site_id).items,
            "protocols": listings.protocols(connection, context, site_id=site_id, with_predictions=False).items,
            "readings": readings.of_site(connection, context, site_id),
            "to_explain": readings.protocols_to_explain(connection, site_id),
            "timeline": timeline.latest_entries(connection, context, site_id, translator_for(context.request)),
            "assumptions": reports.assumptions(connection, site_id),
            "is_pending": status.is_pending(connection, site_id),
            "version": status.site_version(connection, site_id),
        }
    return render(context.request, "site.html", **values)


@router.get("/sites/{site_id}/stamp")
def site_version(context: Reader, site_id: Id) -> Response:
    """A digest of what the site's page shows. `site.js` polls it, and fetches the page again when it changes."""
    with context.reading() as connection:
        # This refuses a site that is not the user's to see.
        listings.site(connection, context, site_id)
        return PlainTextResponse(status.site_version(connection, site_id))


@router.get("/sites/{site_id}/map")
def site_map(context: Reader, site_id: Id) -> Response:
    """The site's antennas, zones and nearby buildings, as JSON for `site.js`."""
    with context.reading() as connection:
        language = translator_for(context.request).language
        return JSONResponse(as_json_value(maps.surroundings(connection, context, site_id, language)))


@router.get("/antennas/{antenna_id}")
def antenna_page(context: Reader, antenna_id: Id) -> Response:
    """An antenna's values in a form, which starts a what-if."""
    with context.reading() as connection:
        antenna = listings.antenna(connection, context, antenna_id)
        etag = etags.etag_of(connection, Antenna, antenna_id)
    main_fields = [name for name in POWERS if getattr(antenna, name) is not None] + list(_MAIN_FIELDS)
    return render(
        context.request,
        "antenna.html",
        antenna=antenna,
        etag=etag,
        choices=ANTENNA_CHOICES | {"rotating": ("false", "true")},
        texts={name: form_text(getattr(antenna, name)) for name in EDITABLE_FIELDS},
        main_fields=main_fields,
        other_fields=[name for name in EDITABLE_FIELDS if name not in main_fields],
    )


@router.get("/buildings")
def building_by_code(context: Reader, code: Code) -> Response:
    """Redirects to the page of the building with that code. A task's result knows buildings only by their codes."""
    with context.reading() as connection:
        if not (buildings := listings.buildings(connection, context, code=code).items):
            raise Problem(404, f"there is no building {code} that you may see")
    return redirect(f"/buildings/{buildings[0].id}")


@router.get("/buildings/{building_id}")
def building_page(context: Reader, building_id: Id) -> Response:
    """A building with its readings, its worst point, the operators' shares there, its worst case and violations."""
    with context.reading() as connection:
        building = listings.building(connection, context, building_id)
        violations = listings.violations(connection, context, building_id=building_id).items
        listed = readings.at_building(connection, context, building_id, _MAX_READINGS + 1)
    values = {"readings": listed[:_MAX_READINGS], "has_more_readings": len(listed) > _MAX_READINGS}
    return render(context.request, "building.html", building=building, violations=violations, **values)


@router.post("/sites/{site_id}/protocols/{protocol_id}/acceptance")
def accept_explanation(context: Regulator, site_id: Id, protocol_id: Id, reason: Annotated[Text, Form()]) -> Response:
    """Accepts why a protocol's readings are above their worst case, and goes back to the site."""
    with context.writing() as connection:
        decisions.accept_explanation(connection, protocol_id, reason)
    return redirect(f"/sites/{site_id}#measurements")
