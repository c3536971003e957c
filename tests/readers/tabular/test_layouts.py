"""Every sheet, table and line of a file is read, or ignored by the mapping, or stops the import."""

import zipfile

import pytest

from readers.files.errors import BadFile, Report
from readers.measurements import read_protocols
from tests.support.tables import PANEL, RUSSIAN, advised, antennas_of, refusal, text_file, values_of, workbook

SECOND = "Липа;A2;54;36;30;2100;2;10;0"
FOREIGN = ["Node;Cell;Lat;Lon;Hoehe;DL;Pmax W;G dBi;Az", "Липа;A3;54;36;30;2600;60;17;0"]


def test_two_tables_in_one_file_are_both_read_each_by_its_own_headings(tmp_path):
    turned = "Азимут;КУ, дБд;Мощность, кВт;Частота, ГГц;Высота подвеса, м;Долгота;Широта;Антенна;БС;Примечание"
    path = text_file(tmp_path, "На эфире", RUSSIAN, PANEL, "", "Новые", turned, "90;10;2;2,1;25;36;54;A2;Липа;новая")
    assert values_of(path, "power_w", "gain_dbi", "frequency_mhz") == [(80, 18, 1800), (2000, 12.15, 2100)]


def test_a_table_far_down_a_long_file_is_found(tmp_path):
    rows = [PANEL.replace("A1", f"B{number}") for number in range(1500)]
    path = text_file(tmp_path, RUSSIAN, *rows, RUSSIAN.replace("Вт", "кВт"), SECOND)
    assert values_of(path, "power_w")[-2:] == [80, 2000]


@pytest.mark.parametrize("lines", [[RUSSIAN, PANEL, "", *FOREIGN], [*FOREIGN, "", RUSSIAN, PANEL]])
def test_a_table_with_unknown_headings_stops_even_an_import_that_skips_bad_rows(tmp_path, lines):
    with pytest.raises(BadFile, match="is required, but is not among the headings") as caught:
        antennas_of(path := text_file(tmp_path, *lines), report=Report(skip_invalid=True))
    assert values_of(path, "code", mapping=advised(str(caught.value))[-1]) == ["A1"]


@pytest.mark.parametrize("line", [SECOND, "Число передатчиков;4", "Число передатчиков: 4"])
def test_figures_above_the_headings_are_not_a_title(tmp_path, line):
    path = text_file(tmp_path, line, RUSSIAN, PANEL)
    assert "row 1: has figures under no headings" in (message := refusal(path))
    assert values_of(path, "code", mapping=advised(message)[0]) == ["A1"]


def test_a_table_with_no_headings_does_not_lose_its_first_row_to_them(tmp_path):
    assert "no line of headings" in refusal(text_file(tmp_path, PANEL, SECOND))


def test_a_unit_in_a_note_must_be_settled(tmp_path):
    path = text_file(tmp_path, RUSSIAN.replace(", Вт", ""), PANEL, "", "Мощность указана в кВт")
    assert values_of(path, "power_w", mapping=advised(refusal(path))[0]) == [80_000]


def test_headings_on_each_page_a_total_and_a_signature_are_passed_over_and_counted(tmp_path):
    page = [RUSSIAN, "1;2;3;4;5;6;7;8;9"]
    path = text_file(tmp_path, "Перечень", *page, PANEL, "", "Лист 2", *page, SECOND, "Итого;;;;;;82;;", "", "Подпись")
    report = Report()
    assert [antenna.code for antenna in antennas_of(path, report=report)] == ["A1", "A2"]
    assert report.tables[0].rows == {"read": 2, "heading": 4, "title": 4, "blank": 2}
    assert [warning.place for warning in report.warnings if "note" in warning.cause] == ["row 6", "row 10", "row 12"]


def test_an_operator_named_total_is_no_sum(tmp_path):
    path = text_file(tmp_path, "Оператор;" + RUSSIAN + ";" * 12, "Total;" + PANEL + ";" * 12)
    assert values_of(path, "power_w") == [80]


@pytest.mark.parametrize("line", ["Сектор 2", "Сектор 2;;;;;;;;"])
def test_a_lone_text_among_the_records_is_a_bad_row_until_the_mapping_ignores_it(tmp_path, line):
    path = text_file(tmp_path, RUSSIAN, PANEL, line, SECOND)
    assert values_of(path, "code", mapping=advised(refusal(path))[0]) == ["A1", "A2"]


