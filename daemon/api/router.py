"""The API as a whole: its routes as one router, its OpenAPI description, and the form of its errors."""

import json
from http import HTTPStatus

from fastapi import APIRouter, FastAPI, Response
from fastapi.openapi.utils import get_openapi
from starlette.exceptions import HTTPException

from daemon.api import (
    antennas,
    buildings,
    compliance,
    decisions,
    listings,
    mappings,
    probes,
    response_models,
    sites,
    tasks,
)
from registry_schema.models.base import Json

PREFIX = "/api/v1"
_PROBLEM_MEDIA_TYPE = "application/problem+json"
_DESCRIPTION = """\
The register of transmitters, and where their exposure is over the limit. A quotient over 1 is over the limit.

Make a token on the console's account page, or with `emfwatch tokens add`. Listings are paged by `after` and `next`. \
A change needs the `ETag` that you read, as `If-Match`. Errors follow RFC 9457."""

router = APIRouter(prefix=PREFIX)
for module in (sites, antennas, buildings, listings, tasks, mappings, compliance, decisions, probes):
    router.include_router(module.router)


def describe(app: FastAPI) -> Json:
    """The OpenAPI document, with short operation ids, the bearer token, and RFC 9457 errors in place of FastAPI's."""
    schema = get_openapi(title="emfwatch", version="1", description=_DESCRIPTION, routes=app.routes)
    models = schema["components"]["schemas"]
    models["Problem"] = response_models.Problem.model_json_schema()
    for name in ("HTTPValidationError", "ValidationError"):
        models.pop(name, None)
    problem = {"content": {_PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}
    for operation in (operation for path in schema["paths"].values() for operation in path.values()):
        operation["operationId"] = operation["operationId"].partition("_api_v1_")[0]
        operation["responses"].pop("422", None)
        operation["responses"] |= {
            "4XX": {"description": "Refused; `detail` says why."} | problem,
            "503": {"description": "The database cannot be reached."} | problem,
        }
        for parameter in operation.get("parameters", ()):
            # A query or a header cannot say null; it is left out instead.
            if alternatives := parameter["schema"].pop("anyOf", None):
                parameter["schema"] |= alternatives[0]
    bearer = {"type": "http", "scheme": "bearer"}
    schema["components"]["securitySchemes"] = {"token": bearer, probes.SECURITY_SCHEME: bearer}
    return schema | {"security": [{"token": []}]}


def error_response(problem: HTTPException) -> Response:
    """The answer to a refused or failed request, as RFC 9457 problem details."""
    status = problem.status_code
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": problem.detail}
    return Response(json.dumps(body), status, problem.headers, _PROBLEM_MEDIA_TYPE)
