"""The released tables of the notices' phrases, made from the catalogues."""

from collections.abc import Mapping

from workers.i18n.catalogues import SOURCE_LANGUAGE, translations_for
from workers.i18n.translator import Phrase
from workers.notifications import phrases as current

# Each released line: the context and the text of its successor, and the released names of its fields.
_LINES: dict[str, tuple[str, str, dict[str, str]]] = {
    "subject": ("notice", "Site {site}: {headline}", {}),
    "number": ("notice", "Notice {id} of {moment} UTC", {"moment": "at"}),
    "operator": ("notice", "Operator: {operator}", {}),
    "address": ("notice", "Address: {address}", {}),
    "storey": ("notice", "Storey: {storey}", {}),
    "latitude": ("notice", "Worst point by calculation: {latitude}, {longitude}", {}),
    "calculated": ("notice", "Calculated level: {quotient} of the limit, {excess} over", {}),
    "measured": ("notice", "Measured level: {quotient} of the limit, {excess} over", {}),
    "measured_under": ("notice", "Measured level: {quotient} of the limit", {"quotient": "measured_quotient"}),
    "share": ("notice", "This site’s share: {share} of the limit", {}),
    "prediction": ("notice", "This is a prediction. A measurement will confirm or clear it.", {}),
    "incomputable": ("notice", "The site cannot be computed in full, so this is no finding that it complies.", {}),
    "roof": (
        "notice",
        "Calculated level on the roof: {quotient} of the limit. "
        "Switch the station off for any work there but its own upkeep.",
        {},
    ),
    "protocol": ("notice", "Protocol {code} of {day}", {"code": "protocol", "day": "measured_on"}),
    "cause": ("notice", "Cause: {cause}", {"cause": "what"}),
    "reason": ("notice", "Due on {day}: {reason}", {"day": "due_on", "reason": "what"}),
    "period": ("notice", "Time allowed: {standing}", {}),
    "rules": ("notice", "Rule set: {name}", {"name": "rules"}),
    "clause": ("notice", "Basis: {clause} ({standing})", {}),
    "by": ("change", "{change}, by {actor} on {day}", {"change": "what", "day": "on"}),
    "dated": ("change", "{change} on {day}", {"change": "what", "day": "on"}),
    "edit": ("change", "{field} changed from {old} to {new}", {"field": "name"}),
    "nothing": ("empty column", "nothing", {}),
}
_PLURAL_LINES = {
    "digest": "{first} (and {count} more)",
    "rest": "Not shown here: {count}. The command “emfwatch notices” lists them all.",
}


def phrases(language: str) -> dict[str, dict[str, str]]:
    """Each table of phrases, by its released name and with the released names of the fields."""
    catalogue = translations_for(language)

    def renamed(text: str, fields: Mapping[str, str]) -> str:
        for new, old in fields.items():
            text = text.replace(f"{{{new}}}", f"{{{old}}}")
        return text

    def table(by_code: Mapping[str, Phrase]) -> dict[str, str]:
        return {code: renamed(catalogue.pgettext(*phrase), {"record": "thing"}) for code, phrase in by_code.items()}

    by_obligation = {kind: table(headlines) for kind, headlines in current.OBLIGATION_HEADLINES.items()}
    # The release had one headline for both kinds of obligation. It starts with the name of the kind when it is closed.
    names = {
        kind: headlines["obligation.closed"].partition(":")[0].removesuffix(" obligation closed")
        for kind, headlines in by_obligation.items()
    }
    general = {
        key: text.replace(names["measurement"], "{obligation}") for key, text in by_obligation["measurement"].items()
    }
    lines = {key: renamed(catalogue.pgettext(context, text), fields) for key, (context, text, fields) in _LINES.items()}
    lines |= {key: renamed(catalogue.ngettext(text, text, 2), {"count": "more"}) for key, text in _PLURAL_LINES.items()}
    tables = {
        "headline": table(current.HEADLINES) | general,
        "kind": {kind: text.removesuffix(": {count}") for kind, text in table(current.DIGEST_COUNTS).items()},
        "obligation": names,
        "outcome": table(current.OUTCOMES),
        "subject": table(current.CHANGED_RECORDS),
        "action": table(current.ACTIONS),
        "standing": table(current.STANDINGS),
        "line": lines,
    }
    if language != SOURCE_LANGUAGE:
        tables["trigger"] = table(current.REASONS | {"zones_outgrown": current.ZONE_REASONS["protection"]})
    return tables
