"""The labels of our columns, of their units and of the answers to a mapping's questions."""

import re

from daemon.console.terms import TERMS
from readers.tabular.mappings import parts_of
from readers.values import units
from workers.i18n.translator import Phrase, Translator

# A file may have a column in any unit, so unlike the labels of a record's fields these name none.
COLUMNS = TERMS["field"] | {
    "latitude": Phrase("column of a file", "Latitude"),
    "longitude": Phrase("column of a file", "Longitude"),
    "height_m": Phrase("column of a file", "Height"),
    "frequency_mhz": Phrase("column of a file", "Frequency"),
    "power_w": Phrase("column of a file", "Power"),
    "eirp_w": Phrase("column of a file", "EIRP"),
    "erp_w": Phrase("column of a file", "ERP"),
    "loss_db": Phrase("column of a file", "Feeder loss"),
    "gain_dbi": Phrase("column of a file", "Gain"),
    "length_m": Phrase("column of a file", "Antenna length"),
    "azimuth_deg": Phrase("column of a file", "Azimuth"),
    "downtilt_deg": Phrase("column of a file", "Mechanical downtilt"),
    "h_beamwidth_deg": Phrase("column of a file", "Horizontal beamwidth"),
    "v_beamwidth_deg": Phrase("column of a file", "Vertical beamwidth"),
    "electrical_downtilt_deg": Phrase("column of a file", "Electrical downtilt"),
    "front_to_back_db": Phrase("column of a file", "Front to back"),
    "sidelobe_db": Phrase("column of a file", "Side lobes"),
    "pulse_width_us": Phrase("column of a file", "Pulse width"),
    "pulse_rate_hz": Phrase("column of a file", "Pulse rate"),
    "sector_deg": Phrase("column of a file", "Sector"),
    "beam_offset_deg": Phrase("column of a file", "Beam offset"),
    "channel_width_mhz": Phrase("column of a file", "Channel width"),
    "diameter_m": Phrase("column of a file", "Diameter"),
    "soil_conductivity_s_m": Phrase("column of a file", "Soil conductivity in S/m"),
    "ground_elevation_m": Phrase("column of a file", "Ground elevation"),
    "band_low_mhz": Phrase("column of a file", "Band from"),
    "band_high_mhz": Phrase("column of a file", "Band to"),
    "cable_loss_db_per_100m": Phrase("column of a file", "Cable loss in dB per 100 m"),
    "cable_length_m": Phrase("column of a file", "Cable length"),
    "site": Phrase("column of a file", "Site code"),
    "antenna": Phrase("column of a file", "Antenna code"),
    "operator": Phrase("column of a file", "Operator"),
    "region": Phrase("column of a file", "Region"),
    "name": Phrase("column of a file", "Name"),
    "address": Phrase("column of a file", "Address"),
    "owner_name": Phrase("column of a file", "Owner’s name"),
    "owner_affiliation": Phrase("column of a file", "Owner’s affiliation"),
    "owner_address": Phrase("column of a file", "Owner’s address"),
    "designer": Phrase("column of a file", "Designer"),
    "commissioned_year": Phrase("column of a file", "Year of commissioning"),
    "last_measured_on": Phrase("column of a file", "Date of the last measurement"),
    "open_country": Phrase("column of a file", "In open country"),
    "planned_height_m": Phrase("column of a file", "Height of planned buildings"),
    "background": Phrase("column of a file", "Background quotient"),
    "roof_height_m": Phrase("column of a file", "Roof height"),
    "building_height_m": Phrase("column of a file", "Height of the building"),
    "building": Phrase("column of a file", "Building code"),
    "floors": Phrase("column of a file", "Storeys"),
    "use": Phrase("column of a file", "Use"),
    "roof": Phrase("column of a file", "Roof material"),
    "geometry": Phrase("column of a file", "Outline"),
    "workplace": Phrase("column of a file", "Workplace"),
    "hours": Phrase("column of a file", "Hours a shift"),
    "protocol": Phrase("column of a file", "Protocol"),
    "measured_on": Phrase("column of a file", "Date of measurement"),
    "time": Phrase("column of a file", "Time of day"),
    "handset": Phrase("column of a file", "Handset"),
    "point": Phrase("column of a file", "Point"),
    "storey": Phrase("column of a file", "Storey"),
    "source": Phrase("column of a file", "Source"),
    "up_to_mhz": Phrase("column of a file", "Up to frequency"),
    "unit": Phrase("column of a file", "Unit"),
    "axis": Phrase("column of a file", "Axis"),
    "minutes": Phrase("column of a file", "Minutes of averaging"),
    "power_fraction": Phrase("column of a file", "Fraction of full power"),
    "beam_stopped": Phrase("column of a file", "Beam stopped"),
    "mode": Phrase("column of a file", "Handset’s mode"),
    "distance_mm": Phrase("column of a file", "Distance to the handset in mm"),
    "lower_limit": Phrase("column of a file", "Lower limit of the instrument"),
    "instrument": Phrase("column of a file", "Instrument"),
    "certificate": Phrase("column of a file", "Calibration certificate"),
    "certificate_from": Phrase("column of a file", "Certificate valid from"),
    "certificate_until": Phrase("column of a file", "Certificate valid until"),
    "instrument_from_mhz": Phrase("column of a file", "Lowest frequency of the instrument"),
    "instrument_to_mhz": Phrase("column of a file", "Highest frequency of the instrument"),
    "uncertainty_db": Phrase("column of a file", "Uncertainty"),
    "route": Phrase("column of a file", "Route"),
    "bearing_deg": Phrase("column of a file", "Bearing of the route"),
    "distance_m": Phrase("column of a file", "Distance along the route"),
    "predicted_quotient": Phrase("column of a file", "Predicted quotient"),
}
_PARTS = {
    "minutes": Phrase("part of a column", "{column}: its minutes"),
    "seconds": Phrase("part of a column", "{column}: its seconds"),
    "hemisphere": Phrase("part of a column", "{column}: its hemisphere"),
    "unit": Phrase("part of a column", "{column}: its unit"),
}
UNITS = {
    "w": Phrase("unit in a file", "W"),
    "kw": Phrase("unit in a file", "kW"),
    "MW": Phrase("unit in a file", "MW"),
    "mW": Phrase("unit in a file", "mW"),
    "dbm": Phrase("unit in a file", "dBm"),
    "dbw": Phrase("unit in a file", "dBW"),
    "dbk": Phrase("unit in a file", "dBk"),
    "dbi": Phrase("unit in a file", "dBi"),
    "dbd": Phrase("unit in a file", "dBd"),
    "times": Phrase("unit in a file", "times"),
    "db": Phrase("unit in a file", "dB"),
    "hz": Phrase("unit in a file", "Hz"),
    "khz": Phrase("unit in a file", "kHz"),
    "mhz": Phrase("unit in a file", "MHz"),
    "ghz": Phrase("unit in a file", "GHz"),
    "us": Phrase("unit in a file", "µs"),
    "ms": Phrase("unit in a file", "ms"),
    "ns": Phrase("unit in a file", "ns"),
    "m": Phrase("unit in a file", "m"),
    "cm": Phrase("unit in a file", "cm"),
    "mm": Phrase("unit in a file", "mm"),
    "km": Phrase("unit in a file", "km"),
    "ft": Phrase("unit in a file", "feet"),
    "inch": Phrase("unit in a file", "inches"),
    "deg": Phrase("unit in a file", "degrees"),
    "rad": Phrase("unit in a file", "radians"),
    "north": Phrase("unit in a file", "degrees north"),
    "south": Phrase("unit in a file", "degrees south"),
    "east": Phrase("unit in a file", "degrees east"),
    "west": Phrase("unit in a file", "degrees west"),
    "pcs": Phrase("unit in a file", "pieces"),
}
# By a mapping's key: the question that it answers, and the label of each answer. One with none takes any text.
QUESTIONS: dict[str, tuple[Phrase, dict[str, Phrase]]] = {
    "crs": (Phrase("question about a file", "Coordinate system: an EPSG code, PROJ text or WKT"), {}),
    "tilt": (
        Phrase("question about a file", "What does a positive tilt mean?"),
        {
            "down": Phrase("sign of a tilt", "Down"),
            "up": Phrase("sign of a tilt", "Up"),
            "absolute": Phrase("sign of a tilt", "Every tilt is down, whatever its sign"),
        },
    ),
    "heights": (
        Phrase("question about a file", "What are heights measured from?"),
        {
            "ground": Phrase("base of heights", "The ground"),
            "roof": Phrase("base of heights", "The roof"),
            "sea": Phrase("base of heights", "Sea level"),
        },
    ),
    "decimal": (
        Phrase("question about a file", "Which mark is the decimal one?"),
        {".": Phrase("decimal mark", "A point: 1.5"), ",": Phrase("decimal mark", "A comma: 1,5")},
    ),
    "date_order": (
        Phrase("question about a file", "What comes first in a date?"),
        {"dmy": Phrase("order in a date", "The day"), "mdy": Phrase("order in a date", "The month")},
    ),
    "encoding": (Phrase("question about a file", "Encoding of the text, such as windows-1251"), {}),
    "sheet": (Phrase("question about a file", "The one sheet or layer to read"), {}),
    "ignore_rows": (Phrase("question about a file", "Pass over the rows that begin like this, one to a line"), {}),
    "defaults": (Phrase("question about a file", "{column}: the value where the file gives none"), {}),
    "replace": (Phrase("question about a file", "{column}: read “{word}” as"), {}),
    "units": (Phrase("question about a file", "{column}: its unit"), {}),
    "mixed_units": (
        Phrase("question about a file", "{column}: may a cell have a unit other than its column’s?"),
        {"yes": Phrase("mixed units", "Yes, take each cell’s own")},
    ),
    "split": (
        Phrase("question about a file", "{column}: what are several values in one cell?"),
        {
            "rows": Phrase("values in one cell", "A list: one antenna for each"),
            "mechanical/electrical": Phrase("values in one cell", "Mechanical tilt, then electrical"),
            "electrical/mechanical": Phrase("values in one cell", "Electrical tilt, then mechanical"),
            "ground/roof": Phrase("values in one cell", "Above the ground, then above the roof"),
        },
    ),
}
OUTCOMES = {
    "read": Phrase("what became of a column or a sheet", "Read"),
    "ignored": Phrase("what became of a column or a sheet", "Ignored"),
    "unknown": Phrase("what became of a column or a sheet", "Not known, passed over"),
    "refused": Phrase("what became of a column or a sheet", "Needs an answer"),
    "notes": Phrase("what became of a column or a sheet", "Notes, with no table"),
}
ROW_OUTCOMES = {
    "read": Phrase("what became of rows", "rows read: {count}"),
    "rejected": Phrase("what became of rows", "bad rows: {count}"),
    "heading": Phrase("what became of rows", "lines of headings: {count}"),
    "title": Phrase("what became of rows", "titles and notes: {count}"),
    "blank": Phrase("what became of rows", "blank rows: {count}"),
    "passed_over": Phrase("what became of rows", "features of another kind: {count}"),
}


