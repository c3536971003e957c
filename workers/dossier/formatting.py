"""A dossier's phrases and numbers in one language. The phrases are in `phrases/`."""

import re
import tomllib
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
from babel.dates import format_date
from babel.numbers import get_decimal_symbol

from exposure.model.errors import Refused

LANGUAGES = ("en", "ru", "uk")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]+")
_SMALLEST = 1e-4


@cache
def phrases(language: str) -> dict[str, dict[str, str]]:
    if language not in LANGUAGES:
        raise Refused(f"a dossier is in one of {', '.join(LANGUAGES)}, not {language!r}")
    return tomllib.loads((Path(__file__).with_name("phrases") / f"{language}.toml").read_text("utf-8"))


def plain(text: str) -> str:
    """Users' text must not reorder or break the lines around it."""
    return _CONTROL.sub(" ", text)


class Words:
    def __init__(self, language: str) -> None:
        self.language, self.phrases, self._point = language, phrases(language), get_decimal_symbol(language)

    def __call__(self, key: str, /, **values: object) -> str:
        """The phrase `section.name`. Numbers among the values are written as they were stated."""
        section, name = key.split(".")
        shown = {n: self.stated(value) if isinstance(value, float) else value for n, value in values.items()}
        return self.phrases[section][name].format(**shown)

    def stated(self, value: object) -> str:
        if isinstance(value, bool):
            return self("word.yes" if value else "word.no")
        if isinstance(value, list | tuple):
            return "; ".join(f"({self.stated(v)})" if isinstance(v, list) else self.stated(v) for v in value) or "—"
        return self.figures(value, 8) if isinstance(value, float) else str(value)

    def figures(self, value: float, count: int = 3) -> str:
        return self._local(np.format_float_positional(value + 0.0, precision=count, fractional=False, trim="-"))

    def level(self, value: float) -> str:
        return f"<{self.figures(_SMALLEST)}" if value < _SMALLEST else self.figures(value, 2 if value < 0.01 else 3)

    def fixed(self, value: float, places: int = 0) -> str:
        return self._local(f"{value:z.{places}f}")

    def day(self, iso: str) -> str:
        return format_date(
            date.fromisoformat(iso[:10]), "long", locale="en_GB" if self.language == "en" else self.language
        )

    def listed(self, codes: Sequence[str], most: int = 12) -> str:
        more = f" {self('word.more', count=len(codes) - most)}" if len(codes) > most else ""
        return ", ".join(codes[:most]) + more

    def assumption(self, text: str) -> str:
        """The engine words its assumptions in English."""
        for english, own in self.phrases["assumption"].items():
            text = text.replace(english, own)
        return text.replace(".", self._point)

    def _local(self, number: str) -> str:
        return number.replace(".", self._point).replace("-", "−")
