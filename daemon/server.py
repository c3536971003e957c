"""`emfwatch daemon`: the relay, the sweeps and the HTTP server, in one process."""

import signal
import socket
import sys

import structlog
import uvicorn
from sqlalchemy import Engine

from daemon import scheduler, web
from daemon.access import accounts
from daemon.config import Config
from daemon.relay import Relay
from daemon.services import tasks
from exposure.model.errors import Refused
from registry_schema.database import engine_for, run

log = structlog.get_logger()
_TASK_SWEEP_S = 3


def listen(host: str, port: int) -> socket.socket:
    """A socket that listens on this host and port, or a refusal that says why it cannot."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refused(f"cannot listen on {host} port {port}: {str(error.strerror).split(' (')[0]}") from None


def address_of(listener: socket.socket) -> str:
    """The socket's own address, as an HTTP URL."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(config: Config, listener: socket.socket) -> None:
    """Runs the daemon on this socket until SIGINT or SIGTERM."""
    engine = engine_for(config.database)
    relay = Relay(engine, config.database, config.broker)
    relay.start()
    sweeps = scheduler.start(engine, relay)
    # The pages have a pool of their own, so that a crowd of visitors cannot keep the relay from the database.
    app = web.app_for(engine_for(config.database), relay, config)
    sweeps.add_job(tasks.sweep, "interval", [engine, app.state.broker], seconds=_TASK_SWEEP_S)
    _announce(engine, config, listener)
    log.info("daemon listening", address=address_of(listener))
    # After its own shutdown uvicorn raises the signal again, which would skip the clean-up below.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        options = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5)
        uvicorn.Server(options).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        sweeps.shutdown(wait=False)
        relay.stop()


def _announce(engine: Engine, config: Config, listener: socket.socket) -> None:
    """Records the console's address for sign-in links, and offers a link if no administrator has a password yet."""
    own_address = address_of(listener).replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
    with engine.begin() as connection:
        run(connection, "access.note_address", url=config.public_url or own_address)
        link = accounts.first_link(connection)
    if link and config.log_json:
        # This output is kept and read by others, and the link is as good as a password.
        log.warning("no administrator has a password yet; `emfwatch users link admin` prints a sign-in link")
    elif link:
        print(f"No administrator has a password yet. This link signs one in, once:\n  {link}", file=sys.stderr)
