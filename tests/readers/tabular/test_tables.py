"""A table gives the same records however it was saved, and what is ambiguous in it is refused."""

import csv
import dataclasses
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

from exposure.regulations import loader
from readers.antennas import REQUIRED, column_parsers, read_antennas
from readers.files import limits
from readers.files.errors import BadFile, Report
from readers.tabular.mapping_drafts import draft_mapping
from readers.tabular.mappings import parse_mapping
from tests.support.builders import row, write_csv

TODAY = date(2026, 3, 1)
HEADINGS = {
    "site": ("Site ID", "Номер БС", "Майданчик"),
    "antenna": ("Antenna", "Антенна", "Антена"),
    "operator": ("Operator", "Оператор", "Власник"),
    "latitude": ("Lat", "Широта", "Широта, °"),
    "longitude": ("Lon", "Долгота", "Довгота"),
    "height_m": ("Height [m]", "Высота подвеса, м", "Висота підвісу, м"),
    "frequency_mhz": ("Frequency (MHz)", "Частота, МГц", "Частота, МГц"),
    "power_w": ("Power (W)", "Мощность, Вт", "Потужність, Вт"),
    "gain_dbi": ("Gain, dBi", "Коэффициент усиления, дБи", "Коефіцієнт підсилення, дБі"),
    "azimuth_deg": ("Azimuth", "Азимут", "Азимут, град."),
    "loss_db": ("Feeder loss (dB)", "Потери, дБ", "Втрати, дБ"),
    "last_measured_on": ("Last measured", "Дата измерения", "Дата вимірювання"),
}


def sample(operator):
    return [
        ["007", "01", operator, 53.9012, 27.561, 30.5, 1800, 1250.5, 17.125, 0, None, date(2024, 2, 1)],
        ["007", "02", operator, 53.9012, 27.561, 30.5, 2112.8, 40, 18, 120, 1.5, date(2024, 2, 1)],
        ["0120", "1", operator, 53.91, 27.5701, 42, 900, 20, 15.5, 240.5, 2, date(2023, 11, 25)],
    ]


def read(path, mapping="", report=None, rules=None):
    return read_antennas([path], TODAY, report or Report(), parse_mapping(mapping), rules).sites


def one(tmp_path, mapping="", without=(), report=None, rules=None, **changes):
    cells = {name: value for name, value in row(**changes).items() if name not in without}
    return read(write_csv(tmp_path / "a.csv", cells), mapping, report, rules)[0].antennas[0]


