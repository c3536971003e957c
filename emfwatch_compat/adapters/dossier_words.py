"""The released `Words`, which looked up a dossier's phrases by keys such as `text.title`."""

import tomllib
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path

from emfwatch_compat.adapters.json_arguments import parse_assumption
from exposure.model.errors import Refused
from workers.dossier.chapters.methods import describe_assumption
from workers.dossier.formatting import DossierTranslator
from workers.i18n.catalogues import languages, translations_for

LANGUAGES = languages()


@cache
def phrases(language: str) -> dict[str, dict[str, str]]:
    if language not in languages():
        raise Refused(f"a dossier is in one of {', '.join(languages())}, not {language!r}")
    catalogue = translations_for(language)

    def text_of(entry: list[str] | dict[str, str]) -> str:
        if isinstance(entry, dict):
            return entry.get(language, entry["en"])
        return catalogue.pgettext(*entry) if len(entry) == 2 else catalogue.gettext(entry[0])

    sections = tomllib.loads(Path(__file__).with_name("dossier_keys.toml").read_text("utf-8"))
    return {section: {key: text_of(entry) for key, entry in entries.items()} for section, entries in sections.items()}


class Words(DossierTranslator):
    """It is a translator too, so the successors of the functions that took it take it as it is."""

    def __init__(self, language: str) -> None:
        self.phrases = phrases(language)
        super().__init__(language)

    def __call__(self, key: str, /, **values: object) -> str:
        section, name = key.split(".")
        return self.format(self.phrases[section][name], **values)

    def figures(self, value: float, count: int = 3) -> str:
        return self.significant(value, count)

    def day(self, iso: str) -> str:
        return self.long_date(date.fromisoformat(iso[:10]))

    def listed(self, codes: Sequence[str], most: int = 12) -> str:
        return self.code_list(codes, most)

    def assumption(self, text: str) -> str:
        assumption = parse_assumption(text)
        return describe_assumption(assumption, self) if assumption else self.with_decimal_mark(text)
