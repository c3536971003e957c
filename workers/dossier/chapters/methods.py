"""Item 20 of a dossier: the formulas in use, each antenna's method and limit, what was assumed, and the worst case."""

from collections.abc import Iterator

from exposure.antennas.allowances import MOST_UNSTATED_TILT_DEG, WORST_SIDELOBE_DB
from exposure.assessment.worst_case.buildings import MARGIN
from exposure.assessment.worst_case.distant_sites import DISTANT_RADIUS_M
from exposure.model.assumptions import Assumption
from exposure.model.records import ROOF_LOSSES_DB
from exposure.reporting.dossier_model import Dossier
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Table
from workers.dossier.chapters.labels import LIMIT_UNITS, STANDINGS, item_heading
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# These three tables go by `Source.method`. The last two also have `sum`, for the sum over all sources.
_METHOD_NAMES = {
    "far_field": Phrase("dossier method name", "far field"),
    "radar": Phrase("dossier method name", "radar"),
    "ground_wave": Phrase("dossier method name", "ground wave"),
    "aperture": Phrase("dossier method name", "aperture"),
    "wire_currents": Phrase("dossier method name", "wire currents"),
}
FORMULAS = {
    "far_field": Phrase(
        "dossier formula", "S = S₁ · F²(φ) · F²(θ) / R²;\u2003S₁ = 100 · P · G · η · K² / 4π;\u2003E = √(3.77 · S)"
    ),
    "radar": Phrase("dossier formula", "P = Pᵢ · τ · fᵢ;\u2003S₁ = 100 · P · G · η · Φ / 4π"),
    "ground_wave": Phrase(
        "dossier formula",
        "E = C · √(P · G · η) · V · F / R;\u2003V = (2 + 0.3x) / (2 + x + 0.6x²);\u2003x = πR / (λ · √(ε² + (60λσ)²))",
    ),
    "aperture": Phrase("dossier formula", "S = 1600 · e · P / πD²,\u2003R ≤ D² / 4λ"),
    "wire_currents": Phrase("dossier formula", "S = E² / 3.77"),
    "sum": Phrase("dossier formula", "Σ (E / E₀)² + Σ S / S₀ ≤ 1"),
}
# Each names its formula's source and units. A field is `reach`, or the name of one of the rule set's values.
_FORMULA_NOTES = {
    "far_field": Phrase(
        "dossier formula note",
        "S is the flux density in µW/cm², and S₁ its value on the axis at 1\u00a0m; E is in V/m. P is the mean power "
        "of all carriers in W, G the gain, η the feeder's efficiency, R the slant distance in m, and K = "
        "{reflection_factor} the reflection factor (Belarus, instruction 137-1207, formulas 8 and 13; Ukraine, order "
        "1040, formulas 2 and 3). F are the field patterns, whose joint loss is at most {max_attenuation_db}\u00a0dB. "
        "With no pattern file, F² = exp(−0.69 · (angle / half of the beam width)²).",
    ),
    "radar": Phrase(
        "dossier formula note",
        "For a radar, Pᵢ is the pulse power, τ the pulse width and fᵢ the rate. The ground factor Φ is the rule set's "
        "for the wavelength, or else K². A rotating antenna counts as aimed at every bearing of its sector (Belarus, "
        "instruction 137-1207, clauses 24 to 33).",
    ),
    "ground_wave": Phrase(
        "dossier formula note",
        "The ground wave, at 30\u00a0MHz and below, by the method {ground_wave}: C is 7.7 for by-2008 (Belarus, "
        "instruction 137-1207, formulas 14 to 16) and 7.75 · 1.41 for su-1968 (Ukrainian SSR, guidelines of 1968, "
        "item 19). ε and σ, in S/m, are the soil's. Above 2\u00a0m the space wave is taken where it is stronger.",
    ),
    "aperture": Phrase(
        "dossier formula note",
        "On the axis of a dish of diameter D and efficiency e. The level then falls as 1/R to 0.6 · D²/λ, where the "
        "far-field formula takes over; more than D off the axis it is {dish_off_axis_db}\u00a0dB lower (after FCC OET "
        "Bulletin 65, from a secondary source).",
    ),
    "wire_currents": Phrase(
        "dossier formula note",
        "For a wire antenna, E comes from the currents in its wires, solved by NEC-2 (choice of method: GOST R "
        "55815-2013, 5.2 to 5.5). S₁ is then only a scale factor.",
    ),
    "sum": Phrase(
        "dossier formula note",
        "The safety criterion, with E₀ and S₀ each source's own limit (Ukraine, order 1040, formulas 4 to 6). A site "
        "is counted out to where it can give {relevance} of the limit: for this one, {reach}\u00a0m. It answers for a "
        "place over the limit where it gives {responsible_share} of the limit or more. Only the roof that an antenna "
        "stands on shields, by {roof_loss_db}\u00a0dB.",
    ),
}
# By `Assumption.code`. A value has the same precision as in the engine's own sentence.
_ASSUMPTIONS = {
    "every_bearing": Phrase("dossier assumption", "no azimuth: taken as aimed at every bearing"),
    "all_round": Phrase("dossier assumption", "horizontal beam width,\u00a0° = 360"),
    "no_vertical_loss": Phrase("dossier assumption", "no vertical width or gain: no vertical loss"),
    "width_from_gain": Phrase("dossier assumption", "vertical beam width,\u00a0° = {value:.3g}, from the gain"),
    "front_to_back_db": Phrase("dossier assumption", "front-to-back ratio,\u00a0dB = {value:g}"),
    "sidelobe_db": Phrase("dossier assumption", "side-lobe loss,\u00a0dB = {value:g}"),
    "gain_from_pattern": Phrase("dossier assumption", "gain, dBi = {value:g}, from the pattern file"),
    "pattern_shifted": Phrase(
        "dossier assumption", "the pattern file's peak, {value:g}° down, is shifted to the stated electrical tilt"
    ),
    "gain_from_aperture": Phrase("dossier assumption", "gain, dBi = {value:.1f}, from the diameter and efficiency"),
    "efficiency_from_gain": Phrase("dossier assumption", "efficiency = {value:.2f}, from the gain"),
    "wet_soil": Phrase("dossier assumption", "wet soil"),
}