def save_sheet(path, form, lines):
    if form == "ods":
        book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Лист1")
        for line in lines:
            sheet.addElement(cells := table.TableRow())
            for value in line or [""]:
                if isinstance(value, date):
                    cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
                elif isinstance(value, str):
                    cell = table.TableCell(valuetype="string")
                    cell.addElement(text.P(text=value))
                else:
                    cell = table.TableCell(valuetype="float", value=value)
                cells.addElement(cell)
        book.spreadsheet.addElement(sheet)
        return book.save(str(path))
    if form == "xls":
        sheet, dated = (book := xlwt.Workbook()).add_sheet("Лист1"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    else:
        sheet, dated = (book := xlsxwriter.Workbook(path)).add_worksheet(), book.add_format({"num_format": 14})
    for down, line in enumerate(lines):
        for across, value in enumerate(line):
            sheet.write(down, across, value, *([dated] if isinstance(value, date) else []))
    return book.save(str(path)) if form == "xls" else book.close()


@settings(max_examples=300)
@given(data=st.data())
def test_a_table_saved_in_any_usual_way_gives_the_same_records(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    form = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251", "koi8-u", "latin-1", "xlsx", "xls", "ods")
    latin, is_sheet = form == "latin-1", form in ("xlsx", "xls", "ods")
    rows = sample("Telefônica São João" if latin else "Мобильные ТелеСистемы")
    language, case = 0 if latin else pick(0, 1, 2), pick(str, str.upper, str.lower)
    mark, gap = pick(".", ","), pick("", " ", "\xa0")
    empty, dated = (
        pick("", "nan", "-", "N/A" if latin else "н/д"),
        pick("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y"),
    )
    typed = is_sheet and pick(True, False)

    def spelled(value):
        if value is None or isinstance(value, str) or typed:
            return empty if value is None else value
        return value.strftime(dated) if isinstance(value, date) else f"{value:_}".replace(".", mark).replace("_", gap)

    order = data.draw(st.permutations(range(len(HEADINGS))))
    lines = [[case(names[language]) for names in HEADINGS.values()], *([spelled(v) for v in line] for line in rows)]
    lines = [[line[index] for index in order] for line in lines]
    lines = [*pick([], [["Register, 2024"], []]), *lines[:2], *pick([], [[]], [[""] * 12]), *lines[2:]]
    path = tmp_path / f"saved.{form if is_sheet else 'csv'}"
    if is_sheet:
        save_sheet(path, form, lines)
    else:
        out = io.StringIO()
        csv.writer(out, delimiter=pick(",", ";", "\t"), lineterminator=pick("\n", "\r\n", "\r")).writerows(lines)
        path.write_bytes(out.getvalue().encode(form))
    clean = read(write_csv(tmp_path / "clean.csv", *(dict(zip(HEADINGS, line, strict=True)) for line in rows)))
    assert (clean[0].code, clean[0].antennas[0].power_w, clean[0].last_measured_on) == ("007", 1250.5, date(2024, 2, 1))
    assert read(path) == clean


@pytest.mark.parametrize(
    ("heading", "cell", "column", "value"),
    [
        ("Power (dBm)", "43", "power_w", 19.9526),
        ("power_dbw", "20", "power_w", 100),
        ("Мощность, кВт", "1,5", "power_w", 1500),
        ("power_w", "46 dBm", "power_w", 39.8107),
        ("Gain (dBd)", "15.85", "gain_dbi", 18),
        ("Frequency, GHz", "1.8", "frequency_mhz", 1800),
        ("Частота, кГц", "900 000", "frequency_mhz", 900),
        ("Height (ft)", "100", "height_m", 30.48),
        ("height_m", "12'6\"", "height_m", 3.81),
        ("latitude", "53°54'36\"N", "latitude", 53.91),
        ("latitude", "53° 54,6′ с.ш.", "latitude", 53.91),
        ("latitude", "S 5 45 18", "latitude", -5.755),
        ("longitude", "-0°30'", "longitude", -0.5),
        ("longitude", "35.25W", "longitude", -35.25),
        ("Duty cycle, %", "25", "duty", 0.25),
    ],
)
def test_a_value_is_converted_from_its_unit(tmp_path, heading, cell, column, value):
    antenna = one(tmp_path, without={column} - {heading}, **{heading: cell})
    assert getattr(antenna, column) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power_w": "1,234", "latitude": 53, "longitude": 27, "gain_dbi": "17,5", "loss_db": "1.5"}, "1.234 or 1234"),
        ({"last_measured_on": "01/02/2024"}, "day or the month first.*date_order"),
        ({"latitude": "27°33'E"}, "swapped"),
        ({"latitude": "53°61'"}, "minutes or seconds"),
        ({"frequency_mhz": "900/1800"}, "not a number"),
        ({"power_w": "2x20", "carriers": 2}, "a count of its own"),
        ({"power_w": "5 mw"}, "megawatts or milliwatts"),
        ({"site": "6.84771E+09"}, "spreadsheet has rounded"),
        ({"Feeder loss (Np)": "1"}, "did you mean 'loss_db'"),
        ({"Power (dBm)": "43"}, "appears more than once"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, changes, message):
    with pytest.raises(BadFile, match=message):
        one(tmp_path, **changes)


@pytest.mark.parametrize(("name", "encoding"), [("中国移动通信", "gbk"), ("携帯電話", "cp932"), ("이동 통신", "cp949")])
def test_another_script_needs_its_encoding_stated(tmp_path, name, encoding):
    path = write_csv(tmp_path / "a.csv", row(operator=name))
    path.write_bytes(path.read_text().encode(encoding))
    with pytest.raises(BadFile, match="set `encoding`"):
        read(path)
    assert read(path, f'encoding = "{encoding}"')[0].operator == name


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-u"])
@pytest.mark.parametrize("name", ["МТС", "Київстар", "ООО Вышка №3", "велком", "Белтелеком"])
def test_one_cyrillic_name_is_enough_to_tell_the_code_page(tmp_path, name, encoding):
    name = name if encoding == "cp1251" else name.replace("№", "")
    path = write_csv(tmp_path / "a.csv", row(operator=name))
    path.write_bytes(path.read_text().encode(encoding))
    assert read(path)[0].operator == name


def test_a_point_before_three_digits_follows_the_rest_of_the_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("site;antenna;lat;lon;height_m;frequency_mhz;erp_w\nS;A;53,9;27,56;30;1.800;1.250\n")
    assert (read(path)[0].antennas[0].erp_w, read(path, 'decimal = "."')[0].antennas[0].erp_w) == (1250, 1.25)


def test_a_column_with_both_orders_of_date_settles_nothing(tmp_path):
    days = {"A": "25/01/2024", "B": "01/25/2024", "C": "01/02/2024"}
    path = write_csv(tmp_path / "a.csv", *(row(site=code, last_measured_on=day) for code, day in days.items()))
    with pytest.raises(BadFile, match=r"row 4.*day or the month"):
        read(path)


@pytest.mark.parametrize(
    ("rules", "band", "service", "judged_at"),
    [("icnirp-1998", "1805-1880", "cellular", 1805), ("ua-2013", "88–108 MHz", "broadcast", 108)],
)
def test_a_band_is_judged_where_its_limit_is_lowest(tmp_path, rules, band, service, judged_at):
    assert one(tmp_path, rules=loader.load(rules), frequency_mhz=band, service=service).frequency_mhz == judged_at


def test_a_band_across_two_limits_takes_the_stricter(tmp_path):
    # 10 V/m up to 30 MHz, and 3 V/m above.
    assert 30 < one(tmp_path, frequency_mhz="27-33").frequency_mhz < 30.001


def test_a_mapping_gives_columns_units_defaults_signs_and_the_coordinate_system(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("N,E,Nn,H,P,T,Dir,K\nX,155000,463000,30,30,-4,Omni,\n")
    mapping = """
        crs = "EPSG:28992"
        tilt = "up"
        units = {erp_w = "dBW"}
        defaults = {frequency_mhz = 900, carriers = 2}
        replace.azimuth_deg = {omni = ""}
        [columns]
        site = "N"
        longitude = "E"
        latitude = "Nn"
        height_m = "H"
        erp_w = "P"
        downtilt_deg = "T"
        azimuth_deg = "Dir"
        carriers = "K"
    """
    [a] = read(path, mapping)[0].antennas
    # The origin of the Dutch grid, the tower at Amersfoort.
    assert (a.latitude, a.longitude) == pytest.approx((52.155174, 5.387206), abs=1e-5)
    assert (a.erp_w, a.downtilt_deg, a.azimuth_deg, a.frequency_mhz, a.carriers) == (1000, 4, None, 900, 2)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("colums = {}", "did you mean 'columns'"),
        ('columns = {power = "P"}', "did you mean 'power_w'"),
        ('columns = {carriers = "TRX"}', "'TRX', which is not a heading"),
        ('units = {power_w = "hp"}', "its units are: w, kw, dbm, dbw"),
        ('units = {power_w = "dBm"}', "is in w, but the mapping says dbm"),
        ("defaults = {duty = 7}", "out of range"),
        ('crs = "+proj=utm +zone=35 +nadgrids=a.gsb"', "names a file"),
        ('encoding = "klingon"', "not a known encoding"),
        ("[columns", "not valid TOML"),
    ],
)
def test_a_bad_mapping_is_named(tmp_path, mapping, message):
    with pytest.raises(BadFile, match=message):
        one(tmp_path, mapping)


def test_a_drafted_mapping_reads_the_file_as_it_would_be_read_without(tmp_path):
    path = write_csv(tmp_path / "a.csv", row(**{'Odd "one"\n': "x\ny", "Потери, дБ": 2}))
    draft = draft_mapping(path, column_parsers(TODAY), REQUIRED)
    assert parse_mapping(draft).columns["loss_db"] == "Потери, дБ"
    assert read(path, draft) == read(path)


def test_derived_codes_survive_a_new_order_and_a_new_power(tmp_path):
    def codes(*rows):
        path = write_csv(tmp_path / "a.csv", *({k: v for k, v in r.items() if k != "antenna"} for r in rows))
        return {antenna.azimuth_deg: antenna.code for antenna in read(path)[0].antennas}

    first = codes(row(), row(azimuth_deg=120))
    assert first == codes(row(azimuth_deg=120, power_w=80), row()) == {0: "1800MHz-0deg-30m", 120: "1800MHz-120deg-30m"}


def test_an_unknown_column_is_listed_with_the_nearest_name_and_a_sector_is_not_an_angle(tmp_path):
    report = Report()
    assert one(tmp_path, report=report, Sector=2).sector_deg is None
    assert "the nearest is 'sector_deg'" in str(report.warnings[0])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([row(), row(9000, site="S2"), row(site="S3", latitude=27.56, longitude=53.9)], "row 4: site S3.*far.*swapped"),
        ([row(), row(antenna="A2", latitude=27.56, longitude=53.9)], "row 3: .*km from the first.*swapped"),
        ([row(power_w=43), row(antenna="A2", power_w=46)], "look like dBm"),
        ([row(frequency_mhz=1.8)], "unlike a cellular frequency"),
        ([row(), row(antenna="A2")], "duplicate rows.*row 3"),
        ([row(downtilt_deg=3), row(antenna="A2", downtilt_deg=-3)], "mixed signs"),
    ],
)
def test_what_is_implausible_is_warned_of(tmp_path, rows, warning):
    report = Report()
    read(write_csv(tmp_path / "a.csv", *rows), report=report)
    with pytest.raises(BadFile, match=warning):
        raise BadFile(*report.warnings)
    assert len(report.warnings) == 1


