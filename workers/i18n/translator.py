"""Renders texts, numbers and dates in one language.

A text is an English sentence with `{named}` fields. It is translated first and filled in afterwards, so users' own
text is never looked up, and never read as a format.
"""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from string import Formatter
from typing import NamedTuple

from babel import Locale, UnknownLocaleError
from babel.dates import format_date, format_skeleton
from babel.numbers import format_decimal, get_decimal_symbol, get_group_symbol

from exposure.model import rounding
from workers.i18n.catalogues import SOURCE_LANGUAGE, translations_for

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]+")


class Phrase(NamedTuple):
    """A text to be translated later, such as the label of a stored code. `context` tells a translator where it goes."""

    context: str
    text: str


def one_line(text: str) -> str:
    """The text with a space in place of each character that could break or reorder the lines around it."""
    return _BREAKS.sub(" ", text)


def language_name(language: str) -> str:
    """What a language calls itself, such as "Українська"; or its code, if Unicode CLDR does not know it."""
    locale = _known_locale(language)
    name = (locale and locale.get_display_name()) or language
    return name[0].upper() + name[1:]


@cache
def _known_locale(language: str) -> Locale | None:
    try:
        return Locale.parse(language)
    except (UnknownLocaleError, ValueError):
        return None


@lru_cache(maxsize=4096)
def _numeric_date(day: date, locale: Locale) -> str:
    """Cached, because Babel searches all of the locale's patterns for the nearest one at every call."""
    return format_skeleton("yMMdd", day, locale=locale)


class Translator(Formatter):
    """One language. In a field, a float gets the language's decimal mark and a date its numeric form."""

    def __init__(self, language: str = SOURCE_LANGUAGE) -> None:
        self.language = language
        self._translations = translations_for(language)
        # The English is British. A language that CLDR does not know gets its numbers and dates too.
        self.locale = (None if language == SOURCE_LANGUAGE else _known_locale(language)) or Locale("en", "GB")

    def gettext(self, text: str, /, **values: object) -> str:
        """The translated text, with its fields filled in."""
        return self._fill(self._translations.gettext(text), text, values)

    def pgettext(self, context: str, text: str, /, **values: object) -> str:
        """As `gettext`, for an English text that is translated differently in different places."""
        return self._fill(self._translations.pgettext(context, text), text, values)

    def ngettext(self, singular: str, plural: str, count: int, /, **values: object) -> str:
        """The language's plural form for `count`, which is also the field `{count}`."""
        english = singular if count == 1 else plural
        return self._fill(self._translations.ngettext(singular, plural, count), english, {"count": count, **values})

    def phrase(self, phrase: Phrase, /, **values: object) -> str:
        """As `pgettext`, for a text that was marked elsewhere."""
        return self.pgettext(*phrase, **values)

    def has_translation(self, phrase: Phrase) -> bool:
        """Whether the catalogue words the phrase differently from the English."""
        return self._translations.pgettext(*phrase) != phrase.text

    def decimal(self, value: float | Decimal, pattern: str = "#,##0.######") -> str:
        """A number by a Unicode CLDR pattern, with the language's decimal mark and grouping."""
        return format_decimal(value, pattern, locale=self.locale)

    def figure(self, value: float, places: int = 2, limit: float = 1) -> str:
        """A quotient, a share or a level to so many decimal places. It is never rounded to the limit."""
        return self.with_decimal_mark(rounding.figure(value, places, limit))

    def worst_case(self, value: float, places: int = 2) -> str:
        """A building's or a storey's worst case, as `figure`; or such as "≤ 0.35" where it is only an upper bound."""
        return self.with_decimal_mark(rounding.worst_case_figure(value, places))

    def reading(self, value: float, is_upper_bound: bool = False, places: int = 2) -> str:
        """A measured quotient as `figure`, but with two significant digits if it is small, and ≤ before a bound."""
        if 0 < value < 0.1:
            places = min(max(places, 1 - math.floor(math.log10(value))), 6)
        return "≤\xa0" * is_upper_bound + self.figure(value, places)

    def with_decimal_mark(self, number: str) -> str:
        """A number that Python has formatted, with the language's decimal mark."""
        return number.replace(".", get_decimal_symbol(self.locale))

    def numeric_date(self, day: date) -> str:
        """Such as 01.03.2025. In English it is ISO 8601, since readers disagree on the order of day and month."""
        return day.isoformat() if self.language == SOURCE_LANGUAGE else _numeric_date(day, self.locale)

    def short_date(self, day: date) -> str:
        """As `numeric_date`, but in English such as 1 Mar 2025, which is easier on the eye than ISO 8601."""
        if self.language == SOURCE_LANGUAGE:
            return format_date(day, "d\xa0MMM\xa0y", locale=SOURCE_LANGUAGE)
        return self.numeric_date(day)

    def long_date(self, day: date) -> str:
        """Such as 1 March 2025."""
        return format_date(day, "long", locale=self.locale)

    def get_field(self, field_name: str, args: Sequence[object], kwargs: Mapping[str, object]) -> tuple[object, str]:
        """A field's value, by its whole name: `{site.code}` reaches no attribute. `Formatter.format` calls it."""
        return kwargs[field_name], field_name

    def format_field(self, value: object, format_spec: str) -> str:
        """The text of one field's value. `Formatter.format` calls it."""
        if type(value) is date:
            return self.numeric_date(value)
        text = format(value, format_spec)
        if not isinstance(value, int | float | Decimal):
            return text
        # The comma of `{count:,}` would read as a decimal mark in most languages.
        return get_group_symbol(self.locale).join(map(self.with_decimal_mark, text.split(",")))

    def _fill(self, translated: str, english: str, values: Mapping[str, object]) -> str:
        """The translation with its fields filled in, or the English if it asks for something that is not given.

        Loading a catalogue compares each translation with the English that the file quotes, which may be out of date.
        """
        try:
            return self.vformat(translated, (), values)
        except (KeyError, ValueError):
            return self.vformat(english, (), values)
