"""The last chapter of a dossier: every limit for the public and every value of the rule set, with its source."""

from collections.abc import Iterator

from exposure.regulations.citations import Cited, StrictModel
from exposure.regulations.rules import Limit, SpecialLimit
from exposure.reporting.dossier_model import Dossier
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Row, Table
from workers.dossier.chapters.labels import LIMIT_UNITS, STANDINGS
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# To what a special limit applies: an antenna's `service`, or `rotating`.
_SCOPES = {
    "cellular": Phrase("dossier scope of a limit", "cellular"),
    "radio": Phrase("dossier scope of a limit", "radio communication"),
    "navigation": Phrase("dossier scope of a limit", "navigation"),
    "broadcast": Phrase("dossier scope of a limit", "broadcasting"),
    "tv_analogue": Phrase("dossier scope of a limit", "analogue TV"),
    "tv_digital": Phrase("dossier scope of a limit", "digital TV"),
    "radar": Phrase("dossier scope of a limit", "radar"),
    "dish": Phrase("dossier scope of a limit", "dishes"),
    "rotating": Phrase("dossier scope of a limit", "rotating antennas"),
}
# By the value's key in a rule set. A value that is not listed here is shown under its key.
_VALUE_LABELS = {
    "reflection_factor": Phrase("dossier rule", "Reflection factor K"),
    "max_attenuation_db": Phrase("dossier rule", "Greatest pattern loss,\u00a0dB"),
    "front_to_back_db": Phrase("dossier rule", "Front-to-back ratio,\u00a0dB"),
    "sidelobe_db": Phrase("dossier rule", "Side-lobe loss,\u00a0dB"),
    "roof_loss_db": Phrase("dossier rule", "Loss in the roof,\u00a0dB"),
    "relevance": Phrase("dossier rule", "A site is counted down to, fraction of the limit"),
    "responsible_share": Phrase("dossier rule", "Responsible from, fraction of the limit"),
    "marginal_quotient": Phrase("dossier rule", "Close to the limit from, fraction of it"),
    "planned_height_m": Phrase("dossier rule", "Height of future building,\u00a0m"),
    "unknown_height_m": Phrase("dossier rule", "Building of unknown height,\u00a0m"),
    "neighbour_distance_m": Phrase("dossier rule", "Distance to neighbours,\u00a0m"),
    "unprotected_uses": Phrase("dossier rule", "Uses that are not protected"),
    "dish_reflects": Phrase("dossier rule", "K applies to dishes"),
    "dish_off_axis_db": Phrase("dossier rule", "Loss off a dish's axis,\u00a0dB"),
    "ground_wave": Phrase("dossier rule", "Ground-wave method"),
    "radar_ground_factors": Phrase("dossier rule", "Radar: wavelength in m; factor Φ"),
    "radio_centre_counts": Phrase("dossier rule", "Radio centre: sets from which 1, 2… count"),
    "radio_centre_least_w": Phrase("dossier rule", "Radio centre: least power,\u00a0W"),
    "not_covered": Phrase("dossier rule", "Not checked"),
    "days_to_comply": Phrase("dossier rule", "Time to comply, days"),
    "routine_months_cellular": Phrase("dossier rule", "Measuring base stations, months"),
    "routine_months_radar_and_radio": Phrase("dossier rule", "Measuring radar and radio, months"),
    "routine_months_other": Phrase("dossier rule", "Measuring other services, months"),
    "on_commissioning": Phrase("dossier rule", "Measure at commissioning"),
    "on_change": Phrase("dossier rule", "Measure after a change"),
    "on_cellular_power_fall": Phrase("dossier rule", "Measure after a base station's power falls"),
    "on_building_nearby": Phrase("dossier rule", "Measure after building nearby"),
    "nearby_share": Phrase("dossier rule", "Nearby from, fraction of the limit"),
    "on_repair": Phrase("dossier rule", "Measure after repair"),
    "on_protective_measures": Phrase("dossier rule", "Measure after protective measures"),
    "on_background_survey": Phrase("dossier rule", "Survey the background first"),
    "on_near_zone": Phrase("dossier rule", "Measure short of the far zone"),
    "near_zone_quotient": Phrase("dossier rule", "The same from, fraction of the limit"),
    "on_not_proven": Phrase("dossier rule", "Measure where compliance is not proven"),
    "on_above_worst_case": Phrase("dossier rule", "Explain a reading above its worst case"),
    "least_to_explain": Phrase("dossier rule", "The same from, fraction of the limit"),
    "remind_days": Phrase("dossier rule", "Reminder, days ahead"),
    "permit_required": Phrase("dossier rule", "A permit is needed"),
    "zones_examined": Phrase("dossier rule", "Zones are examined"),
    "zone_tolerance_m": Phrase("dossier rule", "Tolerance of zones,\u00a0m"),
    "zone_tolerance_share": Phrase("dossier rule", "Tolerance of zones, fraction"),
    "changes_reported": Phrase("dossier rule", "Changes are reported"),
    "roof_work_needs_switch_off": Phrase("dossier rule", "Switch off for work on the roof"),
    "certificate_required": Phrase("dossier rule", "The instrument must be verified"),
    "least_readings": Phrase("dossier rule", "Least number of readings"),
    "cellular_hold_minutes": Phrase("dossier rule", "Time of a reading, min"),
    "cellular_in_normal_service": Phrase("dossier rule", "Measured in normal service"),
    "outdoor_height_m": Phrase("dossier rule", "Height outdoors,\u00a0m"),
    "indoor_heights_m": Phrase("dossier rule", "Heights indoors,\u00a0m"),
    "route_length_factor": Phrase("dossier rule", "Route's length over the zones'"),
    "route_step_m": Phrase("dossier rule", "Step along a route,\u00a0m"),
    "shortwave_distances_m": Phrase("dossier rule", "Shortwave distances,\u00a0m"),
    "buildings_surveyed": Phrase("dossier rule", "Buildings in a survey"),
    "contributing_share": Phrase("dossier rule", "Contributes from, fraction of the limit"),
    "band_tolerance": Phrase("dossier rule", "Tolerance of frequency, fraction"),
    "radar_doubt_ratio": Phrase("dossier rule", "Radar: reading over calculation"),
    "handset_limit_uw_cm2": Phrase("dossier rule", "Limit for handsets, µW/cm²"),
    "handset_distances": Phrase("dossier rule", "Handsets: MHz from; to; mm"),
}


