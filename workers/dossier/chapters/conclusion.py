"""The first chapter of a dossier: what it was calculated from, and what the calculation finds."""

from collections.abc import Iterator
from datetime import datetime

from exposure.reporting.dossier_model import ConfirmedViolation, Dossier
from workers.dossier.blocks import Block, Heading, Paragraph, Row, Table
from workers.dossier.chapters.field_results import describe_zone_sizes
from workers.dossier.chapters.labels import STANDINGS
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# Both tables go by the status, or by its reason if it has one.
_REGISTRY_STATUSES = {
    "compliant": Phrase("dossier status", "compliant"),
    "violation": Phrase("dossier status", "violation"),
    "pending": Phrase("dossier status", "unknown: not assessed yet"),
    "incomputable": Phrase("dossier status", "unknown: the field cannot be computed"),
    "neighbour_incomputable": Phrase("dossier status", "unknown: a neighbour's field cannot be computed"),
    "no_building_data": Phrase("dossier status", "unknown: no building data"),
    "not_proven": Phrase("dossier status", "unknown: compliance is not proven"),
    "not_on_air": Phrase("dossier status", "not on the air"),
}
_VERDICTS = {
    "compliant": Phrase(
        "dossier conclusion", "By calculation, the site puts no protected building on file over the limit."
    ),
    "violation": Phrase(
        "dossier conclusion",
        "The calculation predicts that the limit is exceeded, with this site among those responsible, at: {buildings}.",
    ),
    "incomputable": Phrase(
        "dossier conclusion", "Compliance is not established: the site's own field is not known in full."
    ),
    "neighbour_incomputable": Phrase(
        "dossier conclusion",
        "Compliance is not established: the field of an antenna nearby is not known, so the totals may be too low.",
    ),
    "no_building_data": Phrase(
        "dossier conclusion",
        "Compliance is not established: the buildings around the site may not all be on file.",
    ),
    "not_proven": Phrase(
        "dossier conclusion", "Compliance is not established: the data on file do not rule out an excess."
    ),
}


