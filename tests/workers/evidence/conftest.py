from dataclasses import replace
from datetime import date
from functools import partial

import pytest

from tests.support.builders import home, site
from tests.support.compliance import submit


@pytest.fixture
def town_of(registry):
    """Enters sites and buildings on 1 February 2030, and goes on to noon on 1 March. `verify` must end clean."""

    def enter(sites, buildings=(), measured_on=date(2030, 1, 31)):
        registry.set_clock("2030-02-01 12:00+03")
        registry.declare_coverage()
        registry.add([replace(each, last_measured_on=measured_on) for each in sites], buildings)
        registry.settle()
        registry.set_clock("2030-03-01 12:00+03")
        return registry

    yield enter
    registry.settle()
    assert registry.differences() == []


@pytest.fixture
def town(town_of):
    """S1 at 40 W puts HOME at 0.64. It was measured on 31 January 2030, and it is now noon on 1 March."""
    return town_of([site(operator="Aster")], [home()])


@pytest.fixture
def measure(registry, cli, tmp_path):
    return partial(submit, registry, cli, tmp_path)
