"""The chapter of a dossier that sets the measurements on file beside the calculation."""

from collections.abc import Iterator, Mapping

from exposure.reporting.dossier_model import Dossier, DossierProtocol
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Table
from workers.dossier.formatting import DASH, DossierTranslator
from workers.i18n.translator import Phrase

_VALID_TITLE = Phrase("dossier heading", "Protocol {protocol} of {day}")
_INVALID_TITLE = Phrase("dossier heading", "Protocol {protocol} of {day}, not accepted as valid")


def measurements_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The date of the last measurement, and a table of points for each protocol, valid or not."""
    protocols, last_day = dossier.registry.protocols if dossier.registry else [], dossier.site.last_measured_on
    yield Heading(translator.pgettext("dossier heading", "Measurements"))
    last_measured = translator.long_date(last_day) if last_day else None
    yield Table.form([(translator.pgettext("dossier form", "Last measured on"), last_measured)])
    if not protocols:
        yield Paragraph(translator.pgettext("dossier note", "No protocol is on file."))
    calculated = {building.building: building.quotient for building in dossier.buildings}
    for protocol in protocols:
        title, day = _VALID_TITLE if protocol.valid else _INVALID_TITLE, translator.long_date(protocol.measured_on)
        yield Heading(translator.phrase(title, protocol=protocol.protocol, day=day), 2)
        yield _protocol_table(protocol, calculated, translator)


def _protocol_table(protocol: DossierProtocol, calculated: Mapping[str, float], translator: DossierTranslator) -> Table:
    """Each point's measured quotient. `calculated` has the quotients of the listed buildings, by code."""
    pgettext = translator.pgettext
    columns = [
        Column(pgettext("dossier column", "Point"), 34, is_text=True),
        Column(pgettext("dossier column", "Building"), 34, is_text=True),
        Column(pgettext("dossier column", "Storey"), 16),
        Column(pgettext("dossier column", "Measured, fraction of the limit"), 30),
        Column(pgettext("dossier column", "With uncertainty, fraction of the limit"), 32),
        Column(pgettext("dossier column", "Building's calculated worst, fraction of the limit"), 34),
    ]
    rows = []
    for point in protocol.results:
        place = (str(part or DASH) for part in (point.point, point.building, point.storey))
        quotients = (point.quotient, point.at_most, calculated.get(point.building) if point.building else None)
        rows.append([*place, *(DASH if quotient is None else translator.figure(quotient, 3) for quotient in quotients)])
    return Table.of(columns, rows)
