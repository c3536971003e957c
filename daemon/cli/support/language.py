"""The choices of a `--language` option: one for each catalogue."""

from enum import StrEnum
from typing import TYPE_CHECKING

from workers.i18n.catalogues import languages

if TYPE_CHECKING:

    class Language(StrEnum):
        en = "en"

else:
    Language = StrEnum("Language", {language: language for language in languages()})
