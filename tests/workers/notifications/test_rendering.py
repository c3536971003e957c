"""Stored facts load without loss, and are worded from their codes and values in any language."""

from datetime import UTC, datetime
from uuid import uuid4

import pytest

from exposure.model.serialisation import as_json_value
from workers.i18n import catalogues
from workers.i18n.translator import Translator
from workers.notifications import messages, phrases
from workers.notifications.facts import Reason, load_facts
from workers.notifications.rendering import Renderer, with_neighbour_redacted

BASIS = {"due_on": "2030-03-31", "clause": "clause 10", "standing": "regulation", "period_standing": "default"}
AUTHOR = {"actor": "ann", "at": "2030-03-01T12:00:00+03:00", "on": "2030-03-01", "event_id": 7, "first_event_id": 5}
CLAUSES = [{"clause": "clause 3", "standing": "secondary"}]

ROUTINE = {"trigger": "routine", "text": "routine measurement, 36 months after that of 2027-03-31"} | BASIS
# JSONB gives shorter keys first, so `duty` comes before `power_w`, though the text has them the other way round.
EDITED = {
    "trigger": "change",
    "text": "antenna A1: power_w changed from 40 to 80.5, duty changed from nothing to 0.5, by ann on 2030-03-01",
    "antenna": "A1",
    "before": {"duty": None, "power_w": 40},
    "after": {"duty": 0.5, "power_w": 80.5},
    **BASIS,
    **AUTHOR,
}
OUTGROWN = {
    "trigger": "zones_outgrown",
    "text": "the protection zone reaches 12 m beyond the approved one",
    "on": "2030-03-01",
    "cause": None,
    "zone": "protection",
    "beyond_m": 12,
    **BASIS,
}
VIOLATION = {
    "violation_id": 1,
    "building": "HOME",
    "address": None,
    "storey": 11,
    "latitude": 53.9,
    "longitude": 27.5,
    "quotient": 1.281,
    "share": 0.5,
    "cause": {"on": "2030-03-01", "subject": "neighbour", "name": "S2"},
    "rules": "by-2008",
    "clauses": CLAUSES,
}
POLISH = """
msgid ""
msgstr ""
"Content-Type: text/plain; charset=utf-8\\n"
"Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);\\n"

msgctxt "reason for an obligation"
msgid "routine measurement"
msgstr "pomiar okresowy"

msgid "{first} (and {count} more)"
msgid_plural "{first} (and {count} more)"
msgstr[0] "{first} (i {count} inne)"
msgstr[1] "{first} (i {count} inne powiadomienia)"
msgstr[2] "{first} (i {count} innych)"
"""


@pytest.fixture
def polish(monkeypatch, tmp_path):
    (tmp_path / "pl.po").write_text(POLISH, "utf-8")
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    yield
    catalogues.translations_for.cache_clear()


def notice(subject="Site S1"):
    return messages.Notice(1, "2030-03-01T09:00:00+00:00", "obligation.opened", "S1", None, subject, subject, {})


@pytest.mark.parametrize(
    ("kind", "stored"),
    [
        ("violation.predicted", VIOLATION),
        (
            "obligation.opened",
            {
                "obligation_id": 2,
                "obligation": "measurement",
                "due_on": "2030-03-31",
                "reasons": [ROUTINE, EDITED, OUTGROWN],
            },
        ),
        (
            "obligation.closed",
            {"obligation_id": 2, "obligation": "measurement", "due_on": "2030-03-31", "outcome": "measured"},
        ),
        ("antenna.dismantled", {"antenna": "A1", "actor": "ann", "on": "2030-03-01", "clauses": CLAUSES}),
        ("roof.restricted", {"building": "HOST", "address": None, "quotient": 2.5, "clauses": CLAUSES}),
    ],
)
def test_facts_keep_each_null_and_gain_no_field_when_they_are_loaded_and_written(kind, stored):
    assert as_json_value(load_facts(kind, stored)) == stored


