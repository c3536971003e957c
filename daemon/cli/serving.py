"""Commands that run emfwatch: all of it (`up`) or one process (`daemon`, `worker`); and `migrate` and `db-url`."""

import os
from typing import Annotated
from urllib.parse import parse_qs, urlsplit

import typer

from daemon import config, logs
from exposure.model.errors import Refused

app = typer.Typer()

Host = Annotated[str, typer.Option(envvar="EMFWATCH_HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(envvar="EMFWATCH_PORT", min=0, max=65535, help="0 takes any free port.")]
Workers = Annotated[
    int | None, typer.Option(envvar="EMFWATCH_WORKERS", min=1, help="Processes; by default one a core.")
]
_HOST, _PORT = "127.0.0.1", 8470


@app.command()
def up(
    demo: Annotated[bool, typer.Option("--demo", help="Load a synthetic town and show four changes.")] = False,
    host: Host = _HOST,
    port: Port = _PORT,
    rules: Annotated[str | None, typer.Option(envvar="EMFWATCH_RULES", help="A rule set's name or file.")] = None,
    workers: Workers = None,
) -> None:
    """Run everything in the foreground."""
    from daemon import supervisor
    from daemon.cli.support.connection import explained
    from daemon.demo import show
    from exposure.regulations import loader

    settings = _prepare_process()
    rule_set = loader.load(rules) if rules else None
    with explained(settings):
        supervisor.up(settings, host, port, workers or _cores(), rule_set, show if demo else None)


@app.command()
def daemon(host: Host = _HOST, port: Port = _PORT) -> None:
    """Run the relay, the sweeps and the HTTP server."""
    from daemon import server

    settings = _prepare_process()
    _require_migrated()
    server.serve(settings, server.listen(host, port))


@app.command()
def worker(workers: Workers = None) -> None:
    """Run Celery workers."""
    from workers.worker import serve

    settings = _prepare_process()
    _require_migrated()
    serve(settings.database, settings.broker, workers or _cores())


@app.command()
def migrate() -> None:
    """Create the schema, or bring it up to this version."""
    from daemon.cli.support.connection import explained
    from daemon.cli.support.output import note
    from registry_schema.database import engine_for
    from registry_schema.migrate import migrate

    settings = _prepare_process()
    with explained(settings):
        migrate(engine_for(settings.database), settings.time_zone)
    note("The database is up to date.")


@app.command()
def db_url() -> None:
    """Print a URL that psql and psycopg accept."""
    from registry_schema.database import libpq_url

    print(libpq_url(config.load().database))


def _prepare_process() -> config.Config:
    """Loads the settings, and sets up logging and the environment for a process that keeps running."""
    settings = config.load()
    logs.configure(settings.log_json)
    # Celery would prefer these, if another application has set them, to the broker that it is given.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    if settings.broker_url:
        settings.broker_url = checked_broker(settings.broker_url)
    return settings


def checked_broker(url: str) -> str:
    """The broker's URL, which must be Redis's. Over TLS the certificate is checked, unless the URL says otherwise.

    Left to itself, Celery takes an unknown URL for RabbitMQ's, and over TLS accepts any certificate.
    """
    try:
        parts = urlsplit(url)
        is_redis = parts.scheme in ("redis", "rediss", "redis+socket") and parts.port != 0
    except ValueError:
        is_redis = False
    if not is_redis:
        raise Refused("EMFWATCH_BROKER_URL is not a Redis URL such as redis://:password@host:6379/0")
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parse_qs(parts.query):
        return f"{url}{'&' if parts.query else '?'}ssl_cert_reqs=required"
    return url


def _cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _require_migrated() -> None:
    """Refuses a database whose schema or engine version is not this program's."""
    from daemon.cli.support.connection import reading
    from registry_schema.migrate import require_same_engine

    with reading() as connection:
        require_same_engine(connection)
