"""The dossier: its figures against hand calculations, its past, and its formats."""

import json
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pypdfium2
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.errors import Refused
from exposure.planning.comparisons import BaseCase
from exposure.regulations import loader
from exposure.reporting.dossier_data import calculate_dossier
from readers.files.errors import Report
from readers.patterns import read_patterns
from registry_schema.database import repeatable_read
from tests.support.antenna_kinds import DISH, RADAR, SHORTWAVE, antenna_of_kind
from tests.support.builders import PEAK, antenna, home, row, site, write_buildings, write_csv, write_msi
from tests.support.compliance import indoors, submit
from workers.dossier.chapters.checklist import missing_columns
from workers.dossier.chapters.labels import ITEM_TITLES
from workers.dossier.chapters.methods import FORMULAS
from workers.dossier.data import load_dossier
from workers.dossier.document import compose_document
from workers.dossier.formats import render_dossier
from workers.i18n.catalogues import languages
from workers.i18n.translator import Translator

MARKUP = '<script>alert(1)</script> #panic("x") $a^2$ *b* {title} {{ 7*7 }}'
DETAILS = {
    **dict.fromkeys(("owner_name", "owner_affiliation", "owner_address", "designer", "name", "address"), "Текст"),
    **dict.fromkeys(("transmitter_model", "modulation", "polarization", "antenna_model", "cable_type"), "T-1"),
    **{"commissioned_year": 2019, "roof_height_m": 24, "cable_loss_db_per_100m": 6, "cable_length_m": 5},
    "hours_per_day": 24,
}


def dossier_of(sites, buildings, **options):
    calculation = Calculation(sites, buildings, loader.load("by-2008"), ReferenceData())
    return calculate_dossier(BaseCase(calculation), "S1", **options)


def from_registry(registry, moment=None):
    with repeatable_read(registry.engine) as connection:
        return load_dossier(connection, "S1", moment)


def pdf_text(document):
    return "".join("".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(document))


@pytest.fixture(scope="module")
def street():
    sites = [
        site("S1", antenna(power_w=80, antenna_model=MARKUP), name=MARKUP, operator="One", roof_height_m=24),
        site("S2", antenna(250, 0, "SECRET", azimuth_deg=90), operator="Two"),
    ]
    return sites, [home(), home("BEHIND", (-5, 100, 5, 110), 9)]


def test_the_figures_are_those_of_the_hand_calculation(street):
    dossier = dossier_of(*street)
    assert (dossier.status, dossier.violations) == ("violation", ["HOME"])
    [listed] = dossier.buildings
    assert (listed.storeys, listed.distance_m) == (12, pytest.approx(70, abs=0.01))
    assert listed.own_share == pytest.approx(2 * PEAK / 70**2, rel=1e-3)
    levels = dossier.profiles[0].levels
    at_50_m = {line.level: line.flux_uw_cm2[levels.distances_m.index(50)] for line in levels.rows}
    below_deg = math.degrees(math.atan(4 / 50))
    assert at_50_m == pytest.approx(
        {
            "antenna": 20 * PEAK / 50**2,
            "roof": 20 * PEAK / (50**2 + 4**2) * math.exp(-0.69 * (below_deg / 3.5) ** 2),
            "ground": 20 * PEAK / (50**2 + 28**2) / 100,
        },
        rel=1e-3,
    )
    cut = dossier.patterns[0].horizontal
    assert cut.losses_db[cut.angles_deg.index(32.5)] == 3
    assert [(other.site, round(other.distance_m)) for other in dossier.neighbours.sites] == [("S2", 250)]


def test_an_operators_dossier_counts_a_neighbour_but_does_not_show_it(street):
    dossier, whole = dossier_of(*street, viewer="One"), dossier_of(*street)
    assert [replace(b, doubts=[]) for b in dossier.buildings] == [replace(b, doubts=[]) for b in whole.buildings]
    assert dossier.neighbours.hidden_operators == ["Two"]
    assert not re.search("SECRET|S2", render_dossier(dossier, "json").decode())


def test_a_planned_site_is_judged_as_working_and_one_with_no_buildings_is_not_called_compliant():
    assert dossier_of([site("S1", antenna(power_w=80, status="planned"))], [home()]).status == "violation"
    assert dossier_of([site()], []).reason == "no_building_data"
    with pytest.raises(Refused, match="has no limit for 400000 MHz"):
        dossier_of([site("S1", antenna(), antenna(code="A2", frequency_mhz=4e5))], [home()])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.parametrize("language", languages())
def test_both_formats_have_all_27_items_and_keep_users_text_as_text(street, language):
    dossier, translator = dossier_of(*street), Translator(language)
    page, text = (
        Page(render_dossier(dossier, "html", language).decode()),
        pdf_text(render_dossier(dossier, "pdf", language)),
    )
    assert "script" not in page.tags
    assert page.text.count(MARKUP) == 2
    assert "".join(MARKUP.split()) in text
    assert all(translator.phrase(ITEM_TITLES[item]) in page.text for item in range(1, 28))
    assert "".join(translator.pgettext("dossier value", "missing").split()) in text
    numbers = [re.match(r"(\d+)(?:–(\d+))?\. ", line) for line in page.text]
    assert [n for m in numbers if m for n in range(int(m[1]), int(m[2] or m[1]) + 1)] == list(range(1, 28))


