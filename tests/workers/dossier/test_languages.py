"""A dossier's words and numbers in each language, and a language that is added as one file."""

import pypdfium2
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.assumptions import ASSUMPTION_CODES, Assumption
from exposure.planning.comparisons import BaseCase
from exposure.regulations import loader
from exposure.reporting.dossier_data import calculate_dossier
from tests.support.builders import home, site
from workers.dossier.blocks import Table
from workers.dossier.chapters.methods import describe_assumption
from workers.dossier.chapters.rule_set import rule_set_chapter
from workers.dossier.formats import render_dossier
from workers.dossier.formatting import DossierTranslator
from workers.i18n import catalogues, extraction

BRAZILIAN = """
msgid ""
msgstr ""
"Language: pt_BR\\n"
"Plural-Forms: nplurals=2; plural=(n > 1);\\n"
"Content-Type: text/plain; charset=utf-8\\n"

msgctxt "dossier heading"
msgid "Conclusion"
msgstr "Conclusão"

msgid "{codes} and {count} more"
msgid_plural "{codes} and {count} more"
msgstr[0] "{codes} e {count} outro"
msgstr[1] "{codes} e {count} outros"
"""


@pytest.fixture(scope="module")
def dossier():
    return calculate_dossier(BaseCase(Calculation([site()], [home()], loader.load("by-2008"), ReferenceData())), "S1")


@pytest.fixture
def brazilian(monkeypatch, tmp_path):
    (tmp_path / "pt_BR.po").write_text(BRAZILIAN, "utf-8")
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    yield "pt_BR"
    catalogues.translations_for.cache_clear()


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_each_language_has_every_text_of_the_dossier_with_the_same_fields(language):
    catalogue = extraction.read_catalogue(catalogues.FOLDER / f"{language}.po")
    messages = [m for m in catalogue if any(path.startswith("workers/dossier/") for path, _ in m.locations)]
    assert len(messages) > 300
    assert [message.id for message in messages if message.fuzzy or not catalogues.is_usable(message)] == []


@pytest.mark.parametrize("code", ASSUMPTION_CODES)
def test_every_assumption_has_a_translation(code):
    assert describe_assumption(Assumption(code, 1.5), DossierTranslator("uk"))[0] not in map(chr, range(128))


def test_an_assumption_is_rendered_from_its_code_and_value():
    assumption = Assumption("gain_from_aperture", 43.18)
    assert (
        describe_assumption(assumption, DossierTranslator("en")) == "gain, dBi = 43.2, from the diameter and efficiency"
    )
    assert describe_assumption(assumption, DossierTranslator("ru")) == "усиление, дБи = 43,2, по диаметру и КИП"


def test_every_value_of_a_rule_set_has_a_label(dossier):
    tables = [block for block in rule_set_chapter(dossier, DossierTranslator()) if isinstance(block, Table)]
    keys = {key for part in ("values", "duties") for key in dossier.rules.as_document()[part]}
    assert keys & {row[0] for table in tables for row in table.rows} == set()


def test_numbers_have_the_languages_decimal_mark_and_a_true_minus_sign():
    translator = DossierTranslator("ru")
    assert translator.stated((1e6, (0.1, -2.5), True)) == "1000000; (0,1; −2,5); да"
    assert [translator.level(value) for value in (12.345, 0.001234, 1e-5)] == ["12,3", "0,0012", "<0,0001"]
    assert translator.fixed(-0.01, 1) == "0,0"


def test_a_new_language_is_one_file_with_its_own_plural_forms(dossier, brazilian):
    translator = DossierTranslator(brazilian)
    assert translator.code_list(["A", "B", "C"], 2) == "A, B e 1 outro"
    assert translator.code_list(["A", "B", "C"], 1) == "A e 2 outros"
    html = render_dossier(dossier, "html", brazilian).decode()
    assert all(text in html for text in ('<html lang="pt-BR">', "Conclusão", "Contents", "0,640"))
    first_page = pypdfium2.PdfDocument(render_dossier(dossier, "pdf", brazilian))[0]
    assert "Conclusão" in first_page.get_textpage().get_text_range()
