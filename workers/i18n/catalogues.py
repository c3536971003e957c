"""Finds and loads the catalogues. A language is there as soon as its `.po` file is: nothing has to be compiled."""

import io
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from exposure.model.errors import Refused

FOLDER = Path(__file__).with_name("locales")
# The texts in the code are English, so English needs no catalogue.
SOURCE_LANGUAGE = "en"


def languages() -> tuple[str, ...]:
    """The code of each language on offer, such as `uk` or `pt_BR`, with English first."""
    return SOURCE_LANGUAGE, *sorted(path.stem for path in FOLDER.glob("*.po"))


@cache
def translations_for(language: str) -> NullTranslations:
    """The language's catalogue. A text that is missing from it, or marked fuzzy, comes out in English."""
    if language not in languages():
        raise Refused(f"the language is one of {', '.join(languages())}, not {language!r}")
    if language == SOURCE_LANGUAGE:
        return NullTranslations()
    # Every command lists the languages, and most never translate.
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with (FOLDER / f"{language}.po").open("rb") as file:
        write_mo(compiled := io.BytesIO(), read_po(file, locale=language))
    compiled.seek(0)
    return GNUTranslations(compiled)
