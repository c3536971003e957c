"""The titles and labels that several chapters share."""

from workers.dossier.blocks import Heading
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# The items of Belarus, instruction 225-1208, appendix 1, by number.
ITEM_TITLES = {
    1: Phrase("dossier item", "The owner"),
    2: Phrase("dossier item", "The author of the calculation"),
    3: Phrase("dossier item", "The site"),
    4: Phrase("dossier item", "Transmitters: model and number"),
    5: Phrase("dossier item", "Power of each transmitter"),
    6: Phrase("dossier item", "Frequencies"),
    7: Phrase("dossier item", "Modulation"),
    8: Phrase("dossier item", "Polarization"),
    9: Phrase("dossier item", "Azimuths"),
    10: Phrase("dossier item", "Antennas: type, gain and aim"),
    11: Phrase("dossier item", "Channels on each antenna"),
    12: Phrase("dossier item", "Radiation patterns"),
    13: Phrase("dossier item", "Cable: type and loss per length"),
    14: Phrase("dossier item", "Cable length"),
    15: Phrase("dossier item", "Loss between transmitter and antenna"),
    16: Phrase("dossier item", "Height of the roof"),
    17: Phrase("dossier item", "Antenna heights above the roof"),
    18: Phrase("dossier item", "Antenna heights above the ground"),
    19: Phrase("dossier item", "Time on the air"),
    20: Phrase("dossier item", "Formulas"),
    21: Phrase("dossier item", "Each antenna's field, in plots and figures"),
    22: Phrase("dossier item", "Each antenna's restriction zone in plan"),
    23: Phrase("dossier item", "Each antenna's restriction zone in section"),
    24: Phrase("dossier item", "Nearby buildings"),
    25: Phrase("dossier item", "Levels by distance, 2\u00a0m above the ground and the roof"),
    26: Phrase("dossier item", "Site plan"),
    27: Phrase("dossier item", "Neighbouring sites and the total field"),
}
# How well a rule set's value is backed by its source.
STANDINGS = {
    "regulation": Phrase("dossier standing", "regulation"),
    "secondary": Phrase("dossier standing", "secondary source"),
    "unconfirmed": Phrase("dossier standing", "unconfirmed"),
    "default": Phrase("dossier standing", "default"),
    "override": Phrase("dossier standing", "set for this calculation"),
}
LIMIT_UNITS = {
    "V/m": Phrase("dossier unit", "V/m"),
    "uW/cm2": Phrase("dossier unit", "µW/cm²"),
    "W/m2": Phrase("dossier unit", "W/m²"),
    "mW/cm2": Phrase("dossier unit", "mW/cm²"),
}
NO_OPERATOR = Phrase("dossier value", "operator not stated")


def item_heading(item: int, translator: DossierTranslator, new_page: bool = False) -> Heading:
    """The heading of a chapter that is one item of the appendix, such as "3. The site"."""
    return Heading(f"{item}. {translator.phrase(ITEM_TITLES[item])}", new_page=new_page)


def items_heading(first: int, last: int, title: str, new_page: bool = False) -> Heading:
    """The heading of a chapter that covers several items, such as "4–8. Transmitters". `title` is shown as is."""
    return Heading(f"{first}–{last}. {title}", new_page=new_page)
