"""Blank workbooks to fill in and upload, with their headings in the user's language."""

import io

import xlsxwriter

from daemon.console.importing import labels
from daemon.services.importing.kinds import TableKind, columns_of
from readers.tabular.headings import match_headings
from readers.tabular.mappings import NO_MAPPING
from workers.i18n.translator import Translator

# The columns that most files need. Any other of ours may be added to the sheet.
COLUMNS: dict[TableKind, tuple[str, ...]] = {
    "antennas": (
        *("site", "antenna", "operator", "address", "latitude", "longitude", "height_m", "frequency_mhz", "power_w"),
        *("carriers", "loss_db", "gain_dbi", "azimuth_deg", "downtilt_deg", "electrical_downtilt_deg"),
        *("h_beamwidth_deg", "v_beamwidth_deg", "pattern"),
    ),
    "workplaces": ("workplace", "latitude", "longitude", "height_m", "hours"),
    "protocols": (
        *("protocol", "site", "measured_on", "point", "building", "storey", "latitude", "longitude", "height_m"),
        *("frequency_mhz", "up_to_mhz", "reading_1", "reading_2", "reading_3", "unit", "minutes", "uncertainty_db"),
        *("instrument", "certificate", "certificate_until", "instrument_from_mhz", "instrument_to_mhz"),
    ),
}
# A spreadsheet would make a number or a date of a code such as 007 or 3-1.
_CODES = ("site", "antenna", "workplace", "protocol", "point", "building", "certificate", "pattern")
_LAST_ROW = 100_000


def headings_for(kind: TableKind, translator: Translator) -> dict[str, str]:
    """Each column's label and unit; or our own name for it, in a language whose label the readers do not know."""
    headings = {}
    for name in COLUMNS[kind]:
        heading = labels.label_with_unit(translator, name)
        is_known = name in match_headings([heading], columns_of(kind).names, NO_MAPPING).matches
        headings[name] = heading if is_known else name
    return headings


def blank_workbook(kind: TableKind, translator: Translator) -> bytes:
    """A sheet of headings alone, since a row of examples that was left in would be imported."""
    known, content = columns_of(kind), io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet, text = workbook.add_worksheet(), workbook.add_format({"num_format": "@"})
        for index, (name, heading) in enumerate(headings_for(kind, translator).items()):
            fill = "#FFE9B3" if name in known.required else "#E4F1F7"
            style = workbook.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": fill})
            sheet.write_string(0, index, heading, style)
            sheet.set_column(index, index, 18, text if name in _CODES else None)
            if name in known.choices:
                sheet.data_validation(
                    1, index, _LAST_ROW, index, {"validate": "list", "source": [*known.choices[name]]}
                )
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, 0)
    return content.getvalue()