def test_a_reason_is_described_by_its_fields_in_a_json_schema():
    schema = Reason.model_json_schema(mode="serialization")
    assert schema["required"] == ["trigger", "text", "due_on", "clause", "standing"]


def test_a_notice_has_the_languages_numbers_and_dates_but_coordinates_keep_their_points():
    text = Renderer("uk").notice("violation.predicted", "S1", "One", load_facts("violation.predicted", VIOLATION)).text
    assert text.split("\n") == [
        "Об’єкт S1: прогнозується порушення в будівлі HOME",
        "Оператор: One",
        "Поверх: 11",
        "Точка розрахункового максимуму: 53.900000, 27.500000",
        "Розрахунковий рівень: 128,1 % ГДР, перевищення на 28,1 %",
        "Внесок цього об’єкта: 50 % ГДР",
        "Це розрахунковий прогноз. Його підтвердить або зніме вимірювання.",
        "Причина: зміна на сусідньому об’єкті S2 (01.03.2030)",
        "Набір норм: by-2008",
        "Підстава: clause 3 (за вторинним джерелом)",
    ]


@pytest.mark.parametrize("stored", [ROUTINE, EDITED, OUTGROWN])
def test_a_reason_in_english_is_its_stored_text(stored):
    assert Renderer().reason(Reason.model_validate(stored)) == stored["text"]


def test_a_label_replaces_a_columns_name_but_never_a_users_text():
    reason = Reason.model_validate(EDITED | {"actor": "x, duty changed from y"})
    assert Renderer("en", str.upper).reason(reason) == (
        "antenna A1: POWER_W changed from 40 to 80.5, DUTY changed from nothing to 0.5, "
        "by x, duty changed from y on 2030-03-01"
    )


@pytest.mark.parametrize("code", ["S2", "S\n2", "{cause}"])
def test_a_redacted_reason_has_no_trace_of_the_neighbours_code(code):
    reason = Reason.model_validate(OUTGROWN | {"cause": {"on": "2030-03-01", "subject": "neighbour", "name": code}})
    redacted = with_neighbour_redacted(reason, "…")
    assert redacted.cause.name == "…"
    assert redacted.text == f"{OUTGROWN['text']}, after a change at neighbouring site … on 2030-03-01"


def test_a_reason_that_the_sites_own_change_caused_is_not_redacted():
    cause = {"on": "2030-03-01", "subject": "site", "name": "S1", "actor": "ann", "action": "added"}
    reason = Reason.model_validate(OUTGROWN | {"cause": cause})
    assert with_neighbour_redacted(reason, "…") == reason


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_each_reason_is_translated(language):
    reasons = [*phrases.REASONS.values(), *phrases.EDIT_REASONS.values(), *phrases.ZONE_REASONS.values()]
    assert all(map(Translator(language).has_translation, reasons))


@pytest.mark.usefixtures("polish")
def test_a_new_catalogue_words_what_it_has_and_leaves_the_rest_in_english():
    renderer = Renderer("pl")
    assert renderer.reason(Reason.model_validate(ROUTINE)) == "pomiar okresowy"
    assert renderer.reason(Reason.model_validate(OUTGROWN)) == OUTGROWN["text"]


@pytest.mark.usefixtures("polish")
@pytest.mark.parametrize(("total", "ending"), [(2, "1 inne"), (4, "3 inne powiadomienia"), (6, "5 innych")])
def test_a_digests_subject_takes_the_languages_plural_form(total, ending):
    subject, _ = messages.mail_text([notice()], {"obligation.opened": total}, Translator("pl"))
    assert subject == f"Site S1 (i {ending})"


@pytest.mark.parametrize(("language", "encoding"), [("en", "quoted-printable"), ("ru", "base64")])
def test_a_mail_is_encoded_as_suits_its_languages_letters(language, encoding):
    message = messages.Message(
        uuid4(), datetime(2030, 3, 1, tzinfo=UTC), language, {"obligation.opened": 1}, [notice()]
    )
    mail = messages.as_mail(message, "a@example.org", "b@example.org")
    assert (mail["Content-Transfer-Encoding"], mail["Content-Language"]) == (encoding, language)
