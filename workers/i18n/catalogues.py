"""Finds and loads the catalogues. A language is there as soon as its `.po` file is: nothing has to be compiled."""

import io
import logging
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from exposure.model.errors import Refused

if TYPE_CHECKING:
    from babel.messages.catalog import Message

FOLDER = Path(__file__).with_name("locales")
# The texts in the code are English, so English needs no catalogue.
SOURCE_LANGUAGE = "en"

_log = logging.getLogger(__name__)


def languages() -> tuple[str, ...]:
    """The code of each language on offer, such as `uk` or `pt_BR`, with English first."""
    return SOURCE_LANGUAGE, *sorted({path.stem for path in FOLDER.glob("*.po")} - {SOURCE_LANGUAGE})


def require_language(language: str) -> None:
    """Refuses a language that is not on offer."""
    if language not in languages():
        raise Refused(f"the language is one of {', '.join(languages())}, not {language!r}")


def language_or_english(language: str) -> str:
    """A stored language if it is on offer, and otherwise English: its catalogue may have been removed since."""
    return language if language in languages() else SOURCE_LANGUAGE


def language_tag(language: str) -> str:
    """A language's code as HTTP, HTML and mail write it (BCP 47): `pt-BR` for `pt_BR`."""
    return language.replace("_", "-")


def matching_language(tag: str) -> str | None:
    """The language on offer that is nearest to a tag such as `pt-BR`, or None if none has its first part.

    The whole tag is tried first, then ever shorter beginnings of it, then any other variety of the same language.
    """
    parts = language_tag(tag).strip().lower().split("-")
    by_tag = {language_tag(language).lower(): language for language in languages()}
    beginnings = ["-".join(parts[:length]) for length in range(len(parts), 0, -1)]
    varieties = [offered for offered in by_tag if offered.startswith(f"{parts[0]}-")]
    return next((by_tag[candidate] for candidate in beginnings + varieties if candidate in by_tag), None)


@cache
def translations_for(language: str) -> NullTranslations:
    """The language's catalogue. A text that is missing from it, marked fuzzy or unusable comes out in English."""
    require_language(language)
    if language == SOURCE_LANGUAGE:
        return NullTranslations()
    # Every command lists the languages, and most never translate.
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with (FOLDER / f"{language}.po").open("rb") as file:
        catalog = read_po(file, locale=language)
    for message in catalog:
        if message.id and any(_forms(message.string)) and not is_usable(message):
            _log.warning("%s.po: the translation of %r is ignored: its fields or forms are wrong", language, message.id)
            message.flags.add("fuzzy")
    write_mo(compiled := io.BytesIO(), catalog)
    compiled.seek(0)
    return GNUTranslations(compiled)


def is_usable(message: "Message") -> bool:
    """Whether each form of a translation is filled in, with exactly the fields of the English text.

    So a translation can neither drop a figure, nor fail to format, nor reach into a value as `{site.__class__}` would.
    A plural form may leave out `{count}`, since some languages have a form for "two" that needs no numeral.
    """
    try:
        english = {field for text in _forms(message.id) for field in _fields(text)}
        optional = {("count", "", None)} if message.pluralizable else set()
        return all(form and _fields(form) - optional == english - optional for form in _forms(message.string))
    except ValueError:
        return False


def _forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    """A text's plural forms, or the text alone if it has none."""
    return (text,) if isinstance(text, str) else tuple(text or ("",))


def _fields(text: str) -> set[tuple[str, str | None, str | None]]:
    """The name, format and conversion of each `{field}`. A stray brace raises ValueError."""
    return {(name, spec, conversion) for _, name, spec, conversion in Formatter().parse(text) if name is not None}