def rule_set_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Three tables: the limits, the values that the calculation uses, and the rules for obligations and measuring."""
    pgettext, rules = translator.pgettext, dossier.rules
    yield Heading(pgettext("dossier heading", "Rule set {name}", name=rules.name))
    note = translator.gettext(
        "Only a value marked “regulation” stands in the document cited. A secondary one was seen in a text that "
        "restates the norm; an unconfirmed one was seen in no source; a default is the program's own choice. f is in "
        "MHz."
    )
    yield Paragraph(note, "note")
    columns = [
        Column(pgettext("dossier column", "Quantity"), 54, is_text=True),
        Column(pgettext("dossier column", "Value"), 28, is_text=True),
        Column(pgettext("dossier column", "Standing"), 31, is_text=True),
        Column(pgettext("dossier column", "Source"), 67, is_text=True),
    ]
    yield Heading(pgettext("dossier heading", "Limits for the public"), 2)
    yield Table.of(columns, [_limit_row(limit, translator) for limit in (*rules.limits, *rules.exceptions)])
    yield Heading(pgettext("dossier heading", "Values used in the calculation"), 2)
    yield Table.of(columns, _value_rows(rules.values, translator))
    yield Heading(pgettext("dossier heading", "Duties and measuring"), 2)
    yield Table.of(columns, _value_rows(rules.duties, translator))


def _value_rows(part: StrictModel, translator: DossierTranslator) -> Iterator[Row]:
    """A row for each value in one part of the rule set."""
    for key, cited in part:
        label = translator.phrase(_VALUE_LABELS[key]) if key in _VALUE_LABELS else key
        yield label, translator.stated(cited.value), *_citation(cited, translator)


def _limit_row(limit: Limit, translator: DossierTranslator) -> Row:
    return _scope(limit, translator), _formula(limit, translator), *_citation(limit, translator)


def _citation(cited: Cited, translator: DossierTranslator) -> tuple[str, str]:
    """The standing and the source. The source stays in the language in which the rule set is written."""
    return translator.phrase(STANDINGS[cited.standing]), cited.source


def _scope(limit: Limit, translator: DossierTranslator) -> str:
    """The limit's band, and the services or antennas to which a special limit applies."""
    band = translator.pgettext(
        "dossier scope of a limit", "over {low} up to {high}\u00a0MHz", low=limit.above_mhz, high=limit.up_to_mhz
    )
    scopes = []
    if isinstance(limit, SpecialLimit):
        scopes = [*limit.services, "rotating"] if limit.rotating else [*limit.services]
    return ", ".join([band, *(translator.phrase(_SCOPES[scope]) for scope in scopes)])


def _formula(limit: Limit, translator: DossierTranslator) -> str:
    """The limit with its unit, as value · f^exponent ± per_decade lg f (≤ at_most), less the terms that it lacks."""
    terms = [translator.stated(limit.value)]
    if limit.exponent:
        terms.append(f"· f^{translator.stated(limit.exponent)}")
    if limit.per_decade:
        terms.append(f"{'+' if limit.per_decade > 0 else '−'} {translator.stated(abs(limit.per_decade))} lg f")
    if limit.at_most:
        terms.append(f"(≤ {translator.stated(limit.at_most)})")
    return " ".join([*terms, translator.phrase(LIMIT_UNITS[limit.unit])])
