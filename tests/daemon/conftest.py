import pytest
from fastapi.testclient import TestClient

from daemon import web
from daemon.config import Config
from daemon.relay import Relay
from daemon.services import tasks as task_service
from tests.support.console import Clients, populate
from workers.user_tasks import runner


@pytest.fixture
def town(registry):
    populate(registry)
    return registry


@pytest.fixture
def make_clients(town, servers, monkeypatch):
    """The application in this process. A task is done as soon as it is queued, by the code that a worker runs."""
    monkeypatch.setattr(task_service, "wake", lambda _: runner.work(town.engine))

    def make(**settings):
        config = Config(database_url=town.url, broker_url=servers.broker_url, **settings)
        app = web.app_for(town.engine, Relay(town.engine, town.url, servers.broker_url), config)
        return Clients(town, app, lambda host="127.0.0.1": TestClient(app, client=(host, 1)))

    return make


@pytest.fixture
def clients(make_clients):
    return make_clients()
