"""Decides which HTTP status and message a caller gets for each exception that a route lets through."""

import psycopg
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import DataError, IntegrityError, OperationalError, TimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from daemon.access.accounts import ATTEMPT_WINDOW, TooManyAttempts
from daemon.access.problems import Problem
from exposure.model.errors import Refused
from registry_schema.guard import Reserved

# The exceptions that are no fault of emfwatch. Any other is logged with its traceback.
EXPECTED_ERRORS = (
    *(HTTPException, RequestValidationError, ClientDisconnect, Refused),
    *(DataError, IntegrityError, OperationalError, TimeoutError),
)
_MAX_FAULTS_SHOWN = 20
_MESSAGES_BY_CONSTRAINT = {
    "antenna_one_power": "exactly one of power_w, eirp_w and erp_w must be stated",
    "antenna_power_needs_gain": "power_w needs gain_dbi or a pattern",
    "antenna_site_id_code_key": "the site has an antenna with this code already",
    "site_code_key": "there is a site with this code already",
    "building_code_key": "there is a building with this code already",
    "operator_name_key": "there is an operator with this name already",
    "building_footprint_is_geojson_polygon": "footprint must be a GeoJSON polygon in degrees, at most 0.1° across",
}


def problem_of(error: Exception) -> HTTPException:
    """The status and message for an exception. An unexpected one is a 500 that tells nothing of its cause."""
    match error:
        case HTTPException():
            return error
        case RequestValidationError():
            faults = (
                f"{'.'.join(map(str, fault['loc'][1:] or fault['loc']))}: {fault['msg']}"
                for fault in error.errors()[:_MAX_FAULTS_SHOWN]
            )
            # A field's name comes from the request, and may hold a lone surrogate that UTF-8 cannot encode.
            return Problem(422, "; ".join(faults).encode(errors="replace").decode())
        case ClientDisconnect():
            return Problem(400, "the request was cut short")
        case TooManyAttempts():
            return Problem(429, str(error), {"Retry-After": str(int(ATTEMPT_WINDOW.total_seconds()))})
        case Reserved():
            return Problem(403, str(error))
        case Refused():
            return Problem(422, str(error))
        case DataError(orig=psycopg.Error() as cause) | IntegrityError(orig=psycopg.Error() as cause):
            message = _MESSAGES_BY_CONSTRAINT.get(cause.diag.constraint_name or "") or cause.diag.message_primary
            return Problem(409 if isinstance(cause, psycopg.errors.UniqueViolation) else 422, message or str(cause))
        case OperationalError() | TimeoutError():
            return Problem(503, "the database cannot be reached just now; try again", {"Retry-After": "5"})
    return Problem(500, "something failed in emfwatch; the daemon's log has the cause")
