"""The released what-ifs, remedies, headroom, explanations and task handlers still give and take plain dicts."""

import json
from importlib import import_module

import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.planning.comparisons import BaseCase
from exposure.planning.proposals import Proposal
from exposure.regulations import loader
from registry_schema.database import repeatable_read
from tests.support.builders import PEAK, antenna, home, site

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")

MAST = site("S1", antenna(power_w=80.0), operator="One")
# At 80 W, 70 m along the beam.
QUOTIENT = pytest.approx(2 * PEAK / 70**2, rel=2e-3)


def test_the_engines_explanations_headroom_and_edits_are_dicts():
    calculation = Calculation([MAST], [home()], loader.load("by-2008"), ReferenceData())
    explanations, headroom = import_module("exposure.explanations"), import_module("exposure.headroom")
    explanation = explanations.of_building(survey=calculation, building=home())
    assert explanation["operators"] == [{"operator": "One", "share": QUOTIENT}]
    assert explanation["antennas"][0]["limit"]["value"] == 10
    assert explanation["factors"]["roof_loss_db"]["value"] == 15
    assert explanations.storeys_of(calculation, home())[9]["quotient"] == QUOTIENT
    assert explanations.by_operator(survey=calculation, shares={"S1": 0.5}) == [{"operator": "One", "share": 0.5}]
    assert headroom.of_antenna(district_for=lambda _: BaseCase(calculation), site=MAST, code="A1")["max_w"] == 62.4
    assert headroom.of_plot(calculation, home().footprint)["max_storeys"] == 9
    assert import_module("exposure.proposals").edits_between(MAST, site("S1", antenna(power_w=20.0))) == [
        {"site": "S1", "antenna": "A1", "field": "power_w", "before": 80, "after": 20}
    ]


@pytest.fixture
def connection(registry):
    registry.add([MAST], [home()])
    registry.settle()
    with repeatable_read(registry.engine) as connection:
        yield connection


def test_the_registers_answers_are_json_and_can_be_printed(connection, capsys):
    planning, what_if = import_module("workers.planning"), import_module("workers.what_if")
    output, drawings = import_module("daemon.cli.forecasts"), import_module("daemon.console.drawings")
    proposal = import_module("workers.proposing").with_change(connection, Proposal("less"), "S1/A1.power_w=20")
    [outcome] = what_if.outcomes(connection, [proposal], what_if.Options())
    remedies, explanation = planning.remedies(connection, "S1"), planning.explain_building(connection, "HOME")
    assert json.loads(json.dumps([outcome, remedies, explanation])) == [outcome, remedies, explanation]
    assert (outcome["newly_under"], outcome["buildings"][0]["before"]["quotient"]) == (1, QUOTIENT)
    assert outcome["obligations"] or any(remedy["obligations"] for remedy in remedies["remedies"])
    assert drawings.most_affected(outcome["buildings"]) == outcome["buildings"]
    assert output.remedy_rows(remedies)[0]["after"] == 62.4
    assert list(output.headroom_notes(planning.antenna_headroom(connection, "S1", "A1"))) == []
    assert next(output.headroom_notes(planning.plot_headroom(connection, home().footprint))).startswith(
        "limited by One"
    )
    assert output.shares(planning.storeys(connection, "HOME")[9]["shares"]) == ["One 1.281"]
    chart = drawings.section(planning.section(connection, "S1", "A1"))
    assert list(chart) == ["bands", "limit", "buildings", "antenna", "across", "up"]
    assert drawings.trend([{"sites": 2, "compliant": 1}]) == [(548, 122)]
    output.print_outcomes([outcome])
    output.print_remedies(remedies)
    output.print_explanation(explanation)
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("goes under the limit", "Remedy 1, power", "Quotient 1.281"))


def test_a_handler_takes_an_order_that_holds_its_parameters(connection, tmp_path):
    parameters = {"site": "S1", "antenna": "A1", "margin": 0, "file_name": "../a.csv"}
    order = import_module("workers.orders").Order(parameters, "tester", None, b"rows", tmp_path)
    assert import_module("workers.answers").KINDS["headroom"](connection, order).result["max_w"] == 62.4
    assert order.uploaded().read_bytes() == b"rows"
    assert order.told(f"{tmp_path}/a.csv is empty") == "a.csv is empty"
