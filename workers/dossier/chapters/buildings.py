"""A dossier's tables of buildings: what they are (item 24), and their figures and doubts (in item 27)."""

from collections.abc import Iterator

from exposure.model.doubts import ACCURATE_FROM, ANSWERS, Doubt
from exposure.reporting.dossier_model import Dossier
from exposure.reporting.listed_buildings import ListedBuilding
from exposure.reporting.site_plans import FIRST_LINE_M
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Row, Table
from workers.dossier.chapters.labels import NO_OPERATOR, item_heading
from workers.dossier.formatting import DASH, DossierTranslator
from workers.i18n.translator import Phrase
from workers.notifications.doubt_phrases import DOUBT_LABELS, DOUBTS, answer_text, doubt_text

# A smaller share would be printed as 0.000.
_MIN_SHOWN_SHARE = 0.0005
_WIDTHS_WITH_MEASURED = (8, 24, 22, 17, 14, 26, 14, 19, 36)
# A doubt about the ground names its own elevations, so the table of meanings has this in its place.
_GROUND_IN_GENERAL = Phrase(
    "doubt", "the ground's elevation is missing at one end, or the two differ too much to trust"
)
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
    """The end of item 27: each listed building's shares, quotient and worst case, and the finding."""
    pgettext = translator.pgettext
    yield Heading(pgettext("dossier heading", "The safety criterion at each building"), 2)
    note = translator.gettext(
        "At each building's worst point, as fractions of the limit. The criterion is met where the total is at most 1."
    )
    proof = translator.gettext(
        "Only a worst case (item 20) of at most 1 proves that it is met. One marked ≤ is only an upper bound."
    )
    yield Paragraph(f"{note} {proof}", "note")
    columns = [
        Column(pgettext("dossier column", "No."), 9),
        Column(pgettext("dossier column", "Building"), 27, is_text=True),
        Column(pgettext("dossier column", "Height of the point,\u00a0m"), 19),
        Column(pgettext("dossier column", "This site"), 16),
        Column(pgettext("dossier column", "Other sites"), 32, is_text=True),
        Column(pgettext("dossier column", "Total"), 16),
        Column(pgettext("dossier column", "Worst case"), 21),
        Column(pgettext("dossier column", "Finding"), 40, is_text=True),
    ]
    rows = [_criterion_row(building, translator) for building in dossier.buildings]
    if any(building.measured for building in dossier.buildings):
        note = translator.gettext(
            "The measured figure is the highest reading over the limit that still stands, or else the highest of the "
            "latest measurement. The other figures are calculated. A low reading changes a finding only if it has "
            "cleared the building."
        )
        yield Paragraph(note, "note")
        columns.insert(2, Column(pgettext("dossier column", "Measured"), 0))
        columns = [c._replace(width=width) for c, width in zip(columns, _WIDTHS_WITH_MEASURED, strict=True)]
        cells = (_measured_cell(building, translator) for building in dossier.buildings)
        rows = [(*row[:2], cell, *row[2:]) for row, cell in zip(rows, cells, strict=True)]
    yield Table.of(columns, rows)


