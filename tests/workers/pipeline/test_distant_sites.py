"""A worst case counts the sites that are out of reach, in the registry as in a fresh calculation."""

import math
from datetime import UTC, datetime

import pytest

from exposure.planning.comparisons import revised
from exposure.planning.proposals import Proposal
from registry_schema.circles import Circle
from registry_schema.database import repeatable_read
from tests.support.builders import PEAK, antenna, at, home, site
from workers.inputs import areas
from workers.inputs.as_of import RegisterAsOf
from workers.pipeline.verification import differences

# The reference antenna gives 3138.1 / 58.09² = 0.93 on the wall of this home, 30 m up.
HOME = home(box=(-10, 58.09, 10, 70))
# From here the reference antenna gives 0.006. Its reach is 560 m.
RING_M = math.sqrt(PEAK / 0.006)
# A stored worst case holds a margin of 0.02, and may be 0.05 too high in all.
TOO_HIGH = 0.05


def distant(number, distance_m=RING_M, **changes):
    """A site to the south of the home's wall, and aimed at it."""
    bearing = 120 + 6 * number
    east, north = distance_m * math.sin(math.radians(bearing)), 58.09 + distance_m * math.cos(math.radians(bearing))
    return site(f"D{number}", antenna(east, north, azimuth_deg=(bearing + 180) % 360, **changes))


TWENTY = [distant(number) for number in range(20)]


def worst_case(registry):
    return registry.value("SELECT worst_case FROM building_result")


def is_about(value, true):
    """Whether a worst case is an upper bound on the true one, and no more than 0.05 too high."""
    return true - 1e-3 <= value <= true + TOO_HIGH


def unproven(registry):
    return [code for (code,) in registry.sql("SELECT code FROM unproven_building JOIN site ON site.id = site_id")]


@pytest.fixture
def ringed(registry):
    registry.add([site(), *TWENTY], [HOME])
    registry.settle()
    return registry


def test_a_building_at_093_in_reach_and_105_with_twenty_more_is_not_proven(ringed):
    assert ringed.value("SELECT quotient FROM building_result") == pytest.approx(0.93, abs=1e-3)
    assert is_about(worst_case(ringed), 1.05)
    assert unproven(ringed) == ["S1"]
    assert ringed.differences() == []


def test_a_sample_counts_the_sites_that_it_does_not_read(ringed):
    with repeatable_read(ringed.engine) as connection:
        assert list(differences(connection, sample=1)) == []


def test_a_study_area_counts_distant_sites_before_and_after_a_proposal_and_before_they_are_routed(ringed):
    def fresh():
        with repeatable_read(ringed.engine) as connection:
            before = areas.load(connection, [Circle(**at(0, 60), radius_m=10)]).calculation
        after = revised(before, Proposal("another", buildings={"SHED": home("SHED", (0, -90, 5, -85), 3)}))
        return [next(calculation.verdicts([HOME]))[1].worst_case.value for calculation in (before, after)]

    assert fresh() == pytest.approx([worst_case(ringed)] * 2, abs=1e-6)
    ringed.sql("DELETE FROM site WHERE code ~ '^D1.'")
    assert all(is_about(value, 0.99) for value in fresh())


def test_the_register_as_it_was_has_the_distant_sites_of_the_time(ringed):
    moment = datetime.now(UTC)
    ringed.change("DELETE FROM site WHERE code ~ '^D1.'")
    with repeatable_read(ringed.engine) as connection:
        calculation = RegisterAsOf(connection, moment).within(Circle(**at(0, 60), radius_m=10))
    assert is_about(next(calculation.verdicts([HOME]))[1].worst_case.value, 1.05)