def conclusion_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The rule set and the data used, the verdict, the sizes of the zones, and what else the reader must know."""
    yield Table.form(_provenance_rows(dossier, translator))
    yield Heading(translator.pgettext("dossier heading", "Conclusion"))
    yield _verdict(dossier, translator)
    yield Paragraph(describe_zone_sizes(dossier.zones, translator))
    yield from map(Paragraph, _remarks(dossier, translator))
    yield Paragraph(
        translator.gettext("A calculation is a prediction. A working site is judged by measurement."), "note"
    )


def _provenance_rows(dossier: Dossier, translator: DossierTranslator) -> Iterator[Row]:
    """The rule set, the time of the data, the registry's own status and the engine's version."""
    pgettext, registry = translator.pgettext, dossier.registry
    yield pgettext("dossier form", "Rule set"), f"{dossier.rules.name}: {dossier.rules.title}"
    as_of_label = pgettext("dossier form", "Data as of")
    if registry:
        moment = datetime.fromisoformat(registry.as_of)
        utc_offset = registry.as_of[len("2000-01-01T00:00") :]
        yield as_of_label, f"{translator.long_date(moment.date())}, {moment:%H:%M} (UTC{utc_offset})"
        status = _REGISTRY_STATUSES[registry.reason or registry.status or "pending"]
        yield pgettext("dossier form", "Status in the register"), translator.phrase(status)
    else:
        yield as_of_label, pgettext("dossier value", "the designer's files; not checked against the register")
    engine = pgettext("dossier value", "emfwatch, engine version {version}", version=dossier.engine_version)
    yield pgettext("dossier form", "Calculated with"), engine


def _verdict(dossier: Dossier, translator: DossierTranslator) -> Paragraph:
    """The boxed verdict. A calculation never overrules a violation that the registry holds, such as a measured one."""
    if dossier.confirmed:
        places = translator.code_list([_confirmed_text(each, translator) for each in dossier.confirmed])
        text = translator.gettext(
            "Measurement shows that the limit is exceeded, with this site among those responsible, at: {places}.",
            places=places,
        )
        measured = {each.building for each in dossier.confirmed}
        if predicted := [code for code in dossier.violations if code not in measured]:
            text += " " + translator.phrase(_VERDICTS["violation"], buildings=translator.code_list(predicted))
        return Paragraph(text, "violation")
    if dossier.status == "violation" and not dossier.violations:
        text = translator.gettext(
            "The calculation finds no excess, but the register holds an open violation for this site. Compliance is "
            "not established."
        )
        return Paragraph(text, "violation")
    if dossier.status == "compliant" and dossier.cleared:
        text = translator.gettext(
            "By calculation and by measurement, the site puts no protected building on file over the limit."
        )
        return Paragraph(text, "compliant")
    verdict = _VERDICTS[dossier.reason or dossier.status]
    return Paragraph(translator.phrase(verdict, buildings=translator.code_list(dossier.violations)), dossier.status)


def _confirmed_text(violation: ConfirmedViolation, translator: DossierTranslator) -> str:
    return translator.pgettext(
        "dossier conclusion",
        "{place} ({quotient} of the limit on {day})",
        place=violation.building,
        quotient=translator.figure(violation.measured.quotient),
        day=translator.long_date(violation.measured.measured_on),
    )


def _remarks(dossier: Dossier, translator: DossierTranslator) -> Iterator[str]:
    """A sentence for each kind of building or antenna that needs attention, and for each caveat to the figures."""
    gettext, code_list, buildings = translator.gettext, translator.code_list, dossier.buildings
    own = {each.building for each in dossier.confirmed}
    if codes := [b.building for b in buildings if b.is_measured_over and b.building not in own]:
        yield gettext(
            "Other buildings that are measured over the limit, with no violation confirmed against this site: {codes}.",
            codes=code_list(codes),
        )
    if dossier.unproven:
        yield gettext("Buildings whose worst case is over the limit: {codes}.", codes=code_list(dossier.unproven))
    if dossier.cleared:
        yield gettext("Buildings that a measurement has cleared: {codes}.", codes=code_list(dossier.cleared))
    if dossier.doubtful_heights:
        yield gettext(
            "Antennas that are lower than the site's roof, so that their height may be measured from it: {codes}.",
            codes=code_list(dossier.doubtful_heights),
        )
    if codes := [b.building for b in buildings if b.role == "contributor"]:
        yield gettext(
            "Violations in which this site is a contributor and no main cause: {codes}.", codes=code_list(codes)
        )
    if codes := [b.building for b in buildings if b.barred]:
        yield gettext("Protected buildings inside the protection zone: {codes}.", codes=code_list(codes))
    if codes := [b.building for b in buildings if b.planned and b.protected and b.quotient > 1]:
        yield gettext("Planned buildings that would be over the limit: {codes}.", codes=code_list(codes))
    if codes := [b.building for b in buildings if b.marginal and b.quotient <= 1 and not b.is_measured_over]:
        yield gettext("Buildings close to the limit: {codes}.", codes=code_list(codes))
    if codes := [b.building for b in buildings if b.is_roof_over_limit]:
        yield gettext("Roofs to which access must be restricted: {codes}.", codes=code_list(codes))
    if dossier.planned:
        yield gettext("Planned antennas, counted here as working: {codes}.", codes=code_list(dossier.planned))
    if weak_standings := sorted({antenna.limit.standing for antenna in dossier.antennas} - {"regulation"}):
        standings = "; ".join(translator.phrase(STANDINGS[standing]) for standing in weak_standings)
        yield gettext(
            "A limit applied here was not read in the regulation itself (standing: {standings}). Check it before "
            "filing.",
            standings=standings,
        )
    if dossier.registry and dossier.registry.engine_version != dossier.engine_version:
        yield gettext(
            "The assessment of that time was made by engine version {version}; its figures may differ from these.",
            version=dossier.registry.engine_version,
        )
