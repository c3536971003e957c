"""Items 1 to 19 of a dossier: the owner, the author, the site and its equipment."""

from collections.abc import Iterator

from exposure.reporting.dossier_model import Dossier
from workers.dossier import figures
from workers.dossier.blocks import Block, Figure, Paragraph, Signature, Table
from workers.dossier.chapters.antenna_tables import antenna_table
from workers.dossier.chapters.labels import item_heading, items_heading
from workers.dossier.drawing import WIDTH_MM
from workers.dossier.formatting import DossierTranslator

# The columns of each table, with their relative widths.
_TRANSMITTER_COLUMNS = {
    "transmitter_model": 26,
    "carriers": 19,
    "power": 24,
    "frequency_mhz": 22,
    "modulation": 23,
    "polarization": 25,
}
_ANTENNA_COLUMNS = {"antenna_model": 28, "azimuth_deg": 19, "gain_dbi": 20, "tilts": 24, "widths": 26, "channels": 19}
_FEEDER_COLUMNS = {"cable_type": 40, "cable_loss_db_per_100m": 32, "cable_length_m": 30, "loss_db": 36}
_HEIGHT_COLUMNS = {"roof_height_m": 26, "above_roof_m": 29, "height_m": 29, "hours_per_day": 27, "duty": 27}


def owner_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Items 1 to 3: forms for the owner, the author and the site, with a place for the author's signature and seal."""
    pgettext, site = translator.pgettext, dossier.site
    yield item_heading(1, translator)
    yield Table.form(
        [
            (pgettext("dossier form", "Full name"), site.owner_name),
            (pgettext("dossier form", "Parent body"), site.owner_affiliation),
            (pgettext("dossier form", "Legal address"), site.owner_address),
            (pgettext("dossier form", "Operator"), site.operator),
        ]
    )
    yield item_heading(2, translator)
    yield Table.form([(pgettext("dossier author", "Name"), site.designer)])
    yield Signature(
        [
            pgettext("dossier author", "Signature"),
            pgettext("dossier author", "Date"),
            pgettext("dossier author", "Seal"),
        ]
    )
    yield item_heading(3, translator)
    position = f"{translator.fixed(site.latitude, 6)}°; {translator.fixed(site.longitude, 6)}°"
    yield Table.form(
        [
            (pgettext("dossier form", "Code in the register"), site.code),
            (pgettext("dossier form", "Name"), site.name),
            (pgettext("dossier form", "Address"), site.address),
            (pgettext("dossier form", "Year of commissioning"), translator.stated_or_none(site.commissioned_year)),
            (pgettext("dossier form", "Latitude and longitude (WGS 84)"), position),
        ]
    )


def equipment_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """Items 4 to 19: tables of the transmitters, antennas, feeders and heights, and a plot of each pattern."""
    gettext, pgettext, antennas = translator.gettext, translator.pgettext, dossier.antennas
    yield items_heading(4, 8, pgettext("dossier heading", "Transmitters"))
    yield antenna_table(antennas, _TRANSMITTER_COLUMNS, translator)
    for antenna in antennas:
        if antenna.pulse_width_us:
            note = gettext(
                "Antenna {antenna}: the power is that of a pulse of {width} µs, repeated at {rate} Hz.",
                antenna=antenna.code,
                width=antenna.pulse_width_us,
                rate=antenna.pulse_rate_hz,
            )
            yield Paragraph(note, "note")

    yield items_heading(9, 11, pgettext("dossier heading", "Antennas"))
    yield antenna_table(antennas, _ANTENNA_COLUMNS, translator)
    note = gettext(
        "Each antenna works with the transmitters in its own row of items 4–8. Azimuth is clockwise from true north; "
        "tilt is positive downward."
    )
    yield Paragraph(note, "note")

    yield item_heading(12, translator)
    note = gettext(
        "As the calculation uses them, before mechanical tilt. Horizontal angles run from the azimuth; vertical "
        "angles are positive downward."
    )
    yield Paragraph(note, "note")
    for pattern in dossier.patterns:
        codes = translator.code_list(pattern.antennas, 40)
        caption = pgettext("dossier heading", "Antenna {antennas}", antennas=codes)
        yield Figure(figures.draw_pattern(pattern, translator), WIDTH_MM, caption)

    yield items_heading(13, 15, pgettext("dossier heading", "Feeders"))
    yield antenna_table(antennas, _FEEDER_COLUMNS, translator)

    yield items_heading(16, 19, pgettext("dossier heading", "Heights and time on the air"))
    yield antenna_table(antennas, _HEIGHT_COLUMNS, translator, dossier.site.roof_height_m)
