"""One register reads the same however it is spelled, laid out and saved; and a damaged file is refused, not fatal."""

import csv
import io
import random
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from readers.antennas import read_antennas
from readers.files.errors import BadFile, Report
from readers.measurements import read_protocols
from readers.tabular.mappings import parse_mapping
from tests.support.tables import PANEL, RUSSIAN, TODAY, antennas_of, text_file, usual_but, workbook

FIELDS = (
    "code",
    "latitude",
    "longitude",
    "height_m",
    "frequency_mhz",
    "power_w",
    "carriers",
    "gain_dbi",
    "downtilt_deg",
)
REGISTER = [
    ("A1", 53.51, -27.26, 30.48, 1800, 100, 2, 17.15, 4),
    ("A2", 53.51, -27.26, 15.24, 2112.8, 1000, 1, 18.15, 0),
    ("A3", 53.505, -27.255, 45.72, 900, 10, 4, 15.15, 6),
    ("A4", 53.505, -27.255, 7.62, 900, 10_000, 3, 12.15, 2),
]


def dms(degrees):
    seconds = round(abs(degrees) * 3600)
    return seconds // 3600, seconds // 60 % 60, seconds % 60


def spellings(row):
    """For each field, the ways to write it: its columns as (heading, unit, cell)."""
    code, north, east, height, mhz, watts, carriers, gain, tilt = row
    dbw = {10: 10, 100: 20, 1000: 30, 10_000: 40}[watts]
    count = [("Кол-во передатчиков", "шт.", carriers)]
    return [
        [[("БС", "", "Липа"), ("Антенна", "", code)], [("Site", "", "Липа"), ("Antenna ID", "", code)]],
        [
            [("Широта", "град", north)],
            [("Lat", "", "{}°{}'{}\"N".format(*dms(north)))],
            [("Широта", "", "{}-{}-{} с.ш.".format(*dms(north)))],
            [("Latitude", unit, part) for unit, part in zip(("deg", "min", "sec"), dms(north), strict=True)],
        ],
        [
            [("Долгота", "°", east)],
            [("Lon", "", -east), ("E/W", "", "W")],
            [("Longitude", "W", -east)],
            [("Longitude", "", "{:03}W{} {:02}".format(*dms(east)))],
        ],
        [
            [("Высота подвеса", "м", height)],
            [("Height", "ft", round(height / 0.3048))],
            [("Высота здания", "м", 5), ("Высота фазового центра", "м", height)],
            [("Antenna height", "", (height, " m"))],
            [("Высота", "м", (height, "/-"))],
        ],
        [[("Частота", "МГц", mhz)], [("Frequency", "GHz", round(mhz / 1000, 4))], [("Freq", "kHz", round(mhz * 1000))]],
        [
            [("Мощность", "Вт", watts), *count],
            [("Tx power", "dBm", dbw + 30), ("Number of carriers", "", carriers)],
            [("Мощность", "", watts / 1000), ("Ед. изм.", "", "кВт"), *count],
            [("Power", "MW", watts / 1e6), ("TRX", "", carriers)],
            [("Мощность передатчика", "Вт", f"{carriers}х{watts}")],
        ],
        [[("КУ", "дБи", gain)], [("Gain", "dBd", round(gain - 2.15))]],
        [[("Угол наклона", "град", tilt)], [("Угол места", "град", -tilt)], [("Mech. tilt", "deg", tilt)]],
        [[], [("Примечание", "", "на крыше, 2 яруса")]],
    ]


def table_of(rng, rows, spell, can_be_tall=True):
    """The lines of one table of these rows, in a spelling and with headings that are chosen at random."""
    choices = [(group, rng.randrange(len(ways))) for group, ways in enumerate(spellings(rows[0]))]
    rng.shuffle(choices)
    lines = [[column for group, way in choices for column in spellings(row)[group][way]] for row in rows]
    names, units = ([column[part] for column in lines[0]] for part in (0, 1))
    form = rng.choice(["{}, {}", "{} ({})", "{} [{}]", *["two lines"] * can_be_tall * 2])
    top = (
        [names, units]
        if form == "two lines"
        else [[form.format(*p) if p[1] else p[0] for p in zip(names, units, strict=True)]]
    )
    if can_be_tall and rng.random() < 0.3:
        top.append([str(number) for number in range(1, len(names) + 1)])
    return [*top, *([spell(column[2]) for column in line] for line in lines)]


