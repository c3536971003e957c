"""Plural forms, numbers and dates in each language, and what a faulty translation can and cannot do."""

from datetime import date

import pytest

from workers.i18n.translator import Translator

WAIT = "Too many attempts. Try again in {count} minute.", "Too many attempts. Try again in {count} minutes."


@pytest.mark.parametrize(
    ("language", "endings"),
    [
        ("en", ["1 minute.", "2 minutes.", "5 minutes.", "11 minutes.", "21 minutes."]),
        ("ru", ["1 минуту.", "2 минуты.", "5 минут.", "11 минут.", "21 минуту."]),
        ("uk", ["1 хвилину.", "2 хвилини.", "5 хвилин.", "11 хвилин.", "21 хвилину."]),
    ],
)
def test_a_count_takes_the_languages_plural_form(language, endings):
    sentences = [Translator(language).ngettext(*WAIT, count) for count in (1, 2, 5, 11, 21)]
    assert [" ".join(sentence.split()[-2:]) for sentence in sentences] == endings


@pytest.mark.parametrize(
    ("language", "number", "field"),
    [("en", "1,234,567.25", "0.50"), ("ru", "1\xa0234\xa0567,25", "0,50"), ("uk", "1\xa0234\xa0567,25", "0,50")],
)
def test_a_number_has_the_languages_grouping_and_decimal_mark(language, number, field):
    translator = Translator(language)
    assert translator.decimal(1234567.25) == number
    assert translator.gettext("{share:.2f}", share=0.5) == field


@pytest.mark.parametrize(
    ("language", "numeric", "short", "long"),
    [
        ("en", "2025-03-01", "1\xa0Mar\xa02025", "1 March 2025"),
        ("ru", "01.03.2025", "01.03.2025", "1 марта 2025"),
        ("uk", "01.03.2025", "01.03.2025", "1 березня 2025"),
    ],
)
def test_a_date_is_written_as_the_language_writes_it(language, numeric, short, long):
    translator, day = Translator(language), date(2025, 3, 1)
    assert (translator.gettext("{day}", day=day), translator.short_date(day)) == (numeric, short)
    assert translator.long_date(day).startswith(long)


def test_users_text_is_neither_translated_nor_read_as_a_format():
    translator = Translator("ru")
    assert translator.gettext("Site {code}", code="Search") == "Объект Search"
    assert translator.gettext("Site {code}", code="1.5 {code.__class__}") == "Объект 1.5 {code.__class__}"


@pytest.mark.parametrize(
    "translation",
    [
        "Ort {code.__class__}",
        "Ort {code} {code.__class__.__mro__}",
        "Ort {code[0]}",
        "Ort {kode}",
        "Ort {}",
        "Ort {0}",
        "Ort {code",
        "Ort {code}}",
        "Ort {code!r}",
        "Ort {code:d}",
        "Ort {code:>999}",
        "Ort {code:{code.__class__}}",
        "Ort",
    ],
)
def test_a_translation_with_other_fields_than_the_english_is_ignored_with_a_warning(add_catalogue, caplog, translation):
    add_catalogue("de", f'msgid "Site {{code}}"\nmsgstr "{translation}"\n\nmsgid "Search"\nmsgstr "Suche"\n')
    translator = Translator("de")
    assert (translator.gettext("Site {code}", code="S1"), translator.gettext("Search")) == ("Site S1", "Suche")
    assert "de.po: the translation of 'Site {code}' is ignored" in caplog.text


@pytest.mark.parametrize("field", ["{code.__class__}", "{count}"])
def test_a_catalogue_gains_no_field_by_misquoting_the_english(add_catalogue, field):
    forms = "".join(f'msgstr[{index}] "Ort {{code}} {field}"\n' for index in (0, 1))
    add_catalogue("de", f'msgid "Site {{code}}"\nmsgid_plural "{field}"\n{forms}')
    assert Translator("de").gettext("Site {code}", code="S1") == "Site S1"


@pytest.mark.parametrize(
    ("flags", "forms", "expected"),
    [
        ("", ("Noch eine Minute.", "Noch {count} Minuten."), "Noch eine Minute."),
        ("", ("Noch eine Minute.", ""), "Too many attempts. Try again in 1 minute."),
        ("#, fuzzy\n", ("Noch eine Minute.", "Noch {count} Minuten."), "Too many attempts. Try again in 1 minute."),
    ],
)
def test_a_plural_form_may_omit_its_numeral_but_not_be_empty_or_fuzzy(add_catalogue, flags, forms, expected):
    entry = 'msgid "{}"\nmsgid_plural "{}"\nmsgstr[0] "{}"\nmsgstr[1] "{}"\n'.format(*WAIT, *forms)
    add_catalogue("de", flags + entry)
    assert Translator("de").ngettext(*WAIT, 1) == expected


def test_a_language_that_cldr_does_not_know_has_its_texts_with_british_numbers(add_catalogue):
    add_catalogue("qq", 'msgid "Search"\nmsgstr "Qearch"\n')
    translator = Translator("qq")
    assert (translator.gettext("Search"), translator.decimal(1234.5)) == ("Qearch", "1,234.5")