def test_a_dish_or_a_wire_model_needs_no_gain(tmp_path):
    assert one(tmp_path, gain_dbi="", service="dish", diameter_m=1.2, efficiency=0.6).gain_dbi is None
    assert one(tmp_path, gain_dbi="", wire_model="dipole").gain_dbi is None
    with pytest.raises(BadFile, match="column pulse_rate_hz: is needed with pulse_width_us"):
        one(tmp_path, pulse_width_us=1)


def workbook(path, *sheets, top=0, left=0):
    book = xlsxwriter.Workbook(path)
    for rows in sheets:
        sheet = book.add_worksheet()
        for number, line in enumerate([rows[0], *(cells.values() for cells in rows)]):
            sheet.write_row(top + number, left, list(line))
    return book, sheet


def test_a_merged_cell_holds_for_each_of_its_rows_wherever_the_table_starts(tmp_path):
    rows = [row(carriers=4), row(antenna="A2", carriers=""), row(antenna="A3", carriers="", height_m="x")]
    book, sheet = workbook(tmp_path / "a.xlsx", rows, top=2, left=1)
    column = 1 + list(rows[0]).index("carriers")
    sheet.merge_range(3, column, 4, column, 4)
    book.close()
    report = Report(skip_invalid=True)
    assert [antenna.carriers for antenna in read(tmp_path / "a.xlsx", report=report)[0].antennas] == [4, 4]
    assert [(fault.place, fault.value) for fault in report.faults] == [("row 6", "x")]


