"""Chooses a page's language, and writes its labels, figures and times in that language."""

from datetime import date, datetime
from decimal import ROUND_FLOOR, Decimal
from zoneinfo import ZoneInfo

from fastapi import Request

from daemon.console.terms import FIELDS_IN_SENTENCE, TERMS
from exposure.model.doubts import Answer, Doubt
from exposure.model.rounding import rounded
from workers.i18n.catalogues import SOURCE_LANGUAGE, matching_language
from workers.i18n.translator import Translator
from workers.notifications.doubt_phrases import answer_text, doubt_text
from workers.notifications.facts import Reason
from workers.notifications.rendering import Renderer

COOKIE = "emfwatch_language"
_NO_VALUE = "—"


def language_of(request: Request) -> str:
    """The language that the user has picked, or else the first in `Accept-Language` that is on offer, or English."""
    accepted = [item.partition(";")[0] for item in request.headers.get("accept-language", "").split(",")]
    tags = [request.cookies.get(COOKIE, ""), *accepted]
    return next(filter(None, map(matching_language, tags)), SOURCE_LANGUAGE)


class PageTranslator(Translator):
    """A translator for the console, with times in the registry's time zone. Its texts are plain, not HTML."""

    def __init__(self, language: str, zone: ZoneInfo) -> None:
        super().__init__(language)
        self.zone = zone
        self.renderer = Renderer(language, self.field_in_sentence)

    def terms(self, group: str) -> dict[str, str]:
        """Every label of a group of `TERMS`, by its stored code."""
        return {key: self.term(group, key) for key in TERMS[group]}

    def term(self, group: str, key: str) -> str:
        """The label of a stored code in a group of `TERMS`. A code with no label is shown as it is stored."""
        label = TERMS[group].get(key)
        return self.phrase(label) if label else key

    def number(self, value: object, pattern: str = "#,##0.######") -> str:
        """A table's cell: a number by a CLDR pattern, a boolean as yes or no, None as a dash, and text as it is."""
        if isinstance(value, bool):
            return self.gettext("yes") if value else self.gettext("no")
        if isinstance(value, int | float | Decimal):
            return self.decimal(value, pattern)
        return _NO_VALUE if value is None else str(value)

    def quotient(self, value: float | None, places: int = 2, limit: float = 1) -> str:
        """A quotient, a share or a level to so many decimals, and a dash for None. It is never rounded to the limit."""
        if value is None:
            return _NO_VALUE
        shown = rounded(value, places, limit)
        return self.decimal(shown, "#,##0." + "0" * len(f"{shown:f}".partition(".")[2]))

    def doubt(self, doubt: Doubt) -> str:
        """What a worst case had to assume, as a line that starts with a capital."""
        text = doubt_text(self, doubt)
        return text[:1].upper() + text[1:]

    def answer(self, answer: Answer) -> str:
        """What would settle a doubt, as a line that starts with a capital."""
        text = answer_text(self, answer)
        return text[:1].upper() + text[1:]

    def percent(self, part: int, whole: int) -> str:
        """The part as a percentage of the whole. It is rounded down, so that only the whole is 100 %."""
        if not whole:
            return _NO_VALUE
        return self.number((Decimal(100 * part) / whole).quantize(Decimal("0.1"), ROUND_FLOOR), "0.#") + "\xa0%"

    def day(self, value: date | str | None) -> str:
        """The date of a date, a moment or an ISO 8601 text; a dash for None."""
        if value is None:
            return _NO_VALUE
        value = date.fromisoformat(value) if isinstance(value, str) else value
        return self.short_date(value.astimezone(self.zone).date() if isinstance(value, datetime) else value)

    def moment(self, value: datetime) -> str:
        """The date and the time of day, to the second."""
        return f"{self.day(value)}, {value.astimezone(self.zone):%H:%M:%S}"

    def reason_lines(self, reason: Reason) -> list[str]:
        """A reason for an obligation as lines: why, and then the clause with its standing."""
        why = self.renderer.reason(reason)
        return [why[:1].upper() + why[1:], *self.renderer.reason_basis(reason)]

    def field_in_sentence(self, column: str) -> str:
        """The label of an antenna's column as it stands inside a sentence, such as "power (W)"."""
        label = FIELDS_IN_SENTENCE.get(column)
        return self.phrase(label) if label else column
