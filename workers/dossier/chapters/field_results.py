"""The chapters that show the calculated field: each antenna's (items 21 to 23), and the total (items 25 to 27)."""

from collections.abc import Iterable, Iterator, Sequence

from exposure.model.doubts import ACCURATE_FROM
from exposure.reporting.antenna_profiles import LevelRow, LevelTable
from exposure.reporting.dossier_model import Dossier
from exposure.reporting.neighbours import Neighbours
from exposure.reporting.site_plans import APPENDIX_SCALES, half_width_m
from exposure.reporting.zone_plans import ZonePlan
from workers.dossier import figures
from workers.dossier.blocks import Block, Column, Figure, Heading, Paragraph, Row, Table
from workers.dossier.chapters.antenna_tables import antenna_table
from workers.dossier.chapters.buildings import criterion_section, doubts_section
from workers.dossier.chapters.labels import NO_OPERATOR, item_heading, items_heading
from workers.dossier.drawing import WIDTH_MM
from workers.dossier.formatting import DossierTranslator
from workers.dossier.site_plan import draw_site_plan
from workers.i18n.translator import Phrase
from workers.notifications.doubt_phrases import DOUBT_LABELS

# By `LevelRow.level`.
_LEVEL_HEIGHTS = {
    "ground": Phrase("dossier level", "2\u00a0m above ground"),
    "roof": Phrase("dossier level", "2\u00a0m above roof"),
    "antenna": Phrase("dossier level", "{height}\u00a0m above ground"),
}
# The kinds of zone that are listed in the table of item 27.
_ZONE_NAMES = {
    "protection": Phrase("dossier zone", "Protection zone"),
    "restriction": Phrase("dossier zone", "Restriction zone"),
}
# The columns of a neighbour's table of antennas, with their relative widths.
_NEIGHBOUR_COLUMNS = {
    "distance_m": 21,
    "frequency_mhz": 17,
    "power": 20,
    "channels": 16,
    "gain_dbi": 19,
    "height_m": 19,
    "azimuth_deg": 17,
    "tilts": 21,
}


def antenna_fields_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Items 21 to 23: for each antenna alone, its zones in plan and in section, and its levels by distance."""
    pgettext = translator.pgettext
    yield items_heading(21, 23, pgettext("dossier heading", "The field and the zones of each antenna"), new_page=True)
    note = translator.gettext(
        "Each antenna alone, at full power, with nothing shielding. Antennas with the same field share a figure. The "
        "restriction zone is drawn up to {top}\u00a0m. A section's two scales differ.",
        top=dossier.top_m,
    )
    yield Paragraph(note, "note")
    flux = pgettext("dossier level", "µW/cm²")
    for profile in dossier.profiles:
        codes = translator.code_list(profile.antennas, 40)
        yield Heading(pgettext("dossier heading", "Antenna {antennas}", antennas=codes), 2)
        caption = describe_zone_sizes(profile.zones, translator)
        yield Figure(figures.draw_profile(profile, translator), WIDTH_MM, caption)
        rows = [_level_row(row, flux, _flux_cells(row, translator), translator) for row in profile.levels.rows]
        yield Table.of(_distance_columns(profile.levels, translator), rows)


def levels_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Item 25: along each azimuth, the flux density of the site and of all sites, the quotient and the worst case."""
    gettext, pgettext = translator.gettext, translator.pgettext
    yield item_heading(25, translator)
    notes = [
        gettext(
            "Flux density from this site's antennas together and from all sites in reach, and the total as a fraction "
            "of the limit."
        )
    ]
    if has_worst_cases := all(row.worst_cases for profile in dossier.sums for row in profile.all.rows):
        notes.append(gettext("The worst case (item 20) is a fraction of the limit too, and counts the farther sites."))
    if dossier.site.roof_height_m is None:
        notes.append(gettext("No roof height is on file, so there are no levels above a roof."))
    yield Paragraph(" ".join(notes), "note")
    own_flux = pgettext("dossier level", "site, µW/cm²")
    total_flux = pgettext("dossier level", "all, µW/cm²")
    quotient = pgettext("dossier level", "fraction of the limit")
    worst_case = pgettext("dossier level", "worst case")
    for profile in dossier.sums:
        yield Heading(pgettext("dossier heading", "Azimuth {azimuth}°", azimuth=profile.all.bearing_deg), 2)
        rows = []
        for own, total in zip(profile.own.rows, profile.all.rows, strict=True):
            rows.append(_level_row(own, own_flux, _flux_cells(own, translator), translator))
            rows.append(_level_row(total, total_flux, _flux_cells(total, translator), translator))
            rows.append(_level_row(total, quotient, map(translator.level, total.quotients), translator))
            if has_worst_cases:
                rows.append(_level_row(total, worst_case, map(translator.level, total.worst_cases or ()), translator))
        if labels := _doubt_labels(profile.all, translator):
            yield Paragraph(gettext("In doubt: {doubts}", doubts=", ".join(labels)), "note")
        yield Table.of(_distance_columns(profile.all, translator), rows)


