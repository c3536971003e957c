"""Writes small tables as text and as workbooks, and reads them as antenna files."""

import re
from datetime import date

import pytest
import xlsxwriter

from readers.antennas import read_antennas
from readers.files.errors import BadFile, Report
from readers.tabular.mappings import parse_mapping

TODAY = date(2026, 3, 1)
RUSSIAN = "БС;Антенна;Широта;Долгота;Высота подвеса, м;Частота, МГц;Мощность, Вт;КУ, дБи;Азимут"
PANEL = "Липа;A1;54;36;30;1800;80;18;0"
USUAL = dict(zip(RUSSIAN.split(";"), PANEL.split(";"), strict=True))


def text_file(folder, *lines, name="a.csv", encoding="utf-8"):
    (path := folder / name).write_bytes("\n".join([*lines, ""]).encode(encoding))
    return path


def usual_but(folder, changes, without=()):
    """A table of the usual panel, with some cells changed or added, and some columns left out."""
    cells = {heading: cell for heading, cell in USUAL.items() if not heading.startswith(tuple(without))} | changes
    return text_file(folder, *(";".join(f'"{text}"' for text in line) for line in (cells, cells.values())))


def workbook(folder, sheets, touch=lambda book: None):
    """A workbook with these lines on each sheet. A text that is a number is stored as one."""
    with xlsxwriter.Workbook(path := folder / "a.xlsx", {"strings_to_numbers": True}) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line.split(";"))
        touch(book)
    return path


def antennas_of(path, mapping="", report=None):
    sites = read_antennas([path], TODAY, report or Report(), parse_mapping(mapping)).sites
    return [antenna for site in sites for antenna in site.antennas]


def values_of(path, *names, mapping=""):
    """These fields of each antenna; or with one name, that field."""
    rows = [tuple(getattr(antenna, name) for name in names) for antenna in antennas_of(path, mapping)]
    return [row[0] for row in rows] if len(names) == 1 else rows


def refusal(path, mapping=""):
    with pytest.raises(BadFile) as caught:
        antennas_of(path, mapping)
    return str(caught.value)


def advised(message):
    """The lines of a mapping that a message gives."""
    return list(dict.fromkeys(re.findall(r"(?:top of a mapping|this too): (\S+ = (?:\[.*\]|\"[^\"]*\"))", message)))
