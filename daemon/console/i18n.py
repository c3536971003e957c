"""The console's own words in English, Russian and Ukrainian, and numbers and dates as each writes them."""

import re
import tomllib
from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from babel.dates import format_date
from babel.numbers import format_decimal
from fastapi import Request

from registry_schema.models.base import Json
from registry_schema.models.notices import LANGUAGES
from workers.notifications import rendering

COOKIE = "emfwatch_language"
NAMES = {"en": "English", "ru": "Русский", "uk": "Українська"}
_NOTHING = "—"
_EDITED = re.compile(r"(?<=[:,] )[a-z][a-z0-9_]+(?= changed from |: б[ыу]ло )")


@cache
def table(name: str) -> dict[str, Any]:
    """`sentences` gives the Russian and Ukrainian for an English text; `terms` gives all three for a stored word."""
    return tomllib.loads(Path(__file__).with_name("translations").joinpath(f"{name}.toml").read_text("utf-8"))


def chosen(request: Request) -> str:
    wanted = [request.cookies.get(COOKIE, ""), *request.headers.get("accept-language", "").split(",")]
    return next((code for tag in wanted if (code := tag.strip()[:2].lower()) in LANGUAGES), "en")


@dataclass(frozen=True)
class Speaker:
    language: str
    zone: ZoneInfo

    def say(self, english: str, /, **values: object) -> str:
        """Plain text, which the template escapes along with the values in it."""
        versions: list[str] = [english, *table("sentences").get(english, [english, english])]
        return versions[LANGUAGES.index(self.language)].format(**values)

    def term(self, group: str, key: str) -> str:
        versions = table("terms")[group].get(key)
        return str(versions[LANGUAGES.index(self.language)]) if versions else key

    def number(self, value: object, pattern: str = "#,##0.######") -> str:
        if isinstance(value, bool):
            return self.say("yes") if value else self.say("no")
        if isinstance(value, int | float | Decimal):
            return format_decimal(value, pattern, locale=self.language)
        return _NOTHING if value is None else str(value)

    def quotient(self, value: float | None) -> str:
        """What is over the limit is never rounded down to it."""
        if value is not None and 1 < value < 1.01:
            return self.number(Decimal(value).quantize(Decimal("0.001"), ROUND_CEILING), "0.000")
        return self.number(value, "0.000" if value and 0.995 <= value < 1 else "#,##0.00")

    def percent(self, part: int, whole: int) -> str:
        """Rounded down, so that only all is 100 %."""
        if not whole:
            return _NOTHING
        return self.number((Decimal(100 * part) / whole).quantize(Decimal("0.1"), ROUND_FLOOR), "0.#") + "\xa0%"

    def day(self, value: date | str | None) -> str:
        if value is None:
            return _NOTHING
        value = date.fromisoformat(value) if isinstance(value, str) else value
        value = value.astimezone(self.zone).date() if isinstance(value, datetime) else value
        return format_date(value, "d\xa0MMM\xa0y" if self.language == "en" else "dd.MM.y", locale=self.language)

    def moment(self, value: datetime) -> str:
        return f"{self.day(value)}, {value.astimezone(self.zone):%H:%M:%S}"

    def reason(self, reason: Json) -> list[str]:
        """In the words of a notice: why, and then the clause with its standing."""
        facts = {"obligation": "measurement", "due_on": reason["due_on"], "reasons": [reason]}
        _, text = rendering.notice("obligation.opened", None, None, facts, self.language)
        _, dated, *clauses = (line.strip() for line in text.split("\n"))
        why = self.plain(dated.partition(": ")[2])
        return [why[:1].upper() + why[1:], *clauses]

    def plain(self, text: str) -> str:
        """With a label in place of each column's name in an edit, such as "power_w changed from 40 to 80"."""
        return _EDITED.sub(lambda match: self._label(match[0]), text)

    def _label(self, column: str) -> str:
        name, _, unit = self.term("field", column).partition(", ")
        name = name if name[1:2].isupper() else name[0].lower() + name[1:]
        return f"{name} ({unit})" if unit else name
