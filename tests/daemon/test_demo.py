import re

from fastapi.testclient import TestClient

from daemon import demo, web
from daemon.config import Config
from daemon.relay import Relay
from registry_schema.database import run


def test_the_demo_ends_at_a_link_that_opens_the_console_signed_in(registry, servers, monkeypatch, capsys):
    # With no worker here, waiting for one is doing its work.
    monkeypatch.setattr(demo, "wait_until_assessed", lambda *_: registry.settle())
    with registry.engine.begin() as connection:
        run(connection, "access.note_address", url="http://testserver")
    demo.show(registry.engine)

    relay = Relay(registry.engine, registry.url, servers.broker_url)
    app = web.app_for(registry.engine, relay, Config(broker_url=servers.broker_url))
    printed = capsys.readouterr().out
    page = TestClient(app).get(printed.split()[-1]).text
    assert "demo-regulator" in page
    assert "predicted: 4, confirmed: 0" in page

    assert "Sites: 6 compliant, 0 violation, 1 unknown" in printed
    assert list(registry.statuses().values()) == [*["violation"] * 4, "compliant", "compliant", "not_proven"]
    registry.change(re.search(r'-c "(.+)"', printed)[1])
    assert registry.statuses()["DEMO-7"] == "compliant"