def test_a_first_row_with_no_figures_is_a_bad_row_and_not_more_headings(tmp_path):
    assert "row 2, column latitude (Широта): is required" in refusal(
        text_file(tmp_path, RUSSIAN, "Клён;A7;;;;;;;", PANEL)
    )


@pytest.mark.parametrize("numbers", ["1;2;3;4;5;6;7;8;9", "А;Б;1;2;3;4;5;6;7", "(1);(2);(3);(4);(5);(7);(8);(9);(10)"])
def test_the_line_that_numbers_the_columns_is_no_site(tmp_path, numbers):
    assert values_of(text_file(tmp_path, RUSSIAN, numbers, PANEL), "code") == ["A1"]


def test_a_line_of_units_counts_even_with_a_word_that_is_none(tmp_path):
    lines = ["Станция;Антенна;Широта;Долгота;Высота;Частота;Мощность;КУ;Число передатчиков;Дата измерения"]
    lines += [";;град;град;м;МГц;кВт;дБи;шт.;дд.мм.гггг", "Липа;T1;54;36;30;600;2;10;3;01.02.2025"]
    assert values_of(text_file(tmp_path, *lines), "power_w", "carriers") == [(2000, 3)]
    lines[1] = lines[1].replace("кВт", "л.с.")
    assert "Мощность л.с." in refusal(text_file(tmp_path, *lines))


@pytest.mark.parametrize("is_workbook", [True, False])
def test_headings_on_two_rows_are_joined(tmp_path, is_workbook):
    lines = ["БС;Антенна;Координаты;;Высота подвеса, м;Частота, МГц;Мощность, Вт;КУ, дБи;Азимут;Угол наклона;"]
    lines += [";;широта;долгота;;;;;;мех.;эл.", PANEL + ";0;10"]

    def merge(book):
        book.worksheets()[0].merge_range(0, 9, 0, 10, "Угол наклона")
        book.worksheets()[0].merge_range(0, 0, 1, 0, "БС")

    path = workbook(tmp_path, {"S": lines}, merge) if is_workbook else text_file(tmp_path, *lines)
    assert values_of(path, "latitude", "longitude", "downtilt_deg", "electrical_downtilt_deg") == [(54, 36, 0, 10)]


def test_a_sheet_with_few_known_headings_is_refused_until_it_is_mapped_or_ignored(tmp_path):
    path = workbook(tmp_path, {"GSM": [RUSSIAN, PANEL], "LTE": FOREIGN})
    assert "sheet LTE, column site: is required" in (message := refusal(path))
    assert values_of(path, "code", mapping=advised(message)[-1]) == values_of(path, "code", mapping='sheet = "GSM"')
    theirs = 'site="Node", antenna="Cell", height_m="Hoehe", frequency_mhz="DL", power_w="Pmax W", gain_dbi="G dBi"'
    both = values_of(path, "code", "power_w", mapping=f'columns = {{{theirs}, azimuth_deg="Az"}}')
    assert both == [("A1", 80), ("A3", 60)]


def test_each_sheet_is_in_the_account_and_a_fault_names_its_sheet(tmp_path):
    sheets = {"Cover": ["Register of antennas"], "GSM": [RUSSIAN, PANEL], "Old": FOREIGN, "Empty": []}
    path = workbook(tmp_path, sheets | {"LTE": [RUSSIAN, SECOND.replace("2100", "?")]})
    antennas_of(path, 'ignore_sheets = ["Old"]', report := Report(skip_invalid=True))
    outcomes = {table.sheet: table.outcome for table in report.tables}
    assert outcomes == {"Cover": "notes", "GSM": "read", "Old": "ignored", "Empty": "notes", "LTE": "read"}
    assert [fault.place for fault in report.faults] == ["sheet LTE, row 2"]
    assert report.tables[-1].rows == {"heading": 1, "rejected": 1}


def test_a_hidden_sheet_is_read_only_if_the_mapping_names_it(tmp_path):
    path = workbook(tmp_path, {"A": [RUSSIAN, PANEL], "B": [RUSSIAN, SECOND]}, lambda book: book.worksheets()[1].hide())
    assert "sheet B: is hidden" in refusal(path)
    assert values_of(path, "code", mapping='sheets = ["A", "B"]') == ["A1", "A2"]