def column_label(translator: Translator, name: str) -> str:
    """The label of one of our columns, or of a part of one. Any other name is a file's own, and is left as it is."""
    if name in COLUMNS:
        return translator.phrase(COLUMNS[name])
    if reading := re.fullmatch(r"reading_(\d+)", name):
        return translator.pgettext("column of a file", "Reading {number}", number=reading[1])
    whole, _, part = name.rpartition("_")
    if whole in COLUMNS and part in parts_of(whole):
        return translator.phrase(_PARTS[part], column=column_label(translator, whole))
    return name


def unit_labels(translator: Translator, name: str) -> dict[str, str]:
    """The label of each unit that a column may come in, by its spelling in a mapping. Ours is the first."""
    spellings = units.names_for(name).split(", ") if units.conversions_for(name) else []
    return {unit: translator.phrase(UNITS[unit]) if unit in UNITS else unit for unit in spellings}


def unit_label(translator: Translator, name: str, unit: str) -> str:
    """The label of a column's unit, however that is spelt."""
    conversions = units.conversions_for(name)
    labels = unit_labels(translator, name).items()
    return next((label for each, label in labels if conversions[each] is conversions.get(unit)), unit)


def our_unit_label(translator: Translator, name: str) -> str | None:
    """The label of the unit in which we keep a column, if its name ends in one."""
    unit = name.rpartition("_")[2]
    return "°" if unit == "deg" else unit_labels(translator, name).get(unit)


def label_with_unit(translator: Translator, name: str) -> str:
    """A column's label, and the unit in which we keep it: "Power, W"."""
    return ", ".join(filter(None, [column_label(translator, name), our_unit_label(translator, name)]))


def word_label(translator: Translator, name: str, word: str) -> str:
    """The label of one of the words that a column takes."""
    groups = ("roof",) if name == "roof" else ("choice", "building")
    return next((translator.phrase(TERMS[group][word]) for group in groups if word in TERMS[group]), word)
