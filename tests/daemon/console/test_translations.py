import re
from string import Formatter
from zoneinfo import ZoneInfo

from daemon.console import i18n
from daemon.console.detail_pages import EDITABLE
from exposure.model.value_ranges import ANTENNA_CHOICES
from tests.support.console import id_of
from tests.support.prerequisites import ROOT
from workers.user_tasks import read_handlers, write_handlers


def test_every_sentence_is_translated_with_the_same_blanks_and_none_is_left_over():
    sources = [path.read_text() for ending in ("py", "html") for path in ROOT.glob(f"daemon/console/**/*.{ending}")]
    used = {text for source in sources for text in re.findall(r'(?:\b_|\.say)\("([^"]+)"', source)}
    sentences = i18n.table("sentences")
    assert used == set(sentences)
    for english, others in sentences.items():
        blanks = [{name for _, name, _, _ in Formatter().parse(text) if name} for text in (english, *others)]
        assert blanks == [blanks[0]] * 3, english


def test_every_stored_word_that_a_form_shows_has_three_versions():
    terms = i18n.table("terms")
    assert {len(versions) for group in terms.values() for versions in group.values()} == {3}
    assert set(EDITABLE) <= set(terms["field"])
    assert {word for known in ANTENNA_CHOICES.values() for word in known} <= set(terms["choice"])
    assert {*write_handlers.KINDS, *read_handlers.KINDS} <= set(terms["request"])


def test_rounding_never_makes_a_figure_look_compliant():
    speaker = i18n.Speaker("uk", ZoneInfo("UTC"))
    assert speaker.quotient(1.0001) == "1,001"
    assert speaker.percent(99_999, 100_000) == "99,9\xa0%"


def test_a_page_follows_the_browser_until_the_user_chooses(clients):
    clients.registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    client, path = clients.browser("operator"), f"/sites/{id_of(clients.registry, 'site', 'S1')}"
    client.headers["Accept-Language"] = "de, ru-RU;q=0.8"
    assert "Изменение антенны A1: мощность (Вт): было 40" in client.get(path).text
    assert "Прогноз порушення" in client.get("/language", params={"code": "uk", "then": path}).text
