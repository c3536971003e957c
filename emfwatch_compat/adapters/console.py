"""The released console: its languages, tables of texts and translator, and a timeline whose entries were dicts."""

from daemon.console import timeline
from daemon.console.i18n import PageTranslator
from daemon.console.terms import TERMS
from emfwatch_compat.adapters.json_results import returning_json
from registry_schema.models.base import Json
from workers.i18n.catalogues import translations_for
from workers.i18n.extraction import TEMPLATE, read_catalogue
from workers.i18n.translator import Translator, language_name
from workers.notifications.facts import Reason

LANGUAGES = ("en", "ru", "uk")
NAMES = {language: language_name(language) for language in LANGUAGES}


def say(self: Translator, english: str, /, **values: object) -> str:
    return self.gettext(english, **values)


def reason(self: PageTranslator, reason: Json) -> list[str]:
    return self.reason_lines(Reason.model_validate(reason))


def table(name: str) -> dict[str, list[str]] | dict[str, dict[str, list[str]]]:
    """`sentences` gives the Russian and Ukrainian for an English text; `terms` gives all three for a stored code."""
    catalogues = [translations_for(language) for language in LANGUAGES]
    if name == "terms":
        return {
            group: {code: [catalogue.pgettext(*label) for catalogue in catalogues] for code, label in labels.items()}
            for group, labels in TERMS.items()
        }
    return {
        message.id: [catalogue.gettext(message.id) for catalogue in catalogues[1:]]
        for message in read_catalogue(TEMPLATE)
        if isinstance(message.id, str)
        and message.context is None
        and any(path.startswith("daemon/console/") for path, _ in message.locations)
    }


of_site = returning_json(timeline.latest_entries)
