"""The released function for a parked site's state gives its released result."""

import hashlib
from uuid import UUID

import pytest

from exposure.model.records import Site
from tests.support.builders import site

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")


def test_the_state_of_a_parked_site_is_a_dict():
    from workers.parking import state_of
    from workers.snapshots import Freezer
    from workers.trials import Crash

    problems = ["the calculation failed: it hung"]
    assert state_of(Site(code="S1", antennas=()), Crash("it hung"), freezer=Freezer()) == {"problems": problems}
    state = state_of(site(), Crash("it hung"), Freezer())
    snapshot = b'{"antennas": [], "background": null, "parked": "it hung", "patterns": {}}'
    assert state.pop("area").startswith("((27.5")
    assert state == {
        "problems": problems,
        "latitude": pytest.approx(53.9),
        "longitude": pytest.approx(27.56),
        **dict.fromkeys(["radius_m", "spread_m", "reach_m"], pytest.approx(0, abs=1e-6)),
        "snapshot": UUID(bytes=hashlib.sha256(snapshot).digest()[:16]),
    }