def saved(rng, folder):
    """The register as a file of some layout and format."""
    form = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1251", "xlsx", "zip", "fixed"])
    mark, gap = rng.choice(".,"), rng.choice(["", " ", "\xa0"]) * (form != "fixed")

    def spell(value):
        if isinstance(value, tuple):
            return f"{value[0]}".replace(".", mark) + value[1]
        if isinstance(value, str) or form == "xlsx":
            return value
        return f"{value:_f}".rstrip("0").rstrip(".").replace(".", mark).replace("_", gap)

    layout = "one" if form == "fixed" else rng.choice(["one", "two", "sheets", "transposed"])
    parts = [REGISTER[:2], REGISTER[2:]] if layout in ("two", "sheets") else [REGISTER]
    tables = [table_of(rng, rows, spell, can_be_tall=form != "fixed") for rows in parts]
    if layout == "transposed":
        tables = [[list(line) for line in zip(*tables[0], strict=True)]]
    tables = [[*rng.choice([[], [["Перечень антенн"], []]]), *lines] for lines in tables]
    sheets = (
        tables
        if layout == "sheets" and form in ("xlsx", "zip")
        else [[line for lines in tables for line in [*lines, []]]]
    )
    path = folder / "register"
    if form == "xlsx":
        with xlsxwriter.Workbook(path) as book:
            for lines in sheets:
                sheet = book.add_worksheet()
                for number, line in enumerate(lines):
                    sheet.write_row(number, 1, line)
        return path
    if form == "fixed":
        path.write_text("".join("".join(f"{cell:34}" for cell in line).rstrip() + "\n" for line in sheets[0]), "utf-8")
        return path
    texts, delimiter = [io.StringIO() for _ in sheets], rng.choice(",;\t|")
    for out, lines in zip(texts, sheets, strict=True):
        csv.writer(out, delimiter=delimiter).writerows(lines)
    if form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for number, out in enumerate(texts):
                archive.writestr(f"{number}.csv", out.getvalue())
    else:
        path.write_bytes(texts[0].getvalue().encode(form))
    return path


def test_a_register_in_any_spelling_and_layout_is_read_the_same(tmp_path):
    for seed in range(200):
        path = saved(random.Random(seed), tmp_path)
        found = [tuple(getattr(antenna, name) for name in FIELDS) for antenna in antennas_of(path)]
        assert found == [pytest.approx(row) for row in REGISTER], f"seed {seed}"


@pytest.mark.parametrize(
    ("name", "encodings"),
    [
        ("Мобильные ТелеСистемы", "cp1251 koi8-r cp866 iso8859-5 mac-cyrillic utf-32-le utf-32-be utf-16-le"),
        ("Київстар", "cp1251 koi8-u"),
        ("Telefônica São João", "cp1252 latin-1 cp850 mac-roman"),
        ("Müller Straße, Zürich", "cp1252 cp850 cp437 mac-roman"),
        ("Société Française", "cp1252 iso8859-15 cp850 mac-roman"),
        ("Łódź Świętokrzyska", "cp1250 iso8859-2 cp852"),
        ("Přerov Čechy, náměstí", "cp1250 iso8859-2"),
        ("Türk İletişim Şirketi", "cp1254"),
        ("Šiaulių ryšiai Kėdainiai", "cp1257"),
    ],
)
def test_a_name_is_read_in_each_code_page_of_its_language(tmp_path, name, encodings):
    for encoding in encodings.split():
        path = text_file(
            tmp_path, "site;operator;lat;lon;height_m;freq;erp_w", f"S;{name};5;6;30;900;1", encoding=encoding
        )
        assert read_antennas([path], TODAY, Report()).sites[0].operator == name, encoding


@pytest.mark.parametrize(("unit", "ours"), [("мкВт/см2", "uW/cm2"), ("В/м", "V/m"), ("Вт/м2", "W/m2")])
@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r", "cp866"])
def test_a_unit_is_enough_to_tell_the_code_page(tmp_path, unit, ours, encoding):
    lines = [
        "protocol;site;measured_on;point;height_m;frequency_mhz;unit;reading_1",
        f"P;S;2026-02-01;1;2;900;{unit};3",
    ]
    assert read_protocols([text_file(tmp_path, *lines, encoding=encoding)], Report())[0].readings[0].unit == ours