def test_a_failed_formula_is_not_an_empty_cell(tmp_path):
    book, sheet = workbook(tmp_path / "a.xlsx", [row(carriers=4)])
    sheet.write_formula("L2", "=1/0", None, "#DIV/0!")
    book.close()
    with pytest.raises(BadFile, match="row 2, column v_beamwidth_deg: holds an error"):
        read(tmp_path / "a.xlsx")


def test_a_second_sheet_of_antennas_is_never_dropped_silently(tmp_path):
    workbook(tmp_path / "a.xlsx", [row()], [row(site="S2")])[0].close()
    assert [site.code for site in read(tmp_path / "a.xlsx")] == ["S1", "S2"]
    assert [site.code for site in read(tmp_path / "a.xlsx", 'sheet = "Sheet2"')] == ["S2"]


def test_units_on_a_second_line_of_headings_count(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("site,antenna,lat,lon,Height,Frequency,EIRP\n,,,,m,GHz,dBm\nS,A,53.9,27.56,30,1.8,60\n")
    assert dataclasses.asdict(read(path)[0].antennas[0]).items() >= {"frequency_mhz": 1800, "eirp_w": 1000}.items()


@pytest.mark.parametrize(
    ("limit", "name", "message"),
    [
        ("FILE_BYTES", "a.csv", "MB; the limit"),
        ("ROWS", "a.csv", "more than 1 rows"),
        ("UNPACKED_BYTES", "a.xlsx", "unpacks to"),
        ("SHEET_CELLS", "a.xlsx", "3 rows by 12 columns"),
    ],
)
def test_a_file_over_a_limit_is_refused(tmp_path, monkeypatch, limit, name, message):
    write_csv(tmp_path / "a.csv", row(), row(antenna="A2"))
    workbook(tmp_path / "a.xlsx", [row(), row(antenna="A2")])[0].close()
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BadFile, match=message):
        read(tmp_path / name)


def test_a_file_that_is_no_table_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<a/>")
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    (tmp_path / "a.csv").write_bytes(b"")
    for name, cause in {"a.xlsx": "as a spreadsheet", "a.png": "not a text file", "a.csv": "is empty"}.items():
        with pytest.raises(BadFile, match=cause):
            read(tmp_path / name)
