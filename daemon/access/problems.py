"""A request that cannot be met, as an HTTP status and a cause."""

from collections.abc import Mapping

import psycopg
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import DataError, IntegrityError, OperationalError, TimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from daemon.access.accounts import WINDOW, TooManyAttempts
from exposure.model.errors import Refused

EXPECTED = (
    *(HTTPException, RequestValidationError, ClientDisconnect, Refused),
    *(DataError, IntegrityError, OperationalError, TimeoutError),
)
_CONSTRAINTS = {
    "antenna_one_power": "exactly one of power_w, eirp_w and erp_w must be stated",
    "antenna_power_needs_gain": "power_w needs gain_dbi or a pattern",
    "antenna_site_id_code_key": "the site has an antenna with this code already",
    "site_code_key": "there is a site with this code already",
    "building_code_key": "there is a building with this code already",
    "operator_name_key": "there is an operator with this name already",
    "building_footprint_is_geojson_polygon": "footprint must be a GeoJSON polygon in degrees, at most 0.1° across",
}


class Problem(HTTPException):
    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, cause, headers)


def problem_of(error: Exception) -> HTTPException:
    match error:
        case HTTPException():
            return error
        case RequestValidationError():
            faults = (f"{'.'.join(map(str, f['loc'][1:] or f['loc']))}: {f['msg']}" for f in error.errors()[:20])
            return Problem(422, "; ".join(faults).encode(errors="replace").decode())
        case ClientDisconnect():
            return Problem(400, "the request was cut short")
        case TooManyAttempts():
            return Problem(429, str(error), {"Retry-After": str(int(WINDOW.total_seconds()))})
        case Refused():
            return Problem(422, str(error))
        case DataError(orig=psycopg.Error() as cause) | IntegrityError(orig=psycopg.Error() as cause):
            said = _CONSTRAINTS.get(cause.diag.constraint_name or "") or cause.diag.message_primary or str(cause)
            return Problem(409 if isinstance(cause, psycopg.errors.UniqueViolation) else 422, said)
        case OperationalError() | TimeoutError():
            return Problem(503, "the database cannot be reached just now; try again", {"Retry-After": "5"})
    return Problem(500, "something failed in emfwatch; the daemon's log has the cause")
