"""The shipped catalogues keep up with the code, and a language is found by its tag."""

import ast
import re

import pytest

from exposure.model.errors import Refused
from tests.support.prerequisites import ROOT
from workers.i18n import catalogues, extraction
from workers.i18n.translator import Translator, language_name

FIELD = re.compile(r"\{[^{}]*\}")


def texts_of(catalogue):
    return {(message.context, message.id) for message in catalogue if message.id}


def forms_of(text):
    return [text] if isinstance(text, str) else list(text)


@pytest.fixture(scope="module")
def in_the_code():
    return texts_of(extraction.extract_texts())


@pytest.mark.parametrize("name", ["emfwatch.pot", "ru.po", "uk.po"])
def test_a_catalogue_has_the_texts_in_the_code_and_no_others(in_the_code, name):
    assert texts_of(extraction.read_catalogue(catalogues.FOLDER / name)) ^ in_the_code == set(), "run `make messages`"


def test_texts_are_found_in_python_and_in_templates(in_the_code):
    assert {(None, "Work queue"), ("site status", "Compliant"), ("notice", "Site {site}: {headline}")} <= in_the_code


def test_the_template_of_every_readers_message_is_a_literal_and_is_found(in_the_code):
    paths = [path for package in ("readers", "registry_schema", "exposure") for path in (ROOT / package).rglob("*.py")]
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Message":
                assert (None, getattr(node.args[0], "value", None)) in in_the_code, f"{path}:{node.lineno}"


def test_every_field_in_the_code_is_a_plain_name(in_the_code):
    fields = {field for _, text in in_the_code for form in forms_of(text) for field in FIELD.findall(form)}
    assert [field for field in fields if not re.fullmatch(r"\{[a-z_]\w*(!r)?(:[^{}]*)?\}", field)] == []


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_every_text_is_translated_with_the_same_fields(language):
    for message in extraction.read_catalogue(catalogues.FOLDER / f"{language}.po"):
        if message.id:
            assert not message.fuzzy, message.id
            assert len(forms_of(message.string)) == (3 if message.pluralizable else 1), message.id
            for form in forms_of(message.string):
                assert form, message.id
                # In both languages the first form also serves 21, so it needs the numeral too.
                assert set(FIELD.findall(form)) == set(FIELD.findall(forms_of(message.id)[-1])), message.id


def test_english_is_first_and_a_language_with_no_catalogue_is_refused(add_catalogue):
    add_catalogue("de")
    assert catalogues.languages() == ("en", "de", "ru", "uk")
    with pytest.raises(Refused, match=r"the language is one of en, de, ru, uk, not '\.\./ru'"):
        Translator("../ru")


@pytest.mark.parametrize(
    ("tag", "language"),
    [
        ("ru", "ru"),
        (" UK-ua", "uk"),
        ("en-US", "en"),
        ("pt-BR", "pt_BR"),
        ("pt_BR", "pt_BR"),
        ("pt", "pt_BR"),
        ("pt-PT", "pt_BR"),
        ("sr-Latn-RS", "sr_Latn"),
        ("sr-RS", "sr"),
        ("rue", None),
        ("*", None),
        ("", None),
    ],
)
def test_a_tag_finds_the_nearest_language(add_catalogue, tag, language):
    for added in ("pt_BR", "sr", "sr_Latn"):
        add_catalogue(added)
    assert catalogues.matching_language(tag) == language


def test_a_language_is_named_in_itself():
    names = [language_name(language) for language in ("en", "ru", "uk", "pt_BR", "qq")]
    assert names == ["English", "Русский", "Українська", "Português (Brasil)", "Qq"]
