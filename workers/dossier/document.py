"""Puts a dossier into one language, as a list of blocks that either template can lay out."""

from dataclasses import dataclass

from exposure.reporting.dossier_model import Dossier
from workers.dossier.blocks import Block
from workers.dossier.chapters import (
    buildings,
    checklist,
    conclusion,
    equipment,
    field_results,
    measurements,
    methods,
    rule_set,
)
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import one_line

# The numbers are those of the items of Belarus, instruction 225-1208, appendix 1.
_CHAPTERS = (
    conclusion.conclusion_chapter,
    checklist.checklist_chapter,
    equipment.owner_chapter,  # 1 to 3
    equipment.equipment_chapter,  # 4 to 19
    methods.methods_chapter,  # 20
    field_results.antenna_fields_chapter,  # 21 to 23
    buildings.buildings_chapter,  # 24
    field_results.levels_chapter,  # 25
    field_results.site_plan_chapter,  # 26
    field_results.total_field_chapter,  # 27
    measurements.measurements_chapter,
    rule_set.rule_set_chapter,
)


@dataclass(frozen=True)
class Document:
    """A dossier in one language. `missing` is the word that the templates show in a cell of None."""

    language: str
    title: str
    subtitle: str
    footer: str
    missing: str
    blocks: list[Block]


def compose_document(dossier: Dossier, language: str) -> Document:
    """The whole document: the conclusion, the appendix's 27 items, the measurements and the rule set."""
    translator, site = DossierTranslator(language), dossier.site
    site_title = translator.pgettext("dossier heading", "Site {site}", site=site.code)
    # The names are cut short, so that the footer stays on one line.
    footer = translator.pgettext(
        "dossier footer", "Site {site}, rule set {rules}", site=site.code[:40], rules=dossier.rules.name[:30]
    )
    return Document(
        language=language,
        title=translator.gettext("Calculation of the sanitary protection zone and the building restriction zone"),
        subtitle=one_line(", ".join(filter(None, (site_title, site.name, site.address)))),
        footer=one_line(footer),
        missing=translator.pgettext("dossier value", "missing"),
        blocks=[block for chapter in _CHAPTERS for block in chapter(dossier, translator)],
    )