@pytest.mark.parametrize("mapping", ["", 'sheet = "Antennas"'])
def test_an_error_in_a_cell_that_is_not_read_does_no_harm(tmp_path, mapping):
    def spoil(book):
        book.worksheets()[0].write_formula("J2", "=1/0", None, "#DIV/0!")
        book.worksheets()[1].write_formula("B2", "=1/0", None, "#DIV/0!")

    path = workbook(tmp_path, {"Antennas": [RUSSIAN + ";Примечание", PANEL], "Notes": ["a;b", "x"]}, spoil)
    assert values_of(path, "power_w", mapping=mapping) == [80]


def test_the_tables_in_a_zip_are_all_read(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("2026/gsm.csv", f"{RUSSIAN}\n{PANEL}\n".encode("cp1251"))
        archive.write(workbook(tmp_path, {"LTE": [RUSSIAN, SECOND]}), "lte.xlsx")
        archive.writestr("readme.txt", "Antennas of the district.\n")
    assert values_of(path, "code") == ["A1", "A2"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("scan.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    assert values_of(path, "code", mapping=advised(refusal(path))[0]) == ["A1", "A2"]


def test_a_table_of_fixed_width_is_read_with_its_spaces_and_empty_cells(tmp_path):
    path = text_file(
        tmp_path,
        "Antennas of the district, as licensed up to the end of last year",
        "Site name  site       lat    lon    Height (m)  carriers  frequency_mhz  EIRP (kW)",
        "---------  ---------  -----  -----  ----------  --------  -------------  ---------",
        "Old Mill   Lime 1     54.0   36.0   30                             1800          5",
        "           Lime 2     54.1   36.1   7.5         4                   900       12.5",
    )
    assert values_of(path, "height_m", "carriers", "eirp_w") == [(30, 1, 5000), (7.5, 4, 12_500)]


TRANSPOSED = ["site;Lime;Lime", "antenna;A1;A2", "lat;54;54", "lon;36;36", "height_m;30;25", "frequency_mhz;900;1800"]


def test_antennas_in_columns_are_read(tmp_path):
    path = text_file(tmp_path, "Lime mast", *TRANSPOSED, "eirp_w;500;700")
    assert values_of(path, "code", "height_m", "eirp_w") == [("A1", 30, 500), ("A2", 25, 700)]
    assert "column 3: has 6 cells" in refusal(text_file(tmp_path, *TRANSPOSED, "carriers;4", "eirp_w;500;700"))


def test_a_cell_that_is_merged_over_the_columns_of_antennas_holds_for_each(tmp_path):
    lines = [*TRANSPOSED, "eirp_w;500;700", "carriers"]
    path = workbook(tmp_path, {"S": lines}, lambda book: book.worksheets()[0].merge_range(7, 1, 7, 2, 4))
    assert values_of(path, "carriers") == [4, 4]


@pytest.mark.parametrize(
    "lines",
    [
        [f'{PANEL};"Slim panel', f"{SECOND};Wide panel", 'Липа;A3;54;36;30;900;1;18;0;Panel 52"'],
        [f'{PANEL};"Slim panel', f'{SECOND};Panel 52"', "Липа;A3;54;36;30;900;1;18;0;x"],
        [f'{PANEL};"Slim panel', 'Липа 5";A2;54;36;30;2100;2;10;0;x'],
    ],
)
def test_rows_between_stray_quotes_are_never_swallowed(tmp_path, lines):
    with pytest.raises(BadFile, match=r"lines 2 to [34]: a quoted cell holds what look like rows"):
        antennas_of(text_file(tmp_path, RUSSIAN + ";Модель антенны", *lines), report=Report(skip_invalid=True))


def test_stray_quotes_do_not_hide_a_reading(tmp_path):
    rows = [
        f"P1,S1,2026-02-01,{n},2,1800,V/m,{level},{note}" for n, level, note in ((1, 1, '"a'), (2, 9, ""), (3, 1, '5"'))
    ]
    path = text_file(tmp_path, "protocol,site,measured_on,point,height_m,frequency_mhz,unit,reading_1,source", *rows)
    with pytest.raises(BadFile, match="lines 2 to 4"):
        read_protocols([path], Report())


def test_an_address_of_several_lines_is_no_stray_quote(tmp_path):
    path = text_file(tmp_path, f"{RUSSIAN};Адрес", f'{PANEL};"220030; Минск;\nул. Липовая; 5; корп. 2"')
    assert values_of(path, "code") == ["A1"]


def test_the_same_error_on_many_rows_is_told_once_with_a_count(tmp_path):
    rows = [PANEL.replace("A1", f"A{number}") + ";в эфире" for number in range(933)]
    [line] = refusal(text_file(tmp_path, RUSSIAN + ";Статус", *rows)).splitlines()
    assert "row 2, column status" in line
    assert "(933 like this; also row 3, row 4" in line


def test_ignoring_a_title_does_not_drop_the_rows_that_begin_with_the_same_word(tmp_path):
    path = text_file(tmp_path, RUSSIAN, PANEL, "Липа", SECOND, "Итого;2;108;72;60;3900;82;28;0")
    mapping = 'ignore_rows = ["Липа"]'
    assert "row 5: looks like a total" in (message := refusal(path, mapping))
    assert values_of(path, "code", mapping=advised(message)[0]) == ["A1", "A2"]


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("place", ["above", "below"])
def test_a_record_with_another_delimiter_is_no_title_and_no_note(tmp_path, delimiter, place):
    stray = SECOND.replace(";", delimiter)
    lines = [stray, RUSSIAN, PANEL] if place == "above" else [RUSSIAN, PANEL, "", stray]
    assert "has figures under no headings" in refusal(text_file(tmp_path, *lines))
    assert "sheet Pasted" in refusal(workbook(tmp_path, {"A": [RUSSIAN, PANEL], "Pasted": [stray]}))


BARE = "БС;Антенна;Широта;Долгота;Высота;Частота;Мощность;КУ;Азимут"
UNITS = ";;град;град;м;МГц;кВт;дБи;град"


def test_a_later_page_does_not_lose_the_line_of_units(tmp_path):
    path = text_file(tmp_path, BARE, ";" * 8, UNITS, PANEL, BARE, SECOND)
    assert values_of(path, "power_w", mapping=advised(refusal(path))[0]) == [80_000, 2000]
    assert values_of(path, "power_w", mapping='units.power_w = "W"') == [80_000, 2]


@pytest.mark.parametrize(
    ("remark", "cause"),
    [
        ("Оператор: X;Число передатчиков 4 шт.", "has figures under no headings"),
        ("По 4 передатчика на сектор", "has figures under no headings"),
        ("Наклон 10°", "has figures under no headings"),
        ("Система координат: СК-42", "seems not to be on WGS 84"),
        ("Longitudes are degrees West", 'units.longitude = "west"'),
        ("Высоты указаны от уровня кровли", 'heights = "roof"'),
        ("Heights are above mean sea level", 'heights = "sea"'),
        ("Мощность указана в киловаттах", "units.power_w"),
    ],
)
def test_a_title_that_changes_the_meaning_of_the_figures_stops_the_import(tmp_path, remark, cause):
    assert cause in refusal(text_file(tmp_path, remark, BARE, PANEL))


def test_a_unit_on_a_skipped_line_or_a_sheet_of_notes_must_be_settled_too(tmp_path):
    notes = workbook(tmp_path, {"A": [BARE, PANEL], "Legend": ["Мощность;кВт", "Высота;от земли"]})
    for path in (notes, text_file(tmp_path, BARE, PANEL, "* мощность в кВт")):
        with pytest.raises(BadFile, match=r'units.power_w = "квт"'):
            antennas_of(path, report=Report(skip_invalid=True))


def test_an_empty_merged_range_beside_the_table_does_no_harm(tmp_path):
    path = workbook(tmp_path, {"A": [RUSSIAN, PANEL]}, lambda book: book.worksheets()[0].merge_range("K1:L1", ""))
    assert values_of(path, "code") == ["A1"]


def test_a_lone_reading_is_neither_a_title_nor_a_note(tmp_path):
    headings, row = (
        "protocol,site,measured_on,point,height_m,frequency_mhz,unit,reading_1",
        "P,S,2026-02-01,1,2,900,V/m,1",
    )
    for rest in ([",,,,,,,30", headings, row], ["", ",,,,,,,30"]):
        with pytest.raises(BadFile, match="frequency_mhz: is required"):
            read_protocols([text_file(tmp_path, headings, row, *rest)], Report())