@pytest.mark.parametrize(
    "cell",
    [
        "45323",
        "2024. 02. 01.",
        "2024年2月1日",
        "1 févr. 2024",
        "1. Februar 2024",
        "1 de febrero de 2024",
        "1 lutego 2024",
    ],
)
def test_a_date_is_read_in_any_form_that_has_one_meaning(tmp_path, cell):
    [site] = read_antennas([usual_but(tmp_path, {"Дата измерения": cell})], TODAY, Report()).sites
    assert site.last_measured_on == date(2024, 2, 1)


@pytest.mark.parametrize(
    ("changes", "watts"),
    [
        ({"Мощность, Вт": "1,25,000"}, 125_000),
        ({"Мощность, Вт": "１２５０．５"}, 1250.5),
        ({"Мощность, Вт": "'1250.5"}, 1250.5),
        ({"Мощность, Вт": "1,250", "КУ, дБи": "17,125"}, 1.25),
        ({"Мощность, Вт": "1,250", "Широта": "53.901"}, 1250),
    ],
)
def test_a_number_is_read_in_any_form_that_has_one_meaning(tmp_path, changes, watts):
    assert antennas_of(usual_but(tmp_path, changes))[0].power_w == watts


def other_workbooks(folder):
    lines = [line.split(";") for line in (RUSSIAN, PANEL)]
    sheet, rows = (book := xlwt.Workbook()).add_sheet("S"), table.Table(name="S")
    for down, line in enumerate(lines):
        rows.addElement(cells := table.TableRow())
        for across, cell in enumerate(line):
            sheet.write(down, across, cell)
            cells.addElement(element := table.TableCell(valuetype="string"))
            element.addElement(text.P(text=cell))
    book.save(folder / "a.xls")
    (document := opendocument.OpenDocumentSpreadsheet()).spreadsheet.addElement(rows)
    document.save(str(folder / "a.ods"))
    return folder / "a.xls", folder / "a.ods"


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, length = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 5, 60])
        junk = [
            b"",
            b'"',
            b"\n",
            b";",
            b"/",
            b"-",
            b"9" * 400,
            b"1e999",
            b"x",
            b"(",
            b"\xff",
            b"\0",
            rng.randbytes(length),
        ]
        data[at : at + length] = rng.choice([*junk, data[rng.randrange(len(data) + 1) :][:80]])
    return bytes(data)


def test_a_damaged_table_is_read_or_refused_and_never_fatal(tmp_path):
    def with_format(book):
        book.worksheets()[0].write("G2", 0.08, book.add_format({"num_format": '[>1]0.0," kW";0%'}))

    books = [
        path.read_bytes()
        for path in (workbook(tmp_path, {"S": [RUSSIAN, PANEL]}, with_format), *other_workbooks(tmp_path))
    ]
    mappings = ["", 'split = {frequency_mhz = "rows", power_w = "rows", downtilt_deg = "mechanical/electrical"}']
    outcomes, path = set(), tmp_path / "damaged"
    for seed in range(400):
        rng = random.Random(seed)
        data = rng.choice(books) if seed % 3 == 0 else saved(rng, tmp_path).read_bytes()
        if data.startswith(b"PK") and rng.random() < 0.8:
            # Damage to the compressed bytes would stop at the archive's checksum, and never reach the parsers.
            with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(path, "w") as target:
                victim = rng.choice(
                    [n for n in source.namelist() if any(w in n for w in ("sheet", "styles", "work", "content", "csv"))]
                )
                for name in source.namelist():
                    target.writestr(name, damaged(rng, source.read(name)) if name == victim else source.read(name))
        else:
            path.write_bytes(damaged(rng, data))
        try:
            read_antennas([path], TODAY, Report(skip_invalid=rng.random() < 0.5), parse_mapping(rng.choice(mappings)))
            outcomes.add("read")
        except BadFile as error:
            outcomes.add("refused" if str(error) else "refused with no cause")
    assert outcomes == {"read", "refused"}
