"""The console's labels, figures and choice of language. `tests/workers/i18n` checks the catalogues."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from daemon.console import i18n
from daemon.console.detail_pages import EDITABLE_FIELDS
from daemon.console.terms import FIELDS_IN_SENTENCE, TERMS
from exposure.model.value_ranges import ANTENNA_CHOICES
from tests.support.console import id_of
from workers.user_tasks import read_handlers, write_handlers


def test_every_stored_word_that_a_form_shows_has_a_label():
    assert set(EDITABLE_FIELDS) <= TERMS["field"].keys() & FIELDS_IN_SENTENCE.keys()
    assert {word for known in ANTENNA_CHOICES.values() for word in known} <= set(TERMS["choice"])
    assert {*write_handlers.KINDS, *read_handlers.KINDS} <= set(TERMS["request"])


def test_rounding_never_makes_a_figure_look_compliant():
    translator = i18n.PageTranslator("uk", ZoneInfo("UTC"))
    assert translator.quotient(1.0001) == "1,001"
    assert translator.percent(99_999, 100_000) == "99,9\xa0%"


def test_a_page_follows_the_browser_until_the_user_chooses(clients):
    clients.registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    client, path = clients.browser("operator"), f"/sites/{id_of(clients.registry, 'site', 'S1')}"
    client.headers["Accept-Language"] = "de, ru-RU;q=0.8"
    assert "Изменение антенны A1: мощность (Вт): было 40" in client.get(path).text
    assert "Прогноз порушення" in client.get("/language", params={"code": "uk", "then": path}).text


def test_a_moment_is_shown_in_the_registrys_time_zone():
    late_in_london = datetime(2025, 8, 31, 22, 30, tzinfo=UTC)
    shown = [
        i18n.PageTranslator(language, ZoneInfo("Europe/Minsk")).moment(late_in_london) for language in ("en", "ru")
    ]
    assert shown == ["1\xa0Sep\xa02025, 01:30:00", "01.09.2025, 01:30:00"]
