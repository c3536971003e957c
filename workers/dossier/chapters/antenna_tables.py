"""Tables with a row for each antenna. The equipment of the site and of its neighbours is shown in these."""

from collections.abc import Mapping, Sequence

from exposure.model.records import Antenna
from exposure.planning.proposals import POWERS
from exposure.reporting.neighbours import NeighbourAntenna
from workers.dossier.blocks import Column, Table
from workers.dossier.formatting import DASH, DossierTranslator
from workers.i18n.translator import Phrase

# Every column that a table can have. One that `_cell` does not mention shows the antenna's field of that name.
_HEADINGS = {
    "transmitter_model": Phrase("dossier column", "Transmitter model"),
    "carriers": Phrase("dossier column", "Number"),
    "power": Phrase("dossier column", "Power of each,\u00a0W"),
    "frequency_mhz": Phrase("dossier column", "Frequency,\u00a0MHz"),
    "modulation": Phrase("dossier column", "Modulation"),
    "polarization": Phrase("dossier column", "Polarization"),
    "antenna_model": Phrase("dossier column", "Type"),
    "azimuth_deg": Phrase("dossier column", "Azimuth,\u00a0°"),
    "gain_dbi": Phrase("dossier column", "Gain, dBi"),
    "tilts": Phrase("dossier column", "Tilt, mech. / electr.,\u00a0°"),
    "widths": Phrase("dossier column", "Beam width, hor. / vert.,\u00a0°; or pattern"),
    "channels": Phrase("dossier column", "Channels"),
    "cable_type": Phrase("dossier column", "Cable type"),
    "cable_loss_db_per_100m": Phrase("dossier column", "Cable loss, dB/100\u00a0m"),
    "cable_length_m": Phrase("dossier column", "Cable length,\u00a0m"),
    "loss_db": Phrase("dossier column", "Total loss, as calculated with,\u00a0dB"),
    "roof_height_m": Phrase("dossier column", "Roof above ground,\u00a0m"),
    "above_roof_m": Phrase("dossier column", "Antenna above roof,\u00a0m"),
    "height_m": Phrase("dossier column", "Antenna above ground,\u00a0m"),
    "hours_per_day": Phrase("dossier column", "On the air, h a day"),
    "duty": Phrase("dossier column", "Duty factor"),
    "distance_m": Phrase("dossier column", "Distance,\u00a0m"),
}
_TEXT_COLUMNS = ("transmitter_model", "modulation", "polarization", "antenna_model", "cable_type")
_RADIATED_POWERS = {
    "eirp_w": Phrase("dossier value", "{watts} (EIRP)"),
    "erp_w": Phrase("dossier value", "{watts} (ERP)"),
}


def antenna_table(
    antennas: Sequence[Antenna], widths: Mapping[str, int], translator: DossierTranslator, roof_m: float | None = None
) -> Table:
    """A table of each antenna's code and the columns named in `widths`, which gives their relative widths.

    `roof_m` is the roof's height above the ground, for the columns `roof_height_m` and `above_roof_m`.
    """
    columns = [Column(translator.pgettext("dossier column", "Antenna"), 27, is_text=True)]
    columns += [
        Column(translator.phrase(_HEADINGS[name]), width, is_text=name in _TEXT_COLUMNS)
        for name, width in widths.items()
    ]
    rows = [[antenna.code, *(_cell(antenna, name, translator, roof_m) for name in widths)] for antenna in antennas]
    return Table.of(columns, rows)


def lacks_azimuth(antenna: Antenna) -> bool:
    """Whether the antenna is directional and fixed, and yet has no azimuth on file."""
    return antenna.azimuth_deg is None and (antenna.h_beamwidth_deg or 360) < 360 and not antenna.rotating


def _cell(antenna: Antenna, column: str, translator: DossierTranslator, roof_m: float | None) -> str | None:
    """The text of one cell, or None if the value is missing."""

    def pair(*values: float | None) -> str:
        return " / ".join(DASH if value is None else translator.stated(value) for value in values)

    match column:
        case "power":
            return _power(antenna, translator)
        case "azimuth_deg":
            return _azimuth(antenna, translator)
        case "frequency_mhz" if antenna.has_band:
            return "–".join(translator.stated(end_mhz) for end_mhz in antenna.band_mhz)
        case "tilts":
            return pair(antenna.downtilt_deg, antenna.electrical_downtilt_deg)
        case "widths":
            return antenna.pattern or pair(antenna.h_beamwidth_deg, antenna.v_beamwidth_deg)
        case "channels":
            return translator.stated(antenna.carriers)
        case "roof_height_m":
            return translator.stated_or_none(roof_m)
        case "above_roof_m":
            return None if roof_m is None else translator.stated(antenna.height_m - roof_m)
        case "distance_m" if isinstance(antenna, NeighbourAntenna):
            return translator.fixed(antenna.distance_m)
        case _:
            return translator.stated_or_none(getattr(antenna, column))


def _power(antenna: Antenna, translator: DossierTranslator) -> str:
    """The power in watts as it is stated. It is marked if it is a radiated power, and not the transmitter's."""
    column = next(column for column in POWERS if getattr(antenna, column) is not None)
    watts = translator.stated(float(getattr(antenna, column)))
    return translator.phrase(_RADIATED_POWERS[column], watts=watts) if column in _RADIATED_POWERS else watts


def _azimuth(antenna: Antenna, translator: DossierTranslator) -> str | None:
    """The azimuth, or the range of bearings for an antenna that sweeps a sector, rotates or radiates all round."""
    if antenna.sector_deg and antenna.sector_deg < 360:
        return f"{translator.stated(antenna.azimuth_deg)} ± {translator.stated(antenna.sector_deg / 2)}"
    if (antenna.azimuth_deg is None or antenna.rotating) and not lacks_azimuth(antenna):
        return "0–360"
    return translator.stated_or_none(antenna.azimuth_deg)
