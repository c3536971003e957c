"""A reader's message is stored as JSON, and shown later in any language."""

import json
from datetime import date

from exposure.model.serialisation import from_json_value
from readers.files.messages import Message
from registry_schema.database import to_json
from workers.i18n.stored_texts import StoredText, stored, translated
from workers.i18n.translator import Translator


def shown(text, language):
    return translated(from_json_value(StoredText, json.loads(to_json(stored(text)))), Translator(language))


def test_fields_keep_their_formats_and_a_message_within_a_message_is_translated(add_catalogue):
    german = {
        "{cell!r} is over {limit:g} in {count:,} rows{tail}": "{cell!r} über {limit:g}, {count:,}-mal{tail}",
        " on {day}": " am {day}",
    }
    add_catalogue("de", "".join(f'msgid "{english}"\nmsgstr "{text}"\n\n' for english, text in german.items()))
    tail = ValueError(Message(" on {day}", day=date(2030, 1, 2)))
    text = Message("{cell!r} is over {limit:g} in {count:,} rows{tail}", cell="{x}", limit=2.5, count=12000, tail=tail)
    assert shown(text, "en") == text == "'{x}' is over 2.5 in 12,000 rows on 2030-01-02"
    assert shown(text, "de") == "'{x}' über 2,5, 12.000-mal am 2030-01-02"


def test_a_plain_text_and_a_value_that_json_cannot_hold_come_out_in_english():
    assert shown("a {plain} text", "ru") == "a {plain} text"
    assert shown(Message("is {value:g}", value=float("inf")), "ru") == "is inf"
