import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import shapely
from fastapi.testclient import TestClient

from daemon import demo, web
from daemon.access.scope import WHOLE_REGISTER
from daemon.config import Config
from daemon.relay import Relay
from daemon.services.accuracy import accuracy
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.regulations import loader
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

    with registry.engine.connect() as connection:
        assert accuracy(connection, WHOLE_REGISTER).median_db == pytest.approx(-6, abs=2)
    assert "Sites: 6 compliant, 0 violation, 1 unknown" in printed
    assert list(registry.statuses().values()) == [*["violation"] * 4, "compliant", "compliant", "not_proven"]
    registry.change(re.search(r'-c "(.+)"', printed)[1])
    assert registry.statuses()["DEMO-7"] == "compliant"


def test_the_first_sites_zones_at_80_w_stay_with_its_own_mast():
    # Alone, 80 W reaches the limit at √(2 × 3138.1) = 79 m. The nearest other mast is 255 m off.
    sites, buildings = demo.town(date(2030, 1, 1))
    first, *others = sites[0].antennas
    sites[0] = replace(sites[0], antennas=(replace(first, power_w=80), *others))
    calculation = Calculation(sites, buildings, loader.load("by-2008"), ReferenceData())
    emitter = calculation.emitters["DEMO-1"]
    [result] = calculation.zone_results([emitter])
    corners = np.vstack([shapely.get_coordinates(emitter.centre.to_metres(zone.shape)) for zone in result.zones])
    assert 79 < np.hypot(*corners.T).max() < 90
