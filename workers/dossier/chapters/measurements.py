"""The chapter of a dossier that sets the measurements on file beside the calculation."""

from collections.abc import Iterator, Mapping

from exposure.reporting.dossier_model import ConfirmedViolation, Dossier, DossierProtocol
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Row, Table
from workers.dossier.formatting import DASH, DossierTranslator
from workers.i18n.translator import Phrase

_VALID_TITLE = Phrase("dossier heading", "Protocol {protocol} of {day}")
_INVALID_TITLE = Phrase("dossier heading", "Protocol {protocol} of {day}, not accepted as valid")
_WITHDRAWN_TITLE = Phrase("dossier heading", "Protocol {protocol} of {day}, withdrawn by the regulator")
_PLACE_KINDS = {
    "place": Phrase("place of a violation", "a place with no protected building"),
    "deleted_building": Phrase("place of a violation", "a building deleted from the register"),
}


def measurements_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The date of the last measurement, the confirmed violations, and the points of each protocol, valid or not."""
    protocols, last_day = dossier.registry.protocols if dossier.registry else [], dossier.site.last_measured_on
    yield Heading(translator.pgettext("dossier heading", "Measurements"))
    last_measured = translator.long_date(last_day) if last_day else None
    yield Table.form([(translator.pgettext("dossier form", "Last measured on"), last_measured)])
    if dossier.confirmed:
        yield Heading(translator.pgettext("dossier heading", "Violations confirmed by measurement"), 2)
        yield _confirmed_table(dossier, translator)
    if not protocols:
        yield Paragraph(translator.pgettext("dossier note", "No protocol is on file."))
    calculated = {building.building: building.quotient for building in dossier.buildings}
    for protocol in protocols:
        title = _WITHDRAWN_TITLE if protocol.withdrawn else _VALID_TITLE if protocol.valid else _INVALID_TITLE
        day = translator.long_date(protocol.measured_on)
        yield Heading(translator.phrase(title, protocol=protocol.protocol, day=day), 2)
        yield _protocol_table(protocol, calculated, translator)
        if expected := [point.point for point in protocol.results if point.expected]:
            note = translator.gettext(
                "Points over the limit where the law expects that, in a protection zone or on a restricted roof: "
                "{codes}.",
                codes=translator.code_list(expected),
            )
            yield Paragraph(note, "note")


def _confirmed_table(dossier: Dossier, translator: DossierTranslator) -> Table:
    pgettext = translator.pgettext
    columns = [
        Column(pgettext("dossier column", "Building or place"), 50, is_text=True),
        Column(pgettext("dossier column", "Measured, fraction of the limit"), 26),
        Column(pgettext("dossier column", "Date"), 24),
        Column(pgettext("dossier column", "Calculated for the point"), 26),
        Column(pgettext("dossier column", "This site"), 20),
        Column(pgettext("dossier column", "Protocol"), 34, is_text=True),
    ]
    return Table.of(columns, [_confirmed_row(violation, translator) for violation in dossier.confirmed])


def _confirmed_row(violation: ConfirmedViolation, translator: DossierTranslator) -> Row:
    measured, kind = violation.measured, _PLACE_KINDS.get(violation.place_kind)
    return (
        f"{violation.building}, {translator.phrase(kind)}" if kind else violation.building,
        translator.figure(measured.quotient, 3),
        translator.numeric_date(measured.measured_on),
        DASH if measured.predicted is None else translator.figure(measured.predicted, 3),
        translator.figure(violation.share, 3),
        measured.protocol or DASH,
    )


def _protocol_table(protocol: DossierProtocol, calculated: Mapping[str, float], translator: DossierTranslator) -> Table:
    """Each point's measured quotient. `calculated` has the quotients of the listed buildings, by code."""
    pgettext = translator.pgettext
    columns = [
        Column(pgettext("dossier column", "Point"), 26, is_text=True),
        Column(pgettext("dossier column", "Building"), 28, is_text=True),
        Column(pgettext("dossier column", "Storey"), 16),
        Column(pgettext("dossier column", "Measured, fraction of the limit"), 26),
        Column(pgettext("dossier column", "With uncertainty, fraction of the limit"), 28),
        Column(pgettext("dossier column", "Calculated for the point"), 26),
        Column(pgettext("dossier column", "Building's calculated worst, fraction of the limit"), 30),
    ]
    rows = []
    for point in protocol.results:
        place = (str(part or DASH) for part in (point.point, point.building, point.storey))
        worst = calculated.get(point.building) if point.building else None
        quotients = (point.quotient, point.at_most, point.predicted, worst)
        rows.append([*place, *(DASH if quotient is None else translator.figure(quotient, 3) for quotient in quotients)])
    return Table.of(columns, rows)
