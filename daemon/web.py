"""Puts together the daemon's HTTP application: the API, the console, and the routes for metrics and health."""

from datetime import timedelta
from functools import cache

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from daemon.access import error_handling
from daemon.access.middleware import SecurityMiddleware
from daemon.access.permissions import MONITORS, OPEN
from daemon.api import router
from daemon.config import Config
from daemon.console import assets, detail_pages, list_pages, login, overview, rendering, task_pages, users
from daemon.console.importing import mapping_pages
from daemon.console.importing import pages as import_pages
from daemon.metrics import RegistryCollector
from daemon.relay import Relay
from daemon.services import status
from workers import broker

# A worker can answer pings and still consume nothing, so workers are judged by whether queued work moves.
_STALLED_AFTER = timedelta(minutes=2)


def app_for(engine: Engine, relay: Relay, config: Config) -> FastAPI:
    """The FastAPI application, with every route, the security middleware and the handlers for errors."""
    app = FastAPI(title="emfwatch", docs_url=None, redoc_url=None, openapi_url=None)
    registry = CollectorRegistry()
    registry.register(RegistryCollector(engine))

    app.state.engine, app.state.config, app.state.broker = engine, config, broker.app_for(config.broker)
    app.add_middleware(SecurityMiddleware, config=config)
    for error in (*error_handling.EXPECTED_ERRORS, Exception):
        app.add_exception_handler(error, _error_response)
    app.include_router(router.router)
    for part in (assets, login, users, overview, list_pages, detail_pages, task_pages, import_pages, mapping_pages):
        app.include_router(part.router, include_in_schema=False)
    openapi_document = cache(lambda: router.describe(app))

    @app.get(f"{router.PREFIX}/openapi.json", dependencies=[OPEN], include_in_schema=False)
    def description() -> JSONResponse:
        return JSONResponse(openapi_document())

    @app.get("/metrics", dependencies=[MONITORS], include_in_schema=False)
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/healthz", dependencies=[OPEN], include_in_schema=False)
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/readyz", dependencies=[OPEN], include_in_schema=False)
    def readiness() -> JSONResponse:
        checks = {"database": False, "broker": relay.reaches_broker(), "relay": relay.is_listening, "workers": False}
        try:
            with engine.connect() as connection:
                backlog = status.backlog(connection)
            stalled = backlog.since is not None and backlog.now - backlog.since > _STALLED_AFTER and not backlog.running
            checks |= {"database": True, "workers": not stalled}
        except OperationalError:
            pass
        ready = all(checks.values())
        return JSONResponse({"status": "ok" if ready else "not ready", "checks": checks}, 200 if ready else 503)

    return app


def _error_response(request: Request, error: Exception) -> Response:
    """The reply to an error: JSON for programs, and a page for a browser."""
    problem = error_handling.problem_of(error)
    is_for_programs = request.url.path.startswith(("/api/", "/metrics"))
    return router.error_response(problem) if is_for_programs else rendering.error_page(request, problem)