def methods_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """The far-field formula, that of each other method in use and the sum; the antennas, assumptions and worst case."""
    rule_values = {name: translator.stated(cited.value) for name, cited in dossier.rules.values}
    reach = translator.fixed(dossier.reach_m)
    yield item_heading(20, translator)
    for method in ("far_field", *(method for method in dossier.methods if method != "far_field"), "sum"):
        yield Paragraph(translator.phrase(FORMULAS[method]), "formula")
        yield Paragraph(translator.phrase(_FORMULA_NOTES[method], reach=reach, **rule_values))
    yield Paragraph(_roof_note(translator))
    yield _method_table(dossier, translator)
    if dossier.assumptions:
        yield Heading(translator.pgettext("dossier heading", "Values assumed where the register has none"), 2)
        yield _assumption_table(dossier, translator)
    yield from _worst_case_section(translator)


def describe_assumption(assumption: Assumption, translator: DossierTranslator) -> str:
    """The assumption in the translator's language, with words in place of the register's column names."""
    return translator.phrase(_ASSUMPTIONS[assumption.code], value=assumption.value)


def _roof_note(translator: DossierTranslator) -> str:
    return translator.gettext(
        "That loss is for a roof whose material is not on file. Otherwise it is {concrete}\u00a0dB for concrete, "
        "{metal} for metal, {brick} for brick, {wood} for wood, {tiles} for tiles and {glass} for glass.",
        **ROOF_LOSSES_DB,
    )


def _worst_case_section(translator: DossierTranslator) -> Iterator[Block]:
    """How the worst case differs from the formulas above, and what a finding of compliance proves."""
    yield Heading(translator.pgettext("dossier heading", "The worst case, and what it proves"), 2)
    method = translator.gettext(
        "The sum above takes typical values where the register has none, so it can predict an excess but cannot rule "
        "one out. The worst case is the same sum with the most that the register leaves possible. A panel or a "
        "collinear antenna is taken as a line of its own length, which covers its near field. Where they are not "
        "stated, side lobes are {sidelobe_db}\u00a0dB down, a base station has any tilt from 0° to {tilt_deg}°, the "
        "beam is up to a third wider than its gain gives, and a roof does not shield. With no beam width, or with a "
        "height or an elevation in doubt, there is no vertical loss. Every set of a radio centre is on, the inside of "
        "a building that holds an antenna counts, and so does every site within {distant_km}\u00a0km. A building’s "
        "worst case has a margin of {margin} added. A value that the register or the regulator’s rule set states is "
        "taken as it is. This method is emfwatch’s own, and follows no standard.",
        sidelobe_db=WORST_SIDELOBE_DB,
        tilt_deg=MOST_UNSTATED_TILT_DEG,
        distant_km=DISTANT_RADIUS_M / 1000,
        margin=MARGIN,
    )
    proof = translator.gettext(
        "A site is found compliant only if the buildings around it are on file, and each protected one where it has a "
        "responsible share has a worst case of at most 1 or has been cleared by measurement. That proves compliance "
        "for the equipment and the buildings as the register states them. It does not cover a wrong entry, a "
        "transmitter or a building that is not on file, or reflections stronger than the factor K."
    )
    yield from map(Paragraph, (method, proof))


def _method_table(dossier: Dossier, translator: DossierTranslator) -> Table:
    """For each antenna: its method, its flux density at 1 m, the start of its far zone, and its limit."""
    pgettext = translator.pgettext
    columns = [
        Column(pgettext("dossier column", "Antenna"), 28, is_text=True),
        Column(pgettext("dossier column", "Method"), 28, is_text=True),
        Column(pgettext("dossier column", "S₁, µW/cm²"), 28),
        Column(pgettext("dossier column", "Far zone from,\u00a0m"), 24),
        Column(pgettext("dossier column", "Limit"), 26),
        Column(pgettext("dossier column", "Standing"), 36, is_text=True),
    ]
    rows = [
        (
            antenna.code,
            translator.phrase(_METHOD_NAMES[antenna.method]),
            translator.significant(antenna.flux_at_1m_uw_cm2, 4),
            translator.fixed(antenna.far_zone_m, 1),
            f"{translator.significant(antenna.limit.value, 4)} {translator.phrase(LIMIT_UNITS[antenna.limit.unit])}",
            translator.phrase(STANDINGS[antenna.limit.standing]),
        )
        for antenna in dossier.antennas
    ]
    return Table.of(columns, rows)


def _assumption_table(dossier: Dossier, translator: DossierTranslator) -> Table:
    """Each assumption, with the antennas for which it is made."""
    columns = [
        Column(translator.pgettext("dossier column", "Assumption"), 1, is_text=True),
        Column(translator.pgettext("dossier column", "Antennas"), 1, is_text=True),
    ]
    # Translators: it stands for all of the site's antennas.
    every_antenna = translator.pgettext("dossier value", "all")
    rows = [
        (
            describe_assumption(assumption, translator),
            every_antenna if len(codes) == len(dossier.antennas) else translator.code_list(codes),
        )
        for assumption, codes in dossier.assumptions.items()
    ]
    return Table.of(columns, rows)
