"""A dossier's two tables of buildings: what they are (item 24), and whether each is within the limit (in item 27)."""

from collections.abc import Iterator

from exposure.reporting.dossier_model import Dossier
from exposure.reporting.listed_buildings import ListedBuilding
from exposure.reporting.site_plans import FIRST_LINE_M
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Row, Table
from workers.dossier.chapters.labels import NO_OPERATOR, item_heading
from workers.dossier.formatting import DASH, DossierTranslator
from workers.i18n.translator import Phrase

# A smaller share would be printed as 0.000.
_MIN_SHOWN_SHARE = 0.0005
# A building's use is free text. One that is not listed here is shown as it is written.
_USES = {
    "residential": Phrase("dossier building use", "residential"),
    "apartments": Phrase("dossier building use", "apartments"),
    "house": Phrase("dossier building use", "house"),
    "dormitory": Phrase("dossier building use", "dormitory"),
    "school": Phrase("dossier building use", "school"),
    "kindergarten": Phrase("dossier building use", "kindergarten"),
    "playground": Phrase("dossier building use", "playground"),
    "hospital": Phrase("dossier building use", "hospital"),
    "clinic": Phrase("dossier building use", "clinic"),
    "office": Phrase("dossier building use", "office"),
    "commercial": Phrase("dossier building use", "commercial"),
    "industrial": Phrase("dossier building use", "industrial"),
    "garage": Phrase("dossier building use", "garage"),
    "parking": Phrase("dossier building use", "parking"),
    "warehouse": Phrase("dossier building use", "warehouse"),
}


def buildings_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Item 24: the numbered list of buildings, with the use, the size and the place of each."""
    gettext, pgettext = translator.gettext, translator.pgettext
    yield item_heading(24, translator)
    if not dossier.buildings:
        yield Paragraph(gettext("No building is on file within {within}\u00a0m.", within=FIRST_LINE_M))
        return
    note = gettext(
        "The first line of buildings within {within}\u00a0m, and any other that is in the protection zone or that the "
        "site helps to bring near the limit. Storeys that are not stated are taken as 3\u00a0m each, and an unknown "
        "height as {unknown}\u00a0m.",
        within=FIRST_LINE_M,
        unknown=dossier.rules.values.unknown_height_m.value,
    )
    yield Paragraph(note, "note")
    columns = [
        Column(pgettext("dossier column", "No."), 9),
        Column(pgettext("dossier column", "Building"), 54, is_text=True),
        Column(pgettext("dossier column", "Use"), 32, is_text=True),
        Column(pgettext("dossier column", "Storeys"), 21),
        Column(pgettext("dossier column", "Height,\u00a0m"), 20),
        Column(pgettext("dossier column", "Distance,\u00a0m"), 24),
        Column(pgettext("dossier column", "Bearing,\u00a0°"), 20),
    ]
    yield Table.of(columns, [_description_row(building, translator) for building in dossier.buildings])


def criterion_section(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The end of item 27: the shares and the quotient at each listed building's worst point, and the finding."""
    pgettext = translator.pgettext
    yield Heading(pgettext("dossier heading", "The safety criterion at each building"), 2)
    note = translator.gettext(
        "At each building's worst point, as fractions of the limit. The criterion is met where the total is at most 1."
    )
    yield Paragraph(note, "note")
    columns = [
        Column(pgettext("dossier column", "No."), 9),
        Column(pgettext("dossier column", "Building"), 30, is_text=True),
        Column(pgettext("dossier column", "Height of the point,\u00a0m"), 19),
        Column(pgettext("dossier column", "This site"), 19),
        Column(pgettext("dossier column", "Other sites"), 38, is_text=True),
        Column(pgettext("dossier column", "Total"), 17),
        Column(pgettext("dossier column", "Finding"), 48, is_text=True),
    ]
    yield Table.of(columns, [_criterion_row(building, translator) for building in dossier.buildings])


def _description_row(building: ListedBuilding, translator: DossierTranslator) -> Row:
    known_use = _USES.get((building.use or "").lower())
    return (
        str(building.number),
        ", ".join(filter(None, (building.building, building.name, building.address))),
        translator.phrase(known_use) if known_use else building.use,
        translator.stated_or_none(building.storeys),
        None if building.height_m is None else translator.fixed(building.height_m, 1),
        translator.fixed(building.distance_m),
        translator.fixed(building.bearing_deg),
    )


def _criterion_row(building: ListedBuilding, translator: DossierTranslator) -> Row:
    shares = [(other.operator or translator.phrase(NO_OPERATOR), other.share) for other in building.other_shares]
    shares.append((translator.pgettext("dossier value", "background"), building.background))
    others = [f"{name} {translator.figure(share, 3)}" for name, share in shares if share >= _MIN_SHOWN_SHARE]
    return (
        str(building.number),
        building.building,
        translator.fixed(building.worst_height_m, 1),
        translator.figure(building.own_share, 3),
        "; ".join(others) or DASH,
        translator.figure(building.quotient, 3),
        "; ".join(map(translator.phrase, _findings(building))),
    )


def _findings(building: ListedBuilding) -> Iterator[Phrase]:
    """How the building stands to the limit, and then each caveat that applies to it."""
    if building.quotient <= 1 and building.marginal:
        yield Phrase("dossier finding", "close to the limit")
    elif building.quotient <= 1:
        yield Phrase("dossier finding", "within the limit")
    elif building.violation:
        yield Phrase("dossier finding", "OVER THE LIMIT (predicted)")
    elif not building.protected:
        yield Phrase("dossier finding", "over the limit; its use is not protected")
    elif building.planned:
        yield Phrase("dossier finding", "would be over the limit if built")
    else:
        yield Phrase("dossier finding", "over the limit, owing to other sites")
    if building.barred:
        yield Phrase("dossier finding", "in the protection zone")
    if building.indicative:
        yield Phrase("dossier finding", "short of the far zone, so indicative")
    if building.is_roof_over_limit:
        yield Phrase("dossier finding", "restrict access to the roof")
