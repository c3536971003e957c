"""One new `.po` file gives pages, notices and dossiers in that language, and a faulty or removed one breaks none."""

import subprocess
import sys

import pytest
from fastapi.testclient import TestClient

from daemon import web
from daemon.config import Config
from daemon.relay import Relay
from exposure.model.errors import Refused
from tests.support.console import Clients, id_of, populate
from workers.i18n import catalogues
from workers.notifications import contacts, delivery
from workers.notifications.transports import DeliverySettings

BRAZILIAN = """
msgid "Site {code}"
msgstr "Estação {code}"

msgctxt "notice"
msgid "Site {site}: {headline}"
msgstr "Estação {site}: {headline}"

msgctxt "headline"
msgid "violation predicted at building {building}"
msgstr "violação prevista no edifício {building}"

msgctxt "dossier heading"
msgid "Conclusion"
msgstr "Conclusão"
"""
HOSTILE = """
msgid "Site {code}"
msgstr "Estação {code.__class__}"

msgctxt "notice"
msgid "Site {site}: {headline}"
msgstr "Estação {site.__class__}: {headline}"

msgctxt "headline"
msgid "violation predicted at building {building}"
msgstr "violação prevista no edifício {edificio}"
"""
EMFWATCH = "from daemon.cli import main; main()"
ENGLISH_SUBJECT = "Site S1: violation predicted at building HOME"


@pytest.fixture
def town(registry, monkeypatch):
    monkeypatch.setattr(delivery, "_sending", {})
    populate(registry)
    return registry


@pytest.fixture
def brazilian_browser(town, servers):
    config = Config(database_url=town.url, broker_url=servers.broker_url)
    app = web.app_for(town.engine, Relay(town.engine, town.url, servers.broker_url), config)
    browser = Clients(town, app, lambda: TestClient(app)).browser("operator")
    browser.headers["Accept-Language"] = "pt-BR,ru;q=0.8"
    return browser


def run_afresh(program, *arguments):
    """Runs Python in a new process with the test's catalogues. An option lists the languages when it is imported."""
    prelude = f"from workers.i18n import catalogues; catalogues.FOLDER = catalogues.Path({str(catalogues.FOLDER)!r}); "
    return subprocess.check_output([sys.executable, "-c", prelude + program, *arguments], text=True, timeout=300)


def add_contact(town, language):
    with town.engine.begin() as connection:
        contacts.add(
            connection, DeliverySettings(), contacts.find_operator(connection, "Aster"), "a@example.org", language
        )


def mail_about_a_violation(town, mailbox):
    town.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    for thread in delivery.start(town.engine, DeliverySettings(smtp_url=mailbox.url)):
        thread.join()
    [mail] = mailbox.mails
    return mail


def test_a_page_is_in_the_new_language_which_the_picker_offers(add_catalogue, brazilian_browser, town):
    add_catalogue("pt_BR", BRAZILIAN)
    page = brazilian_browser.get(f"/sites/{id_of(town, 'site', 'S1')}").text
    assert '<html lang="pt-BR">' in page
    assert "<h1>Estação S1 " in page
    assert 'lang="pt-BR" aria-current="true">Português (Brasil)</a>' in page
    # What the file lacks is in English, with the language's own numbers.
    assert "<h2>Violations</h2>" in page
    assert "0,1–0,5" in page


def test_a_notice_is_in_the_new_language(add_catalogue, town, mailbox):
    add_catalogue("pt_BR", BRAZILIAN)
    run_afresh(EMFWATCH, "contacts", "add", "a@example.org", "--operator", "Aster", "--language", "pt_BR")
    mail = mail_about_a_violation(town, mailbox)
    assert mail["Content-Language"] == "pt-BR"
    assert "Estação S1: violação prevista no edifício HOME" in mail.get_content()


def test_a_dossier_is_in_the_new_language(add_catalogue, town, tmp_path):
    add_catalogue("pt_BR", BRAZILIAN)
    run_afresh(EMFWATCH, "dossier", "S1", "--language", "pt_BR", "-o", tmp_path / "S1.html")
    assert "Conclusão" in (tmp_path / "S1.html").read_text("utf-8")


def test_the_api_takes_the_new_language(add_catalogue):
    add_catalogue("pt_BR")
    program = (
        "from daemon.api.request_models import NewContact; "
        "print(*NewContact.model_json_schema()['properties']['language']['enum'])"
    )
    assert run_afresh(program) == "en pt_BR ru uk\n"


def test_a_hostile_translation_leaves_a_page_and_a_notice_in_english(add_catalogue, brazilian_browser, town, mailbox):
    add_catalogue("pt_BR", HOSTILE)
    add_contact(town, "pt_BR")
    assert ENGLISH_SUBJECT in mail_about_a_violation(town, mailbox).get_content()
    page = brazilian_browser.get(f"/sites/{id_of(town, 'site', 'S1')}").text
    assert "<h1>Site S1 " in page
    assert "violation predicted at building HOME" in page


def test_markup_in_a_translation_is_shown_as_text(add_catalogue, brazilian_browser):
    add_catalogue("pt_BR", 'msgid "Work queue"\nmsgstr "<img src=x>"\n')
    assert "<h1>&lt;img src=x&gt;</h1>" in brazilian_browser.get("/queue").text


def test_a_contact_whose_catalogue_has_gone_gets_its_notices_in_english(add_catalogue, town, mailbox):
    path = add_catalogue("pt_BR", BRAZILIAN)
    add_contact(town, "pt_BR")
    path.unlink()
    mail = mail_about_a_violation(town, mailbox)
    assert mail["Content-Language"] == "en"
    assert ENGLISH_SUBJECT in mail.get_content()


def test_a_contact_cannot_be_given_a_language_with_no_catalogue(town):
    with pytest.raises(Refused, match="the language is one of en, ru, uk, not 'pt_BR'"):
        add_contact(town, "pt_BR")
