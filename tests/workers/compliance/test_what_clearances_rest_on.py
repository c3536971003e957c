"""Which changes a clearing measurement survives, whether they come before its protocol is imported or after.

The low home has a worst case of 1.19 from an antenna with no tilt stated. The tall one has a quotient of 1.28 at 80 W.
"""

import math
from functools import partial

import pytest

from exposure.planning.proposals import Proposal
from registry_schema.database import repeatable_read
from tests.support.builders import antenna, home, site
from tests.support.compliance import indoors, obligations_due, plan_rows, submit
from workers.scenarios import proposal_builder
from workers.scenarios.what_if import Options, outcomes

SCENES = {
    "unproven": (antenna(downtilt_deg=None), home(box=(-10, 50, 10, 62), height_m=18), range(1, 7), "not_proven"),
    "violation": (antenna(power_w=80, downtilt_deg=None), home(), range(1, 13), "violation"),
}
FIRST_ROOF = "UPDATE building SET roof = 'concrete'"


@pytest.fixture
def town(registry):
    registry.set_clock("2030-03-01 12:00+03")
    registry.declare_coverage()
    return registry


@pytest.fixture(params=SCENES)
def scene(request, town, cli, tmp_path):
    """A function that imports clearing readings of 1 March, and the status without them. It is now 6 March."""
    source, building, storeys, status = SCENES[request.param]
    town.add([site("S1", source)], [building])
    town.settle()
    town.set_clock("2030-03-06 12:00+03")
    return partial(submit, town, cli, tmp_path, *indoors(storeys, 1), measured_on="2030-03-01"), status


def what_if(registry, change):
    with repeatable_read(registry.engine) as connection:
        proposal = proposal_builder.with_change(connection, Proposal("test"), change)
        return outcomes(connection, [proposal], Options())[0]


@pytest.mark.parametrize("is_imported_first", [True, False])
@pytest.mark.parametrize(
    ("changes", "survives"),
    [
        ([FIRST_ROOF], True),
        (["UPDATE antenna SET electrical_downtilt_deg = 0"], True),
        ([FIRST_ROOF, "UPDATE building SET roof = 'tiles'"], False),
        (["UPDATE building SET height_m = height_m - 0.1", FIRST_ROOF], False),
        (["UPDATE building SET status = 'demolished'", "UPDATE building SET status = 'existing'"], False),
    ],
)
def test_readings_survive_only_what_restates(town, scene, changes, survives, is_imported_first):
    measure, status = scene
    if is_imported_first:
        measure()
    for change in changes:
        town.change(change)
    if not is_imported_first:
        measure()
    assert (town.statuses(), town.differences()) == ({"S1": "compliant" if survives else status}, [])


def test_a_demolition_and_a_rebuilding_end_a_clearance_though_the_daemon_was_down_between_them(town, scene):
    measure, status = scene
    measure()
    town.sql("UPDATE building SET status = 'demolished'")
    town.change("UPDATE building SET status = 'existing'")
    assert town.statuses() == {"S1": status}


@pytest.mark.parametrize(
    ("change", "survives"),
    [("HOME.roof=concrete", True), ("S1/A1.downtilt_deg=0", True), ("HOME.use=school", False)],
)
def test_a_what_if_knows_what_the_readings_survive(town, scene, change, survives):
    measure, status = scene
    measure()
    after = {each.after.reason or each.after.status for each in what_if(town, change).sites}
    assert after - {"compliant"} == (set() if survives else {status})


@pytest.mark.parametrize(("distance_m", "count"), [(640, 44), (2500, 300)])
def test_faint_and_distant_sites_built_since_the_measurement_are_not_in_its_readings(
    town, cli, tmp_path, distance_m, count
):
    # The readings are at 0.9. The sites add 44 × 3138 / 640² = 0.34 from within reach, or 0.15 from beyond it.
    source, building, storeys, _ = SCENES["unproven"]
    town.add([site("S1", source)], [building])
    town.settle()
    town.set_clock("2030-03-06 12:00+03")
    bearings = [math.tau * n / count for n in range(count)]
    ring = [
        antenna(distance_m * math.sin(b), 56 + distance_m * math.cos(b), azimuth_deg=(math.degrees(b) + 180) % 360)
        for b in bearings
    ]
    town.add([site(f"N{n}", each) for n, each in enumerate(ring)], baseline=False)
    town.settle()
    measure = partial(submit, town, cli, tmp_path, *indoors(storeys, 9))
    assert "the sites that have changed since" in measure(measured_on="2030-03-01")
    assert town.statuses()["S1"] == "not_proven"
    assert "cleared" in measure(protocol="P-2")


def test_a_doubtful_height_is_asked_for_and_no_reading_settles_it(town, cli, tmp_path):
    town.add([site("S1", antenna(height_m=4, power_w=1), roof_height_m=27)], [home()])
    town.settle()
    [request] = cli("doubts", "--format", "json").json
    assert (request["answer"], request["antennas"], request["proves"]) == ("height", ["A1"], ["S1"])
    submit(town, cli, tmp_path, *plan_rows(cli))
    assert obligations_due(town) == [("2030-03-31", "not_proven", "routine")]
    assert town.differences() == []
    [projected] = what_if(town, "S1/A1.height_from=ground").obligations
    town.change("UPDATE antenna SET height_from = 'ground'")
    assert obligations_due(town) == [(str(projected.due_after), "routine")]
    assert (town.statuses(), cli("doubts", "--format", "json").json) == ({"S1": "compliant"}, [])