def doubts_section(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The doubts at each listed building whose worst case is near the limit or over it, and what each kind means."""
    pgettext = translator.pgettext
    buildings = [b for b in dossier.buildings if b.doubts and (b.worst_case or 0) >= ACCURATE_FROM]
    if not buildings:
        return
    yield Heading(pgettext("dossier heading", "What the worst case assumes"), 2)
    note = translator.gettext(
        "Each doubt is followed by its site, if that is not this one, and by how much of the worst case it accounts "
        "for. Doubts overlap, so these figures need not add up."
    )
    if dossier.neighbours.hidden_operators:
        note += " " + translator.gettext("Doubts about other operators’ sites count too, and are not shown.")
    yield Paragraph(note, "note")
    columns = [
        Column(pgettext("dossier column", "No."), 9),
        Column(pgettext("dossier column", "Building"), 27, is_text=True),
        Column(pgettext("dossier column", "Worst case"), 21),
        Column(pgettext("dossier column", "Doubts"), 80, is_text=True),
        Column(pgettext("dossier column", "Could prove compliance by itself"), 43, is_text=True),
    ]
    yield Table.of(columns, [_doubts_row(building, dossier.site.code, translator) for building in buildings])
    columns = [
        Column(pgettext("dossier column", "Doubt"), 36, is_text=True),
        Column(pgettext("dossier column", "Assumption"), 101, is_text=True),
        Column(pgettext("dossier column", "Settled by"), 43, is_text=True),
    ]
    meanings = [
        (
            translator.phrase(DOUBT_LABELS[kind]),
            translator.phrase(_GROUND_IN_GENERAL if kind == "ground" else DOUBTS[kind]),
            answer_text(translator, ANSWERS[kind]),
        )
        for kind in dict.fromkeys(doubt.kind for building in buildings for doubt in building.doubts)
    ]
    yield Table.of(columns, meanings)


def _doubts_row(building: ListedBuilding, own_site: str, translator: DossierTranslator) -> Row:
    def with_site(text: str, doubt: Doubt) -> str:
        return text if doubt.site in (None, own_site) else f"{text} ({doubt.site})"

    def described(doubt: Doubt) -> str:
        text = doubt_text(translator, doubt) if doubt.kind == "ground" else translator.phrase(DOUBT_LABELS[doubt.kind])
        return f"{with_site(text, doubt)} {translator.figure(doubt.effect, 3)}"

    answers = (with_site(answer_text(translator, d.settled_by), d) for d in building.doubts if d.proves)
    return (
        str(building.number),
        building.building,
        _worst_case_cell(building, translator),
        "; ".join(map(described, building.doubts)),
        "; ".join(dict.fromkeys(answers)) or DASH,
    )


def _worst_case_cell(building: ListedBuilding, translator: DossierTranslator) -> str:
    return DASH if building.worst_case is None else translator.worst_case(building.worst_case, 3)


def _measured_cell(building: ListedBuilding, translator: DossierTranslator) -> str:
    if (measured := building.measured) is None:
        return DASH
    figure = translator.reading(measured.quotient, measured.upper_bound, 3)
    return f"{figure} {translator.numeric_date(measured.measured_on)}"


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
        _worst_case_cell(building, translator),
        "; ".join(map(translator.phrase, _findings(building))),
    )


def _findings(building: ListedBuilding) -> Iterator[Phrase]:
    """How the building stands to the limit, and then each caveat that applies to it."""
    worst_case, measured = building.worst_case or 0, building.measured
    is_read_high = measured is not None and not measured.upper_bound and measured.quotient >= ACCURATE_FROM
    if building.is_measured_over:
        yield Phrase("dossier finding", "OVER THE LIMIT (measured)")
    elif measured and measured.effect == "cleared":
        yield Phrase("dossier finding", "cleared by measurement")
    elif measured and measured.effect == "violation_cleared":
        yield Phrase("dossier finding", "predicted violation cleared by measurement")
        if building.unproven:
            yield Phrase("dossier finding", "NOT PROVEN: may be over the limit")
    elif building.quotient <= 1 < worst_case:
        if building.unproven:
            yield Phrase("dossier finding", "NOT PROVEN: may be over the limit")
        elif not building.protected:
            yield Phrase("dossier finding", "may be over the limit; its use is not protected")
        elif building.planned:
            yield Phrase("dossier finding", "may be over the limit if built")
        else:
            yield Phrase("dossier finding", "may be over the limit, owing to other sites")
    elif building.quotient <= 1 and (building.marginal or worst_case >= ACCURATE_FROM or is_read_high):
        yield Phrase("dossier finding", "close to the limit")
    elif building.quotient <= 1:
        yield Phrase("dossier finding", "within the limit")
    elif building.violation:
        yield Phrase("dossier finding", "OVER THE LIMIT (predicted)")
        if building.role == "contributor":
            yield Phrase("dossier finding", "this site is a contributor")
        else:
            yield Phrase("dossier finding", "this site is a main cause")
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
