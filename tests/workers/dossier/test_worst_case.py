"""A dossier gives the worst case and its doubts beside each quotient, and rounds neither to the limit."""

import json
import re

import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.planning.comparisons import BaseCase
from exposure.regulations import loader
from exposure.reporting.dossier_data import calculate_dossier
from tests.support.builders import PEAK, antenna, home, site
from workers.dossier.chapters.buildings import criterion_section, doubts_section
from workers.dossier.chapters.field_results import levels_chapter
from workers.dossier.chapters.methods import methods_chapter
from workers.dossier.formats import render_dossier
from workers.dossier.formatting import DossierTranslator
from workers.dossier.site_plan import draw_site_plan

# A shed is the first line. Behind it, a beam tilted 13.5° down would meet the top of HIDDEN, and one of 11.3° NEAR's.
STREET = [
    home("SHED", (-40, 20, 40, 25), 3.0, use="garage"),
    home("HIDDEN", (-10, 50, 10, 55), 18.0),
    home("NEAR", (-10, 60, 10, 65), 18.0),
    home("FAR", (-10, 100, 10, 110), 18.0),
]


def dossier_of(sites, buildings, **options):
    calculation = Calculation(sites, buildings, loader.load("by-2008"), ReferenceData())
    return calculate_dossier(BaseCase(calculation), "S1", **options)


def rows_of(chapter, dossier, language="en"):
    return [row for block in chapter(dossier, DossierTranslator(language)) for row in getattr(block, "rows", ())]


@pytest.fixture(scope="module")
def untilted():
    return dossier_of([site("S1", antenna(downtilt_deg=None))], STREET)


def test_every_building_whose_worst_case_is_near_the_limit_or_over_it_is_listed(untilted):
    shed, hidden, near = untilted.buildings
    assert (hidden.building, hidden.unproven, near.building, near.unproven) == ("HIDDEN", True, "NEAR", False)
    expected = [PEAK / (distance_m**2 + 12**2) + 0.02 for distance_m in (50, 60)]
    assert [hidden.worst_case, near.worst_case] == pytest.approx(expected, abs=0.03)
    assert max(shed.quotient, hidden.quotient, near.quotient) < 0.1
    findings = [row[-1] for row in rows_of(criterion_section, untilted)]
    assert findings[1].startswith("NOT PROVEN")
    assert findings[2].startswith("close to the limit")
    assert "Building that may be over the limit" in draw_site_plan(untilted, DossierTranslator())


def test_a_buildings_doubts_are_given_with_what_would_settle_them(untilted):
    rows = rows_of(doubts_section, untilted)
    [hidden] = [row for row in rows if row[1] == "HIDDEN"]
    assert (hidden[3][:7], hidden[4]) == ("tilt 1.", "the antenna’s tilt")
    assert ["tilt", "the antenna’s tilt"] in [[row[0], row[-1]] for row in rows]


def test_a_stored_worst_case_near_the_limit_gets_a_building_listed_whatever_its_quotient():
    calculation = Calculation([site("S1", antenna(downtilt_deg=None))], STREET, loader.load("by-2008"), ReferenceData())
    base_case = BaseCase(calculation, {"HIDDEN": 0.01, "FAR": 0.1}, worst_cases={"HIDDEN": 1.2, "FAR": 0.4})
    assert "HIDDEN" in [building.building for building in calculate_dossier(base_case, "S1").buildings]


def test_each_point_of_the_total_has_its_worst_case(untilted):
    [table] = [profile.all for profile in untilted.sums]
    ground, column = table.rows[0], table.distances_m.index(150)
    # 2 m above the ground at 150 m is 10.6° down, within the tilts that are possible.
    assert ground.worst_cases[column] == pytest.approx(PEAK / (150**2 + 28**2), rel=0.01)
    assert ground.doubts[column][0].kind == "tilt"
    assert "2\xa0m above ground: worst case" in [row[0] for row in rows_of(levels_chapter, untilted)]


def test_an_operators_dossier_has_no_doubt_about_anothers_site():
    neighbour = antenna(0, 110, azimuth_deg=180.0, downtilt_deg=None)
    sites = [site("S1", operator="One"), site("SECRET", neighbour, operator="Two")]
    whole, own = (dossier_of(sites, [STREET[1]], viewer=viewer) for viewer in (None, "One"))
    assert "tilt (SECRET)" in rows_of(doubts_section, whole)[0][3]
    assert own.buildings[0].worst_case == whole.buildings[0].worst_case
    assert not re.search('SECRET|"tilt"', json.dumps(json.loads(render_dossier(own, "json"))))


def test_the_method_says_what_the_worst_case_takes_and_what_a_roof_does(untilted):
    text = " ".join(getattr(block, "text", "") for block in methods_chapter(untilted, DossierTranslator("en")))
    assert all(words in text for words in ("any tilt from 0° to 15°", "5 for brick", "It does not cover a wrong entry"))


@pytest.mark.parametrize(("quotient", "shown", "flux"), [(1.0003, "1.001", "10.01"), (0.9997, "0.999", "9.99")])
def test_no_figure_is_rounded_to_the_limit_in_any_language(quotient, shown, flux):
    dossier = dossier_of([site("S1", antenna(power_w=40 * quotient * 50**2 / PEAK))], [home(box=(-10, 50, 10, 60))])
    column = 1 + dossier.sums[0].all.distances_m.index(50)
    for language, mark in (("en", "."), ("ru", ","), ("uk", ",")):
        [building] = rows_of(criterion_section, dossier, language)
        at_antenna_height = [row[column] for row in rows_of(levels_chapter, dossier, language)[-4:-1]]
        expected = [text.replace(".", mark) for text in (shown, shown, flux, flux, shown)]
        assert [building[3], building[5], *at_antenna_height] == expected
