"""The daemon's HTTP routes."""

from datetime import timedelta

from fastapi import FastAPI
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from daemon.metrics import RegistryCollector
from daemon.relay import Relay
from registry_schema.database import run

# A worker can answer pings and still consume nothing, so workers are judged by whether owed work moves.
_STALLED = timedelta(minutes=2)


def app_for(engine: Engine, relay: Relay) -> FastAPI:
    app = FastAPI(title="emfwatch", docs_url=None, redoc_url=None, openapi_url=None)
    registry = CollectorRegistry()
    registry.register(RegistryCollector(engine))

    @app.get("/")
    def index() -> dict[str, str]:
        return {"metrics": "/metrics", "health": "/healthz", "readiness": "/readyz"}

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/readyz")
    def readiness() -> JSONResponse:
        checks = {"database": False, "broker": relay.reaches_broker(), "relay": relay.is_listening, "workers": False}
        try:
            with engine.connect() as connection:
                backlog = run(connection, "jobs.backlog").one()
            stalled = backlog.since is not None and backlog.now - backlog.since > _STALLED and not backlog.running
            checks |= {"database": True, "workers": not stalled}
        except OperationalError:
            pass
        ready = all(checks.values())
        return JSONResponse({"status": "ok" if ready else "not ready", "checks": checks}, 200 if ready else 503)

    return app
