"""The daemon proper: the relay, the sweeps and the HTTP server, in one process."""

import signal
import socket

import structlog
import uvicorn

from daemon import scheduler, web
from daemon.config import Config
from daemon.relay import Relay
from exposure.errors import Refused
from registry_schema.database import engine_for

log = structlog.get_logger()


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refused(f"cannot listen on {host} port {port}: {str(error.strerror).split(' (')[0]}") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(config: Config, listener: socket.socket) -> None:
    engine = engine_for(config.database)
    relay = Relay(engine, config.database, config.broker)
    relay.start()
    sweeps = scheduler.start(engine, relay)
    log.info("daemon listening", address=address_of(listener))
    # After its own shutdown uvicorn raises the signal again, which would skip the clean-up below.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        options = uvicorn.Config(
            web.app_for(engine, relay), log_config=None, access_log=False, timeout_graceful_shutdown=5
        )
        uvicorn.Server(options).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        sweeps.shutdown(wait=False)
        relay.stop()
