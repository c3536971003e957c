import itertools
import json
import os
import sys
from dataclasses import dataclass

import pytest
import redis
import structlog
from hypothesis import HealthCheck, settings

from daemon import embedded
from daemon.cli import main
from daemon.paths import DataPaths
from registry_schema.database import connect, engine_for
from registry_schema.migrate import migrate
from tests.support.debian import servers as start_debian_servers
from tests.support.processes import Shell, clean_environment
from tests.support.receivers import Mailbox, Receiver
from tests.support.registry import Registry

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
_numbers = itertools.count()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the later seeds of each sweep, and each test that uses a server's fixture, before `-m` selects by marks."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= 2:
            item.add_marker(pytest.mark.later_seed)
        if {"servers", "debian_servers", "bare_shell", "mailbox", "make_receiver"} & set(item.fixturenames):
            item.add_marker(pytest.mark.server)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("EMFWATCH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("EMFWATCH_DATA_DIR", str(tmp_path / "no-servers"))
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """PostgreSQL, with a migrated database to copy, and Valkey."""
    paths = DataPaths(tmp_path_factory.mktemp("servers"))
    with embedded.claimed(paths), embedded.postgres(paths), embedded.valkey(paths):
        engine = engine_for(paths.database_url)
        migrate(engine, "Europe/Minsk")
        engine.dispose()
        yield paths


@pytest.fixture(scope="session")
def debian_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("debian")


@pytest.fixture(scope="session")
def debian_servers(debian_folder):
    with start_debian_servers(debian_folder) as servers:
        yield servers


@pytest.fixture
def debian(debian_servers):
    """Debian's servers, with the roles and an empty database."""
    debian_servers.create()
    yield debian_servers
    debian_servers.drop()


@pytest.fixture
def make_database(servers):
    made = []

    def make(template="emfwatch"):
        name = f"test_{next(_numbers)}"
        with connect(servers.url_of("postgres", "postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} OWNER emfwatch")
        made.append((name, Registry(servers.url_of(name), engine_for(servers.url_of(name)))))
        return made[-1][1]

    yield make
    with connect(servers.url_of("postgres", "postgres"), autocommit=True) as connection:
        for name, registry in made:
            registry.engine.dispose()
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def registry(make_database, monkeypatch):
    registry = make_database()
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", registry.url)
    return registry


@pytest.fixture
def broker(servers):
    with redis.Redis(unix_socket_path=str(servers.broker_socket)) as client:
        client.flushall()
        yield client


@pytest.fixture
def shell(servers, registry, broker, tmp_path):
    """The installed command, told of outside servers."""
    shell = Shell(
        clean_environment(EMFWATCH_DATABASE_URL=registry.url, EMFWATCH_BROKER_URL=servers.broker_url), tmp_path
    )
    yield shell
    shell.close()


@pytest.fixture
def bare_shell(tmp_path):
    """The installed command, with nothing but a data folder."""
    shell = Shell(clean_environment(EMFWATCH_DATA_DIR=str(tmp_path / "data")), tmp_path)
    yield shell
    shell.close()


@dataclass
class Outcome:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process, which saves a second or two a call."""

    def invoke(*arguments, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["emfwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        outcome = Outcome(*capsys.readouterr())
        assert ended.value.code == status, outcome
        return outcome

    return invoke


@pytest.fixture
def mailbox():
    mailbox = Mailbox()
    yield mailbox
    mailbox.close()


@pytest.fixture
def make_receiver():
    made = []
    yield lambda: made.append(Receiver()) or made[-1]
    for receiver in made:
        receiver.close()
