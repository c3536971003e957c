from datetime import date
from functools import partial

import pytest

from tests.support.builders import home, site
from tests.support.compliance import submit


@pytest.fixture
def town(registry):
    """S1 at 40 W puts HOME at 0.64. It was measured on 31 January 2030, and it is now noon on 1 March."""
    registry.set_clock("2030-02-01 12:00+03")
    registry.declare_coverage()
    registry.add([site(operator="Aster", last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    registry.set_clock("2030-03-01 12:00+03")
    yield registry
    registry.settle()
    assert registry.differences() == []


@pytest.fixture
def measure(registry, cli, tmp_path):
    return partial(submit, registry, cli, tmp_path)
