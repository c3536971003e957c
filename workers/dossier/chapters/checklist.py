"""A dossier's table of contents: the appendix's 27 items, each with what is not on file for it."""

from collections.abc import Iterator, Sequence

from exposure.reporting.dossier_model import Dossier
from workers.dossier.blocks import Block, Column, Heading, Paragraph, Table
from workers.dossier.chapters.antenna_tables import lacks_azimuth
from workers.dossier.chapters.labels import ITEM_TITLES
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

ITEMS = range(1, 28)
# The register's columns that each item needs, of the site and of every antenna.
_SITE_COLUMNS = {
    1: ("owner_name", "owner_affiliation", "owner_address"),
    2: ("designer",),
    3: ("name", "address", "commissioned_year"),
    16: ("roof_height_m",),
    17: ("roof_height_m",),
    25: ("roof_height_m",),
}
_ANTENNA_COLUMNS = {
    4: ("transmitter_model",),
    5: ("power_w",),
    7: ("modulation",),
    8: ("polarization",),
    10: ("antenna_model", "gain_dbi"),
    13: ("cable_type", "cable_loss_db_per_100m"),
    14: ("cable_length_m",),
    19: ("hours_per_day",),
}
# What each of those columns is called in the row of its item.
_COLUMN_LABELS = {
    "owner_name": Phrase("dossier missing data", "full name"),
    "owner_affiliation": Phrase("dossier missing data", "parent body"),
    "owner_address": Phrase("dossier missing data", "address"),
    "designer": Phrase("dossier missing data of the author", "name"),
    "name": Phrase("dossier missing data", "name"),
    "address": Phrase("dossier missing data", "address"),
    "commissioned_year": Phrase("dossier missing data", "year"),
    "roof_height_m": Phrase("dossier missing data", "roof height"),
    "transmitter_model": Phrase("dossier missing data", "model"),
    "power_w": Phrase("dossier missing data", "power at the transmitter"),
    "modulation": Phrase("dossier missing data", "modulation"),
    "polarization": Phrase("dossier missing data", "polarization"),
    "azimuth_deg": Phrase("dossier missing data", "azimuth"),
    "antenna_model": Phrase("dossier missing data", "type"),
    "gain_dbi": Phrase("dossier missing data", "gain"),
    "cable_type": Phrase("dossier missing data", "type"),
    "cable_loss_db_per_100m": Phrase("dossier missing data", "loss per length"),
    "cable_length_m": Phrase("dossier missing data", "length"),
    "hours_per_day": Phrase("dossier missing data", "hours a day"),
    "use": Phrase("dossier missing data", "use of some"),
    "floors": Phrase("dossier missing data", "storeys of some"),
}
# What the author must add by hand, whatever is on file.
_MANUAL_STEPS = {
    2: Phrase("dossier item state", "to be signed and sealed"),
    26: Phrase("dossier item state", "given; the base map is not certified"),
}


def missing_columns(dossier: Dossier) -> dict[int, list[str]]:
    """For each item that is not on file in full, the columns of the register that would complete it."""
    site, antennas, buildings = dossier.site, dossier.antennas, dossier.buildings
    missing: dict[int, list[str]] = {item: [] for item in ITEMS}
    for item, columns in _SITE_COLUMNS.items():
        missing[item] += [column for column in columns if getattr(site, column) is None]
    for item, columns in _ANTENNA_COLUMNS.items():
        missing[item] += [column for column in columns if any(getattr(a, column) is None for a in antennas)]
    if any(lacks_azimuth(antenna) for antenna in antennas):
        missing[9].append("azimuth_deg")
    if any(building.use is None for building in buildings):
        missing[24].append("use")
    if any(building.storeys is None for building in buildings):
        missing[24].append("floors")
    return {item: columns for item, columns in missing.items() if columns}


def checklist_chapter(dossier: Dossier, translator: DossierTranslator) -> Iterator[Block]:
    """A table of the items, which says of each whether it is given or what it lacks."""
    pgettext, missing = translator.pgettext, missing_columns(dossier)
    yield Heading(pgettext("dossier heading", "Contents"))
    yield Paragraph(
        translator.gettext("The items and their numbers follow appendix 1 to Belarus's instruction 225-1208 of 2008."),
        "note",
    )
    columns = [
        Column(pgettext("dossier column", "No."), 9),
        Column(pgettext("dossier column", "Item"), 86, is_text=True),
        Column(pgettext("dossier column", "State"), 85, is_text=True),
    ]
    rows = [
        (str(item), translator.phrase(ITEM_TITLES[item]), _item_state(item, missing.get(item, []), translator))
        for item in ITEMS
    ]
    yield Table.of(columns, rows)


def _item_state(item: int, missing: Sequence[str], translator: DossierTranslator) -> str:
    notes = []
    if missing:
        names = "; ".join(translator.phrase(_COLUMN_LABELS[column]) for column in missing)
        notes.append(translator.pgettext("dossier item state", "missing: {names}", names=names))
    if item in _MANUAL_STEPS:
        notes.append(translator.phrase(_MANUAL_STEPS[item]))
    return "; ".join(notes) or translator.pgettext("dossier item state", "given")
