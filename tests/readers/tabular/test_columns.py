"""Each column is understood in its own unit and sign, or is ignored by the mapping, or stops the import."""

import pytest
import xlwt
from odf import opendocument, table, text

from exposure.model.records import Antenna
from readers.antennas import REQUIRED, column_parsers, read_antennas
from readers.files.errors import BadFile, Report
from readers.measurements import read_protocols
from readers.tabular.mapping_drafts import draft_mapping
from tests.support.tables import (
    PANEL,
    RUSSIAN,
    TODAY,
    advised,
    antennas_of,
    refusal,
    text_file,
    usual_but,
    values_of,
    workbook,
)

LONG = "Высота центра антенны в метрах" + ", считая от поверхности земли, а не от кровли здания" * 4 + ", м"


@pytest.mark.parametrize(
    ("without", "changes", "expected"),
    [
        ((), {"Кол-во передатчиков, шт.": 4}, {"carriers": 4}),
        ((), {"Число каналов": 4}, {"carriers": 4}),
        (["Высота"], {"Высота здания, м": 48, "Высота фазового центра, м": 30}, {"height_m": 30}),
        ((), {"Угол места, град": -10}, {"downtilt_deg": 10}),
        ((), {"Elevation angle": 3, "Служба": "dish", "Диаметр": 2}, {"downtilt_deg": -3}),
        ((), {"Мех. наклон": -2, "Эл. наклон": 6}, {"downtilt_deg": -2, "electrical_downtilt_deg": 6}),
        ((), {"downtilt_deg": -2}, {"downtilt_deg": -2}),
        (["Высота"], {"Height (ft) AGL": "98.4"}, {"height_m": 29.99232}),
        (["Мощ"], {"Мощность, МВт": "0,8"}, {"power_w": 800_000}),
        (["Мощ"], {"Power (mW)": 800}, {"power_w": 0.8}),
        (["Мощ"], {"Мощность": "0,8 MW"}, {"power_w": 800_000}),
        (["Мощ"], {"Мощность": 2, "Ед. изм.": "кВт"}, {"power_w": 2000}),
        (["Мощ"], {"Power unit": "dBW", "Power": 20}, {"power_w": 100}),
        (["Мощ"], {"Power": 2, "": "kW"}, {"power_w": 2000}),
        (["КУ"], {"Коэффициент усиления, раз": 100}, {"gain_dbi": 20}),
        (["КУ"], {"КУ, дБд": "10 дБ"}, {"gain_dbi": 12.15}),
        (["Шир"], {"Latitude": 10.5, "NS": "S"}, {"latitude": -10.5}),
        (["Дол"], {"Longitude": "50.25", "EW": "W"}, {"longitude": -50.25}),
        (["Дол"], {"Longitude (W)": "50.25"}, {"longitude": -50.25}),
        (["Шир"], {"Широта, ю. ш.": "10,5"}, {"latitude": -10.5}),
        (["Шир"], {"Latitude Degrees": 40, "Latitude Minutes": 30, "Latitude Seconds": 0}, {"latitude": 40.5}),
        (["Дол"], {"LON_DIR": "W", "LON_DEG": 75, "LON_MIN": 15, "LON_SEC": 36}, {"longitude": -75.26}),
        (["Шир"], {"Широта, град": "-0", "мин": 30, "сек": "3,6"}, {"latitude": -0.501}),
        (["Шир"], {"Lat D": 40, "Lat M": 30, "Lat S": 36}, {"latitude": 40.51}),
        ((), {"Мощность, Вт": "2х20"}, {"power_w": 20, "carriers": 2}),
        (["Мощ"], {"Power (dBm)": "40 x 2"}, {"power_w": 10, "carriers": 2}),
        (["Мощ"], {"Power (dBW)": "10x2"}, {"power_w": 10, "carriers": 2}),
        ((), {"Высота подвеса, м": "30/0"}, {"height_m": 30}),
        ((), {"Мощность, Вт": "1.500", "Частота, МГц": "935,2-960,2"}, {"power_w": 1500}),
        ((), {"Широта": "55.30.36", "Долгота": "0371500W"}, {"latitude": 55.51, "longitude": -37.25}),
        ((), {"Азимут": "0-360"}, {"azimuth_deg": None}),
        ((), {"Азимут": "120°", "Высота подвеса, м": "+30,0"}, {"azimuth_deg": 120, "height_m": 30}),
        ((), {"Частота, МГц": "LTE-1800"}, {"band_low_mhz": 1805, "band_high_mhz": 1880}),
        ((), {"Высота подвеса, м": "31,5/-"}, {"height_m": 31.5}),
        ((), {"Высота подвеса, м": "28(4)"}, {"height_m": 28}),
        ((), {"Широта": "55-30-36 с.ш.", "Долгота": "37-15-00 з.д."}, {"latitude": 55.51, "longitude": -37.25}),
        ((), {"Широта": "с.ш. 55°30′36″", "Долгота": "в.д. 37°15′00″"}, {"latitude": 55.51, "longitude": 37.25}),
        ((), {"Широта": "55N30 36", "Долгота": "003E01"}, {"latitude": 55.51, "longitude": 3 + 1 / 60}),
        ((), {"Широта": "55 град. 30 мин. 36 сек."}, {"latitude": 55.51}),
    ],
)
def test_a_column_is_read_as_it_is_meant(tmp_path, without, changes, expected):
    [antenna] = antennas_of(usual_but(tmp_path, changes, without))
    assert {name: getattr(antenna, name) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("without", "changes", "mapping", "expected"),
    [
        (["Высота"], {LONG: 31}, f'columns.height_m = "{LONG}"', {"height_m": 31}),
        (["Высота"], {"RC (ft) over grade": 100}, 'columns.height_m = "RC (ft) over grade"', {"height_m": 30.48}),
        (["Мощ"], {"TX1 kW": 2}, 'columns.power_w = "TX1 kW"', {"power_w": 2000}),
        (["Мощ"], {"PeakOutkW": 2}, 'columns.power_w = "PeakOutkW"', {"power_w": 2000}),
        (["Мощ"], {"power_mw": 2}, 'units.power_w = "MW"', {"power_w": 2e6}),
        (["Мощ"], {"Out": 2, "In": "kW"}, 'columns = {power_w = "Out", power_w_unit = "In"}', {"power_w": 2000}),
        ((), {"Угол места": -10}, 'tilt = "up"', {"downtilt_deg": 10}),
        ((), {"Угол места": 10}, 'tilt = "down"', {"downtilt_deg": 10}),
        ((), {"Долгота": 50}, 'units.longitude = "west"', {"longitude": -50}),
        ((), {"Наклон": "6/2"}, 'split.downtilt_deg = "electrical/mechanical"', {"electrical_downtilt_deg": 6}),
        (
            ["Шир", "Дол"],
            {"GPS": "54.5, 36.25"},
            'columns = {latitude = "GPS", longitude = "GPS"}',
            {"longitude": 36.25},
        ),
        (
            ["Шир", "Дол"],
            {"GPS": "54.55,36.25"},
            'columns = {latitude = "GPS", longitude = "GPS"}',
            {"latitude": 54.55},
        ),
        ((), {"": 4}, 'columns.carriers = "#10"', {"carriers": 4}),
    ],
)
def test_a_mapped_column_keeps_the_unit_in_its_heading(tmp_path, without, changes, mapping, expected):
    [antenna] = antennas_of(usual_but(tmp_path, changes, without), mapping)
    assert {name: getattr(antenna, name) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("without", "changes", "mapping", "cause"),
    [
        ((), {"Мощность, Вт": "3.250,000"}, 'decimal = "."', "not a number if the decimal mark is '.'"),
        ((), {"Мощность, Вт": "3,250.5"}, 'decimal = ","', "not a number if the decimal mark is ','"),
        (["Мощ"], {"power_mw": 2}, "", "could be in MW or in mW"),
        (["Мощ"], {"POWER (MW)": 2}, "", "could be in MW or in mW"),
        (["Мощ"], {"P, Вт/дБм": 43}, 'columns.power_w = "P, Вт/дБм"', "could be in вт or in дбм"),
        (["Мощ"], {"P (dBm/MHz)": 30}, 'columns.power_w = "P (dBm/MHz)"', "is in dBm/MHz"),
        (["Мощ"], {"Мощность": 2, "Ед. изм.": "л.с."}, "", "bears on the unit"),
        ((), {"Мощность, Вт": 2, "Ед. изм.": "кВт"}, "", "is not in вт"),
        ((), {"Мощность, Вт": "20 (40 по проекту)"}, "", "is not a number"),
        ((), {"Высота подвеса, м": "4/28"}, "", "then a smaller one above the roof"),
        ((), {"Высота подвеса, м": "-/4"}, "", "then a smaller one above the roof"),
        (["Высота"], {"Высота здания, м": 48}, "", "height_m: is required"),
        ((), {"Высота подвеса, м": 4, "Высота здания, м": 27}, "", "could be over the roof"),
        (["Высота"], {"Над кровлей": 4}, 'columns.height_m = "Над кровлей"', 'heights = "roof"'),
        (["Высота"], {"RC AMSL": 240}, 'columns.height_m = "RC AMSL"', 'heights = "sea"'),
        (["Шир"], {"Latitude": -10.5, "NS": "N"}, "", "other side of the globe"),
        (["Шир"], {"Lat deg": 40, "Lat min": ""}, "", "nothing under 'Lat min'"),
        ((), {"Частота, МГц": "900,1800"}, "", "if it is a list"),
        ((), {"БС": "-//-"}, "", "stands for the cell above"),
        (["Шир"], {"Ш (ГГ.ММСС)": 54.3015}, 'columns.latitude = "Ш (ГГ.ММСС)"', "is in ГГ.ММСС"),
        (["Шир"], {"Ш гр": 54, "Ш м": 30}, 'columns.latitude = "Ш гр"', "latitude_minutes"),
        ((), {"Азимут": "30-90"}, "", "is not a number"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, without, changes, mapping, cause):
    with pytest.raises(BadFile, match=cause):
        antennas_of(usual_but(tmp_path, changes, without), mapping)


@pytest.mark.parametrize(
    ("changes", "name", "value"),
    [
        ({"Угол наклона, град": -10}, "downtilt_deg", 10),
        ({"Угол места": 10}, "downtilt_deg", 10),
        ({"Mech tilt": 2, "Elec tilt": -6}, "electrical_downtilt_deg", 6),
        ({"Mech tilt": -8, "Elec tilt": 2}, "downtilt_deg", 8),
        ({"Угол наклона": "0/-4"}, "electrical_downtilt_deg", 4),
        ({"Мощность, Вт": "2 кВт"}, "power_w", 2000),
        ({"Высота подвеса, м": "100'"}, "height_m", 30.48),
    ],
)
def test_a_doubtful_sign_or_unit_is_refused_with_the_mapping_that_settles_it(tmp_path, changes, name, value):
    path = usual_but(tmp_path, changes)
    assert values_of(path, name, mapping="\n".join(advised(refusal(path)))) == [value]


@pytest.mark.parametrize(
    "changes",
    [
        {"Суммарная мощность": 320},
        {"NumTx": 4},
        {"Количество секторов": 3},
        {"MIMO": "4T4R"},
        {"Высота над кровлей": 4},
        {"AlturaTorre": 40},
        {"Tilt direction": "up"},
        {"Datum": "SK-42"},
        {"X": 7_412_345},
        {"Booster (dB)": 3},
        {"Extra": "2 kW"},
        {"Half": "S"},
        {"Pвых": 40},
        {"Reference": "AMSL"},
        {"": "x4"},
        {"Carrers": 4},
        {"": 4},
        {"Мощность, дБм": 49},
    ],
)
def test_an_unknown_column_that_may_matter_stops_the_import_until_it_is_ignored(tmp_path, changes):
    path, usual = (
        usual_but(tmp_path, {"Remarks": "x"} | changes),
        antennas_of(text_file(tmp_path, RUSSIAN, PANEL, name="b")),
    )
    [line] = advised(refusal(path, 'ignore = ["Remarks"]'))
    assert line.startswith('ignore = ["Remarks", ')
    assert antennas_of(path, line) == usual


def test_a_column_that_matters_only_far_down_the_file_stops_it_too(tmp_path):
    rows = [PANEL.replace("A1", f"A{number}") + (";4" if number == 1200 else ";") for number in range(1201)]
    assert "#10: has numbers and no heading" in refusal(text_file(tmp_path, RUSSIAN + ";", *rows))


def test_harmless_columns_are_passed_over_and_a_star_ignores_all_that_are_not_mapped(tmp_path):
    harmless = {"Country": "BY", "Phone number": 123, "Technology": "LTE", "Sector": 2, "Rx frequency": 1710}
    assert values_of(usual_but(tmp_path, harmless | {"Суммарная мощность": ""}), "power_w") == [80]
    assert values_of(text_file(tmp_path, f";{RUSSIAN}", f"0;{PANEL}"), "power_w") == [80]
    path = usual_but(tmp_path, {"NumTx": 4, "": 7})
    columns = draft_mapping(path, column_parsers(TODAY), REQUIRED).partition("\n[columns]")[2]
    assert values_of(path, "carriers", mapping=f'ignore = ["*"]\n[columns]{columns}') == [1]


def test_a_draft_mapping_does_not_ignore_what_would_stop_the_import(tmp_path):
    path = usual_but(tmp_path, {"Booster (dB)": 3})
    assert "Booster (dB): is not a known column" in refusal(path, draft_mapping(path, column_parsers(TODAY), REQUIRED))


def test_an_unknown_column_of_readings_stops_a_protocol_and_the_weather_does_not(tmp_path):
    headings = "protocol;site;measured_on;point;height_m;frequency_mhz;unit;reading_1;Температура воздуха, °C"
    row = "P1;S1;2026-02-01;1;2;1800;V/m;1,5;21"
    assert len(read_protocols([text_file(tmp_path, headings, row)], Report())) == 1
    with pytest.raises(BadFile, match="bears on the readings"):
        read_protocols([text_file(tmp_path, f"{headings};Повторно, В/м", f"{row};9")], Report())


def test_the_account_says_how_each_column_was_understood(tmp_path, cli):
    path = usual_but(tmp_path, {"Мощность, кВт": "0,08", "Цвет": "серый", "Шифр": 7}, ["Мощ"])
    (mapping := tmp_path / "a.toml").write_text('ignore = ["Шифр"]', "utf-8")
    points = text_file(tmp_path, "point,lat,lon,height_m", "level,54.0003593,36,30", name="p.csv")
    run = cli("calc", path, "--map", mapping, "--points", points, "--rules", "ru-2003", "--show-columns")
    lines = [" ".join(line.split()) for line in run.err.splitlines()]
    assert f"{path}: rows: 1 read, 1 of headings" in lines
    assert "Мощность, кВт power_w, from квт: '0,08' → 80" in lines
    assert {"Цвет not known, and ignored: 'серый'", "Шифр ignored by the mapping: '7'"} <= set(lines)
    # 80 W at 18 dBi, with the ground's 1.25 in the field, 40 m away: 5048 × 1.5625 / (4π × 1600) = 39.2 µW/cm².
    assert "3.92" in run.out


@pytest.mark.parametrize(
    ("heading", "stored", "code", "name", "value"),
    [
        ("Коэффициент заполнения, %", 0.75, "0%", "duty", 0.75),
        ("Коэффициент заполнения, %", 75, '0" %"', "duty", 0.75),
        ("Коэффициент заполнения, %", 75, "0.0", "duty", 0.75),
        ("duty", 0.755, "0.0%", "duty", 0.755),
        ("power_w", 0.04, '0.00" kW"', "power_w", 40),
        ("power_w", 2, "0 [$кВт-419]", "power_w", 2000),
        ("power_w", 1.125, r"0.000\ \k\W", "power_w", 1125),
        ("power_w", 40_000, '0.0," kW"', "power_w", 40_000),
        ("power_w", 400, '[>=1000]0.0," kW";0" W"', "power_w", 400),
        ("power_w", 1250, "#,##0.00_);[Red](#,##0.00)", "power_w", 1250),
        ("power_w", 1250, "0.00E+00", "power_w", 1250),
        ("Longitude", 36.5, '0.0000"° W"', "longitude", -36.5),
        ("Latitude", -10.5, '0.0" N";0.0" S"', "latitude", -10.5),
        ("Антенна", 7, '"A"0', "code", "7"),
    ],
)
@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_a_number_is_read_as_its_format_shows_it(tmp_path, form, heading, stored, code, name, value):
    replaced = {"power_w": "Мощ", "longitude": "Дол", "latitude": "Шир", "code": "Ант"}.get(name, "?")
    pairs = [
        pair for pair in zip(RUSSIAN.split(";"), PANEL.split(";"), strict=True) if not pair[0].startswith(replaced)
    ]
    lines = [";".join(["", *(pair[0] for pair in pairs), heading]), ";".join(["", *(pair[1] for pair in pairs)])]
    at = (1, len(pairs) + 1)
    if form == "xlsx":
        path = workbook(
            tmp_path, {"S": lines}, lambda b: b.worksheets()[0].write(*at, stored, b.add_format({"num_format": code}))
        )
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("S")
        for down, line in enumerate(lines):
            for across, cell in enumerate(line.split(";")):
                sheet.write(down, across, cell or None)
        sheet.write(*at, stored, xlwt.easyxf(num_format_str=code))
        book.save(path := tmp_path / "a.xls")
    assert values_of(path, name) == [value]


def test_an_open_document_cell_is_read_as_it_is_shown(tmp_path):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="S")
    headings = ["site", "lat", "lon", "height_m", "frequency_mhz", "eirp_w", "erp_w", "Duty cycle, %"]
    figures = [("float", 54, "54"), ("float", 36, "36"), ("float", 30, "30,0 m"), ("float", 1800, "1,8E+03")]
    power, empty, duty = ("float", 0.04, "0,04 kW"), ("string", None, ""), ("percentage", 0.75, "75 %")
    rows = [[("string", None, "S1"), *figures, power, empty, duty]]
    rows += [[("string", None, "S2"), *figures, empty, ("float", 40_000, "40,0 kW"), duty]]
    for line in [[("string", None, heading) for heading in headings], *rows]:
        sheet.addElement(cells := table.TableRow())
        for kind, stored, shown in line:
            cells.addElement(cell := table.TableCell(valuetype=kind, **({"value": stored} if stored else {})))
            cell.addElement(text.P(text=shown))
    book.spreadsheet.addElement(sheet)
    book.save(str(path := tmp_path / "a.ods"))
    assert values_of(path, "eirp_w", "erp_w", "duty") == [(40, None, 0.75), (None, 40_000, 0.75)]


def test_an_error_in_an_old_workbook_is_not_an_empty_cell(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("S")
    for down, line in enumerate([RUSSIAN + ";carriers", PANEL]):
        for across, cell in enumerate(line.split(";")):
            sheet.write(down, across, cell)
    sheet.row(1).set_cell_error(9, "#REF!")
    book.save(path := tmp_path / "a.xls")
    assert "column carriers: holds an error" in refusal(path)


def test_lists_are_split_as_the_refusal_says(tmp_path):
    lists = {"Частота, МГц": "900/1800", "Азимут": "60;180;300", "Power": "40/50 dBm", "Наклон": "2, 4, 6"}
    path = usual_but(tmp_path, lists, ["Мощ"])
    found = values_of(path, "code", "power_w", "downtilt_deg", mapping="\n".join(advised(refusal(path))))
    aims = {60: 2, 180: 4, 300: 6}
    assert found == [(f"A1@{aim}deg{band}", w, aims[aim]) for aim in aims for band, w in (("", 10), ("@1800", 100))]


@pytest.mark.parametrize(
    "lists",
    [
        {"Мощность, Вт": "20/40/60"},
        {"Мощность, Вт": "20/40", "Азимут": "0/180"},
        {"Высота подвеса, м": "30/28"},
    ],
)
def test_lists_that_pair_off_in_no_way_or_in_two_are_refused(tmp_path, lists):
    path = usual_but(tmp_path, {"Частота, МГц": "900/1800"} | lists)
    mapping = 'split = {frequency_mhz = "rows", azimuth_deg = "rows", power_w = "rows"}'
    assert any(cause in refusal(path, mapping) for cause in ("in just one way", "could be a list"))


def test_two_bands_under_one_code_are_two_rows_of_one_antenna_and_a_true_duplicate_is_refused(tmp_path):
    path = text_file(tmp_path, RUSSIAN, PANEL.replace("1800", "900"), PANEL)
    assert values_of(path, "code", "frequency_mhz") == [("A1", 900), ("A1@1800", 1800)]
    assert "has an antenna A1 already" in refusal(text_file(tmp_path, RUSSIAN, PANEL, PANEL))


def test_names_that_differ_only_in_case_or_spaces_are_one(tmp_path):
    rows = [f"{PANEL};One Ltd", f"{PANEL.replace('A1', 'A2')};ONE\xa0LTD", f"{PANEL.replace('Липа', 'Клён')};one  ltd"]
    sites = read_antennas([text_file(tmp_path, RUSSIAN + ";Оператор", *rows)], TODAY, Report()).sites
    assert [site.operator for site in sites] == ["One Ltd", "One Ltd"]


@pytest.mark.parametrize("unit", ["", "л.с."])
def test_each_row_needs_a_known_unit_in_a_column_of_units(tmp_path, unit):
    rows = [f"{PANEL};кВт", f"{PANEL.replace('A1', 'A2')};{unit}"]
    path = text_file(tmp_path, RUSSIAN.replace(", Вт", "") + ";Ед. изм.", *rows)
    assert f"row 3, column power_w (Мощность): its unit {unit!r} is none of" in refusal(path)


def test_on_a_grid_in_feet_a_height_needs_its_unit(tmp_path):
    path = text_file(tmp_path, "site,lon,lat,Height,frequency_mhz,erp_w", "S,990000,210000,100,900,500")
    grid = 'crs = "EPSG:2263"'
    assert values_of(path, "height_m", mapping=f"{grid}\n{advised(refusal(path, grid))[0]}") == [30.48]


@pytest.mark.parametrize("heading", ["P, дБ(Вт)", "P (dB W)", "P, тыс. Вт", "P (x1000 W)", "P, kВт", "ERP dB"])
def test_a_unit_that_is_only_half_understood_must_be_stated(tmp_path, heading):
    path, mapping = usual_but(tmp_path, {heading: 30}, ["Мощ"]), f'columns.power_w = "{heading}"'
    assert "state its unit in a mapping" in refusal(path, mapping)
    assert values_of(path, "power_w", mapping=f'{mapping}\nunits.power_w = "dBW"') == [1000]


def protocol(folder, reading_heading, cell, unit="uW/cm2"):
    headings = f"protocol;site;measured_on;point;height_m;frequency_mhz;unit;{reading_heading}"
    [found] = read_protocols([text_file(folder, headings, f"P1;S1;2026-02-01;1;2;1800;{unit};{cell}")], Report())
    return found.readings[0].values, found.readings[0].unit


def test_a_readings_unit_may_stand_in_its_heading_or_its_cell_and_must_agree_with_the_rows(tmp_path):
    assert protocol(tmp_path, "Показание 1, В/м", "3", unit="") == ((3,), "V/m")
    assert protocol(tmp_path, "reading_1", "3 мкВт/кв.см") == ((3,), "uW/cm2")
    for heading, cell in (("reading_1 (W/m2)", "3"), ("reading_1, mW/cm²", "3"), ("reading_1", "3 кВ/м")):
        with pytest.raises(BadFile, match="column unit: is uW/cm2, but a reading's cell"):
            protocol(tmp_path, heading, cell)
    with pytest.raises(BadFile, match="column Ещё: is not a known column, and looks as if it bears on the readings"):
        protocol(tmp_path, "reading_1;Ещё", "3;30")


def test_an_antenna_that_is_read_is_the_same_frozen_record_as_one_that_is_built(tmp_path):
    [antenna] = antennas_of(usual_but(tmp_path, {}))
    values = {"height_m": 30, "frequency_mhz": 1800, "power_w": 80, "gain_dbi": 18, "azimuth_deg": 0}
    assert {antenna} == {Antenna(code="A1", latitude=54, longitude=36, downtilt_deg=None, **values)}
    with pytest.raises(AttributeError):
        antenna.power_w = 1