def site_plan_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Item 26: the site plan, on a page of its own."""
    gettext, scale = translator.gettext, dossier.plan.scale
    notes = [
        gettext(
            "Scale 1:{scale} when printed on A4 at 100\u00a0%. Drawn from the footprints on file; true north is at "
            "the top.",
            scale=scale,
        )
    ]
    if scale not in APPENDIX_SCALES:
        notes.append(gettext("The zones need a smaller scale than the appendix lists."))
    if any(zone.farthest_m > half_width_m(scale) for zone in dossier.zones):
        notes.append(gettext("Item 27 shows the parts of the zones that lie beyond this sheet."))
    yield item_heading(26, translator, new_page=True)
    yield Figure(draw_site_plan(dossier, translator), WIDTH_MM, " ".join(notes))


def total_field_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Item 27: the neighbouring sites, the zones and sections of the summed field, and each building's figures."""
    yield item_heading(27, translator, new_page=True)
    yield from _neighbours_section(dossier.neighbours, translator)
    yield Heading(translator.pgettext("dossier heading", "The site's zones, with all sources counted"), 2)
    note = translator.gettext(
        "The zones are the places over the limit where this site is a main cause: it is responsible there, and gives "
        "at least a quarter of the largest site's share or exceeds the limit by itself."
    )
    yield Paragraph(note, "note")
    yield Figure(figures.draw_zones(dossier, translator), WIDTH_MM, describe_zone_sizes(dossier.zones, translator))
    if zones := [zone for zone in dossier.zones if zone.kind in _ZONE_NAMES]:
        yield _zone_table(zones, translator)
    yield Heading(translator.pgettext("dossier heading", "The total field in section"), 2)
    for profile in dossier.sums:
        caption = translator.gettext(
            "All sources together, from antenna {antenna}. Nothing is taken to shield.", antenna=profile.section.antenna
        )
        yield Figure(figures.draw_section(profile.section, translator), WIDTH_MM, caption)
    if dossier.buildings:
        yield from criterion_section(dossier, translator)
        yield from doubts_section(dossier, translator)


def describe_zone_sizes(zones: Sequence[ZonePlan], translator: DossierTranslator) -> str:
    """Two sentences: the size of the protection zone and that of the restriction zone, or that there is none."""
    gettext, fixed, by_kind = translator.gettext, translator.fixed, {zone.kind: zone for zone in zones}
    if zone := by_kind.get("protection"):
        protection = gettext(
            "The protection zone reaches {farthest}\u00a0m and covers {area}\u00a0m².",
            farthest=fixed(zone.farthest_m),
            area=fixed(zone.area_m2),
        )
    else:
        protection = gettext("No protection zone is needed.")
    if zone := by_kind.get("outline"):
        restriction = gettext(
            "The restriction zone reaches {farthest}\u00a0m and covers {area}\u00a0m²; its lowest point is "
            "{lowest}\u00a0m above the ground.",
            farthest=fixed(zone.farthest_m),
            area=fixed(zone.area_m2),
            lowest=zone.height_m,
        )
    else:
        restriction = gettext("There is no restriction zone up to the height of building considered.")
    return f"{protection} {restriction}"


