"""A figure just over the limit, or just under it, never reads as the limit: in any output and in any language."""

import re

import pytest

from tests.support.builders import PEAK, antenna, home, row, site, write_csv, write_points
from tests.support.compliance import indoors, submit
from tests.support.console import id_of

# What a rounded 1 looks like: 1.00, 1,000, 100 % or 0 % over.
THE_LIMIT = re.compile(r"(?<![\d.,])(1[.,]0{2,}(?![\d,.]*\d)|100 %|0 %)")
JUST_OVER_W, JUST_UNDER_W = (40 * quotient * 70**2 / PEAK for quotient in (1.0003, 0.9997))


@pytest.fixture
def town(registry):
    """HOME is at 1.0003 of the limit."""
    registry.add([site("S1", antenna(power_w=JUST_OVER_W), operator="Aster")], [home()])
    registry.settle()
    assert 1 < registry.value("SELECT quotient FROM violation") < 1.0005
    return registry


@pytest.mark.parametrize(("power_w", "shown"), [(JUST_OVER_W, "1.001"), (JUST_UNDER_W, "0.999")])
def test_in_a_table_of_calc(cli, tmp_path, power_w, shown):
    antennas = write_csv(tmp_path / "a.csv", row(power_w=power_w, downtilt_deg=0))
    table = cli("calc", antennas, "--points", write_points(tmp_path / "p.csv", (0, 70, 30))).out
    assert table.splitlines()[2].split()[:3] == ["P0", shown, shown]


def test_on_the_command_line(town, cli):
    commands = [("buildings",), ("violations",), ("explain", "HOME"), ("explain", "HOME", "--storeys")]
    for command in (*commands, ("what-if", "--change", "S1/A1.power_w=30"), ("survey-plan", "S1")):
        output = cli(*command).out
        assert "1.001" in output, command
        assert not THE_LIMIT.search(output), command
    assert re.search(r"10\.01 +10 +1\.000[2-4]", cli("explain", "HOME").out)
    assert not THE_LIMIT.search(cli("remedy", "S1", "--margin", 0).out.split("\n", 2)[2])
    assert "predicted 1.001 of the limit" in cli("survey-plan", "S1", "--format", "gpx").out
    assert ",1.001," in cli("survey-plan", "S1", "--format", "csv").out


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", "100.1 % of the limit, 0.1 % over"),
        ("ru", "100,1 % ПДУ, превышение на 0,1 %"),
        ("uk", "100,1 % ГДР, перевищення на 0,1 %"),
    ],
)
def test_in_a_notice(town, cli, language, words):
    text = cli("notices", "--full", "--language", language).out
    assert words in text
    assert not THE_LIMIT.search(text)


def test_in_the_verdict_on_a_protocol_and_what_follows_from_it(town, cli, tmp_path):
    output = submit(town, cli, tmp_path, *indoors([10, 11], 10.003))
    assert "the highest result is 1.001, over the limit" in output
    for text in (output, cli("protocols").out, cli("notices", "--full").out, cli("history", "S1").out):
        assert not THE_LIMIT.search(text)


@pytest.mark.parametrize(("language", "shown"), [("en", "1.001"), ("ru", "1,001"), ("uk", "1,001")])
def test_in_the_console(clients, town, language, shown):
    town.sql("UPDATE building_result SET worst_case = 1.0004, roof_quotient = 1.0002")
    browser, site_id, building_id = (
        clients.browser("regulator"),
        id_of(town, "site", "S1"),
        id_of(town, "building", "HOME"),
    )
    browser.headers["Accept-Language"] = language
    pages = [browser.get(f"/sites/{site_id}"), browser.get(f"/buildings/{building_id}")]
    for page in (*pages, browser.post(f"/buildings/{building_id}/explanation")):
        cells = re.findall(r"(?:>|&nbsp;)([\d.,]+)<", page.text)
        assert shown in cells
        # An explanation's method factor is truly 1.00.
        assert cells.count(shown[:-1] + "0") + cells.count(shown[:-1]) == (page not in pages), page.url
    [feature] = browser.get(f"/sites/{site_id}/map").json()["buildings"]
    assert feature["properties"]["texts"]["quotient"] == feature["properties"]["texts"]["worst_case"] == shown
