"""The released dossier functions still give and take plain dicts."""

import json
import math
from datetime import date
from importlib import import_module

import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.planning.comparisons import BaseCase
from exposure.regulations import loader
from registry_schema.database import repeatable_read
from tests.support.builders import PEAK, antenna, home, site

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")


@pytest.fixture(scope="module")
def calculation():
    own = site("S1", antenna(power_w=80.0), last_measured_on=date(2024, 3, 1), roof_height_m=24.0)
    neighbour = site("S2", antenna(250, 0, azimuth_deg=90.0), operator="Two")
    return Calculation([own, neighbour], [home()], loader.load("by-2008"), ReferenceData())


@pytest.fixture(scope="module")
def contents(calculation):
    return import_module("exposure.dossiers").contents(baseline=BaseCase(calculation), code="S1")


@pytest.fixture
def words():
    return import_module("workers.dossier.words").Words("ru")


def test_a_dossier_is_plain_json(contents):
    assert json.loads(json.dumps(contents)) == contents
    assert (contents["status"], contents["site"]["last_measured_on"]) == ("violation", "2024-03-01")
    assert contents["buildings"][0]["own_share"] == pytest.approx(2 * PEAK / 70**2, rel=1e-3)
    assert contents["buildings"][0]["other_shares"][0]["operator"] == "Two"
    assert "registry" not in contents


def test_a_dossier_from_the_registry_is_plain_json(registry):
    registry.add([site()], [home()])
    registry.settle()
    with repeatable_read(registry.engine) as connection:
        contents = import_module("workers.dossier.facts").of_site(connection, "S1")
    assert (contents["registry"]["status"], contents["registry"]["protocols"]) == ("compliant", [])


def test_sections_profiles_and_patterns_are_dicts(calculation, words):
    profiles, figures = import_module("exposure.profiles"), import_module("workers.dossier.figures")
    own, emitter = calculation.sites["S1"], calculation.emitters["S1"]
    section = import_module("exposure.sections").vertical_section(survey=calculation, site_code="S1", antenna_code="A1")
    assert section["buildings"][0]["from_m"] == pytest.approx(70, abs=0.01)
    profile = profiles.profile(calculation, own, own.antennas[0], 40.0, None)
    assert list(profile) == ["azimuth_deg", "zones", "section", "levels"]
    assert profile["zones"][0]["farthest_m"] == pytest.approx(math.sqrt(2 * PEAK), abs=1)
    levels = profiles.levels(calculation, [emitter], own=emitter, antenna=own.antennas[0], roof_m=None)
    assert [row["level"] for row in levels["rows"]] == ["ground", "antenna"]
    cuts = profiles.pattern_of(emitter.sources[0].beam, 40.0)
    assert list(cuts) == ["horizontal", "vertical"]
    assert "Горизонтальная плоскость" in figures.pattern(cuts, words)
    assert "Разрез по азимуту 0°" in figures.section(section, words)


def test_a_dict_is_rendered(contents):
    formats = import_module("workers.dossier.formats")
    assert json.loads(formats.render(contents, "json")) == contents
    html = formats.render(contents, form="html").decode()
    assert all(text in html for text in ("1 March 2024", "side-lobe loss,\xa0dB = 20", "N1. S2, Two"))


def test_chapters_and_blocks_are_dicts(contents, words):
    blocks, equipment = import_module("workers.dossier.blocks"), import_module("workers.dossier.equipment")
    assert next(equipment.owner(contents, words)) == {
        "type": "heading",
        "text": "1. Владелец",
        "level": 1,
        "new_page": False,
    }
    assert equipment.missing(contents)[2] == ["designer"]
    assert equipment.antenna_table(contents["antennas"], {"power": 1, "duty": 1}, words)["rows"] == [["A1", "80", "1"]]
    assert blocks.table(["A", "B"], (1, 3), [("x\ny", None)]) == {
        "type": "table",
        "head": ["A", "B"],
        "columns": [{"width": 0.25, "text": True}, {"width": 0.75, "text": False}],
        "rows": [["x y", None]],
    }
    zones = import_module("workers.dossier.figures").at_antenna_heights(contents)
    assert [zone["kind"] for zone in zones] == ["outline", "restriction"]


def test_words_are_looked_up_by_their_keys(words):
    assert words("chapter.azimuth", azimuth=12.5) == "Азимут 12,5°"
    assert words.phrases["word"]["more"] == "и ещё {count}"
    assert (
        words.assumption("v_beamwidth_deg = 7.25, from the gain")
        == "ширина луча по вертикали,\xa0° = 7,25, по усилению"
    )
    assert (words.listed(["A", "B"], most=1), words.figures(-1.2345, count=2)) == ("A и ещё 1", "−1,2")
    with import_module("workers.dossier.drawing").sheet(50, words=words) as page:
        page.label(page.axes(left=20, bottom=10, width=30, height=30), "figure.east", "figure.north")
        assert "На восток" in page.svg()