def _distance_columns(levels: LevelTable, translator: DossierTranslator) -> list[Column]:
    """The columns of a table of levels: one for the rows' labels, and one for each distance."""
    unit = translator.pgettext("dossier unit", "m")
    return [
        Column(translator.pgettext("dossier column", "Distance along the azimuth"), 54, is_text=True),
        *(Column(f"{translator.stated(distance_m)} {unit}", 12.6) for distance_m in levels.distances_m),
    ]


def _level_row(row: LevelRow, quantity: str, cells: Iterable[str], translator: DossierTranslator) -> Row:
    """One quantity's values by distance, labelled with the row's height and the quantity."""
    height = translator.phrase(_LEVEL_HEIGHTS[row.level], height=row.height_m)
    return [f"{height}: {quantity}", *cells]


def _flux_cells(row: LevelRow, translator: DossierTranslator) -> Iterator[str]:
    """The row's flux densities. Each keeps to its side of the one that would make the quotient there 1."""
    for flux_uw_cm2, quotient in zip(row.flux_uw_cm2, row.quotients, strict=True):
        # Six digits give back the limit as it is stated, without the kernels' rounding error.
        yield translator.level(flux_uw_cm2, float(f"{flux_uw_cm2 / quotient:.6g}") if quotient else 1)


def _doubt_labels(levels: LevelTable, translator: DossierTranslator) -> list[str]:
    """The kinds of doubt at the table's points whose worst case is near the limit or over it, the largest first."""
    doubts = [
        doubt
        for row in levels.rows
        for worst_case, at_point in zip(row.worst_cases or (), row.doubts or (), strict=True)
        for doubt in at_point
        if worst_case >= ACCURATE_FROM
    ]
    kinds = dict.fromkeys(doubt.kind for doubt in sorted(doubts, key=lambda doubt: -doubt.effect))
    return [translator.phrase(DOUBT_LABELS[kind]) for kind in kinds]


def _zone_table(zones: Sequence[ZonePlan], translator: DossierTranslator) -> Table:
    columns = [
        Column(translator.pgettext("dossier column", "Zone"), 2, is_text=True),
        Column(translator.pgettext("dossier column", "Height,\u00a0m"), 1),
        Column(translator.pgettext("dossier column", "Farthest edge,\u00a0m"), 1),
        Column(translator.pgettext("dossier column", "Area,\u00a0m²"), 1),
    ]
    rows = [
        (
            translator.phrase(_ZONE_NAMES[zone.kind]),
            translator.stated(zone.height_m),
            translator.fixed(zone.farthest_m),
            translator.fixed(zone.area_m2),
        )
        for zone in zones
    ]
    return Table.of(columns, rows)


def _neighbours_section(neighbours: Neighbours, translator: DossierTranslator) -> Iterator[Block]:
    """A table of antennas for each neighbour that the viewer may see, and the operators of those that are hidden."""
    gettext = translator.gettext
    if neighbours.sites or neighbours.hidden_operators:
        summary = gettext(
            "Other sites have antennas within {within}\u00a0m. Their equipment is summarised here; items 1–23 for "
            "each are in its own dossier. The totals below also count every farther site that is in reach.",
            within=neighbours.within_m,
        )
    else:
        summary = gettext(
            "No other site is on file within {within}\u00a0m. The totals below count every farther site that is in "
            "reach.",
            within=neighbours.within_m,
        )
    yield Paragraph(summary)
    if neighbours.hidden_operators:
        operators = ", ".join(name or translator.phrase(NO_OPERATOR) for name in neighbours.hidden_operators)
        yield Paragraph(
            gettext("The equipment of these operators is counted but not shown: {operators}.", operators=operators)
        )
    for number, neighbour in enumerate(neighbours.sites, 1):
        name = ", ".join(filter(None, (neighbour.site, neighbour.operator, neighbour.address)))
        distance = translator.fixed(neighbour.distance_m)
        # Translators: keep the letter N, since the site plan labels the neighbour with it.
        title = translator.pgettext(
            "dossier heading", "N{number}. {name}: {distance}\u00a0m away", number=number, name=name, distance=distance
        )
        yield Heading(title, 2)
        yield antenna_table(neighbour.antennas, _NEIGHBOUR_COLUMNS, translator)