def test_the_printed_site_plan_is_true_to_its_scale():
    # A red-hatched block of 60 m by 20 m, and nothing else as dark a red.
    dossier = dossier_of([site("S1", antenna(power_w=80))], [home(box=(-30, 60, 30, 80))])
    pages = pypdfium2.PdfDocument(render_dossier(dossier, "pdf"))
    [page] = [page for page in pages if "Scale 1:" in page.get_textpage().get_text_range()]
    pixels = np.asarray(page.render(scale=72**-1 * 254).to_pil().convert("RGB")).astype(int)[:1900]
    rows, columns = np.nonzero(np.abs(pixels - (0x7A, 0x0C, 0x0C)).sum(axis=2) < 12)
    # Ten pixels to the millimetre; the outline is 0.3 mm thick.
    sizes_m = (np.array([np.ptp(columns), np.ptp(rows)]) / 10 - 0.2) * dossier.plan.scale / 1000
    assert (dossier.plan.scale, *sizes_m) == pytest.approx((2000, 60, 20), abs=0.5)


def test_each_method_brings_its_formula():
    antennas = (
        antenna_of_kind(RADAR, code="R"),
        antenna_of_kind(DISH, code="D"),
        antenna_of_kind(SHORTWAVE, code="H", power_w=10.0),
    )
    texts = [
        getattr(block, "text", None) for block in compose_document(dossier_of([site("S1", *antennas)], []), "en").blocks
    ]
    assert all(FORMULAS[method].text in texts for method in ("radar", "aperture", "ground_wave"))


def test_a_past_dossier_has_the_numbers_that_it_had_then(registry, cli, tmp_path):
    def pattern(gain):
        return read_patterns([write_msi(tmp_path / "panel.msi", gain)], Report())

    own = site("S1", antenna(pattern="panel", gain_dbi=None), antenna(code="A2", azimuth_deg=180), operator="One")
    registry.add(
        [own, site("S2", antenna(0, 200, azimuth_deg=180))], [home(), home("B", (40, 0, 60, 20))], pattern("18 dBi")
    )
    registry.sql(
        "INSERT INTO terrain (name, part, west, south, east, north, width, elevations) "
        "VALUES ('plain', 0, 27.5, 53.8, 27.6, 54, 2, :elevations)",
        elevations=np.full(4, 200, "<f4").tobytes(),
    )
    registry.settle()
    then, moment = from_registry(registry), registry.value("SELECT registry_now()")
    assert then.buildings[1].quotient == pytest.approx(PEAK * (1 + 10**-2.5) / 70**2 + PEAK / 130**2, rel=1e-3)
    event_id = registry.value("SELECT max(id) FROM change_event")
    submit(registry, cli, tmp_path, *indoors([10], 3))
    for statement in (
        "UPDATE antenna SET power_w = 90, latitude = latitude + 0.5 WHERE code = 'A1'",
        "DELETE FROM site WHERE code = 'S2'",
        "UPDATE building SET height_m = 5",
        "DELETE FROM building WHERE code = 'B'",
        "UPDATE operator SET name = 'Renamed'",
        "DELETE FROM antenna WHERE code = 'A1'",
    ):
        registry.sql(statement)
    registry.add([site("S3", antenna(20, 20))], [home("NEW", (0, 30, 9, 40))])
    registry.settle()

    def numbers(json_file):
        document = json.loads(json_file)
        return document | {"registry": document["registry"]["protocols"]}

    assert numbers(render_dossier(from_registry(registry, moment), "json")) == numbers(render_dossier(then, "json"))
    now = from_registry(registry)
    assert [protocol.protocol for protocol in now.registry.protocols] == ["P-1"]
    assert "Protocol P-1" in render_dossier(now, "html").decode()
    registry.add(patterns=pattern("10 dBi"))
    registry.sql("DELETE FROM terrain")
    cli("rules", "use", "ua-2021")
    registry.sql("UPDATE site SET code = 'S9' WHERE code = 'S1'")
    cli("dossier", "S1", "--event", event_id, "-o", path := tmp_path / "then.json")
    assert numbers(path.read_text()) == numbers(render_dossier(then, "json"))


def test_the_dossiers_own_fields_complete_it_and_raise_no_obligation(registry, cli, tmp_path):
    registry.add([site()], [home(use="school")])
    registry.settle()
    assert list(missing_columns(from_registry(registry))) == [1, 2, 3, 4, 7, 8, 10, 13, 14, 16, 17, 19, 25]
    due = registry.listing("due")
    cli("import", "antennas", write_csv(tmp_path / "details.csv", row(**DETAILS | {"roof_height_m": ""})))
    assert registry.statuses() == {"S1": "compliant"}
    # The roof's height alone is assessed, since it can put an antenna's height in doubt.
    cli("import", "antennas", write_csv(tmp_path / "details.csv", row(**DETAILS)))
    assert registry.statuses() == {"S1": "pending"}
    registry.settle()
    assert missing_columns(from_registry(registry)) == {}
    assert (registry.listing("due"), registry.differences()) == (due, [])
    assert "did you mean 'S1'?" in cli("dossier", "S11", status=1).err
    assert "did not exist yet" in cli("dossier", "S1", "--on", "2001-01-01", status=1).err
    assert "is not a date" in cli("dossier", "S1", "--on", "yesterday", status=1).err


def test_calc_writes_a_dossier_with_no_server(cli, tmp_path):
    files = (
        write_csv(tmp_path / "a.csv", row(**DETAILS)),
        "--buildings",
        write_buildings(tmp_path / "b.geojson", home()),
    )
    outcome = cli("calc", *files, "--dossier", "S1", "--language", "uk", "-o", path := tmp_path / "S1.html")
    assert "compliant by calculation" in outcome.err
    assert "0,640" in Page(path.read_text()).text
    assert "did you mean 'S1'?" in cli("calc", *files, "--dossier", "S11", status=1).err
    assert "must end in" in cli("calc", *files, "--dossier", "S1", "-o", "S1.docx", status=2).err
