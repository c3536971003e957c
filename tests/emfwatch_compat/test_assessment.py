"""Released functions of the engine give what they gave."""

from importlib import import_module

import numba
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point
from exposure.assessment.workplaces import Stay, Workplace
from exposure.regulations import loader
from tests.support.builders import PEAK, antenna, home, site

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")

RULES = loader.load()


def test_an_exposure_is_described_as_a_dict():
    [(_, verdict)] = Calculation([site()], [home()], RULES, ReferenceData()).verdicts([home()])
    described = verdict.exposure.described()
    assert " ".join(described) == (
        "quotient latitude longitude height_m storey marginal background roof_quotient notes methods "
        "short_of_far_zone all_on_quotient ground_elevation_m"
    )
    assert described["quotient"] == pytest.approx(PEAK / 70**2, rel=1e-3)
    assert (described["notes"], described["methods"], described["short_of_far_zone"]) == ((), ("far_field",), False)


def test_a_workplace_is_described_as_a_dict():
    place, stay = Workplace(Point("ROOF", 0, 0, 2), 4), Stay(3.77, 0.1, 0.2, 20)
    assert list(import_module("exposure.workplaces").described(place, stay).items()) == [
        ("workplace", "ROOF"),
        ("e_v_m", pytest.approx(3.77)),
        ("hours", 4),
        ("flux_uw_cm2", 3.77),
        ("ceiling_quotient", 0.1),
        ("shift_quotient", 0.2),
        ("permitted_hours", 20),
    ]


def test_the_changes_between_two_emitters_say_what_has_risen_and_what_only_one_has():
    sites = [site("OLD", antenna(), antenna(code="A2", azimuth_deg=90)), site("NEW", antenna(power_w=60))]
    old, new = Calculation(sites, [], RULES, ReferenceData()).emitters.values()
    changes = import_module("exposure.leeway").changes_between(old, new)
    assert [(source.quotient, *flags) for source, *flags in changes] == [
        (pytest.approx(PEAK / 2, rel=1e-4), True, False),
        (pytest.approx(PEAK, rel=1e-4), False, True),
    ]


def test_an_old_programs_own_kernel_can_call_one_whose_parameter_has_another_name():
    halved, lanes = import_module("exposure.fastmath").halved, import_module("exposure.lanes")
    spread, pick = lanes.spread, lanes.pick
    assert numba.njit(lambda times: pick(halved(spread(times)), 0))(3.0) == pytest.approx(1 / 8, rel=1e-5)
