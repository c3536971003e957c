"""Files in our own formats are read, or refused with the row, the column and the cause."""

import json
from datetime import date

import pytest

from readers.antennas import read_antennas
from readers.buildings import read_buildings
from readers.files.errors import BadFile, Report
from readers.patterns import read_patterns
from tests.support.builders import home, row, write_buildings, write_csv, write_msi
from tests.support.prerequisites import shared

TODAY = date(2026, 3, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power_w": "forty"}, "row 3, column power_w: 'forty' is not a number"),
        ({"height_m": "-3"}, "row 3, column height_m: -3 is out of range"),
        ({"height_m": "inf"}, "row 3, column height_m: 'inf' is not a number"),
        ({"latitude": ""}, "row 3, column latitude: is required"),
        ({"power_w": ""}, "row 3, column power_w: one of power_w, eirp_w and erp_w is required"),
        ({"erp_w": "100"}, "row 3, column erp_w: give only one of power_w and erp_w"),
        ({"gain_dbi": ""}, "row 3, column gain_dbi: power_w needs gain_dbi or a pattern"),
        ({"carriers": "2.5"}, "row 3, column carriers: 2.5 is not a whole number"),
        ({"service": "celular"}, "row 3, column service: .*did you mean 'cellular'"),
        ({"antenna": "A1"}, "row 3, column antenna: site S1 has an antenna A1 already, at .*row 2"),
        ({"operator": "Other"}, "row 3, column operator: is Other here, but One in an earlier row"),
        ({"last_measured_on": "2026-03-02"}, "row 3, column last_measured_on: 2026-03-02 is in the future"),
        ({"carrier": "4"}, "column carrier: is not a known column .did you mean 'carriers'"),
    ],
)
def test_a_bad_row_is_named_with_its_column_and_cause(tmp_path, changes, message):
    path = write_csv(tmp_path / "a.csv", row(operator="One"), row(antenna="A2") | changes)
    with pytest.raises(BadFile, match=message):
        read_antennas([path], TODAY, Report())


def test_every_bad_row_is_listed(tmp_path):
    path = write_csv(tmp_path / "a.csv", row(power_w="x"), row(antenna="A2"), row(antenna="A3", height_m="y"))
    with pytest.raises(BadFile) as error:
        read_antennas([path], TODAY, Report())
    assert [fault.place for fault in error.value.faults] == ["row 2", "row 4"]


def test_a_row_cut_short_is_refused(tmp_path):
    path = write_csv(tmp_path / "a.csv", row())
    path.write_text(path.read_text().rsplit(",", 2)[0])
    with pytest.raises(BadFile, match="row 2: has 10 cells, but there are 12 headings"):
        read_antennas([path], TODAY, Report())


def test_codes_stay_text_and_a_foreign_column_is_listed(tmp_path):
    report = Report()
    [site] = read_antennas(
        [write_csv(tmp_path / "a.csv", row(site="007", antenna="1e3", colour="red"))], TODAY, report
    ).sites
    assert (site.code, site.antennas[0].code) == ("007", "1e3")
    assert [warning.column for warning in report.warnings] == ["colour"]


@pytest.mark.parametrize(
    ("part", "value", "message"),
    [
        ("geometry", {"type": "Point", "coordinates": [27, 53]}, "must be a Polygon"),
        ("geometry", {"type": "Polygon", "coordinates": [[[0, 0], [0, 500], [500, 0], [0, 0]]]}, "degrees"),
        ("geometry", {"type": "Polygon", "coordinates": [[[0, 0], [0, 1], [1, 0], [0, 0]]]}, "no building"),
        ("properties", {"building": "B", "height_m": "tall"}, "column height_m: 'tall' is not a number"),
        ("properties", {"height_m": 3}, "column building: is required"),
    ],
)
def test_a_bad_building_is_named_with_its_cause(tmp_path, part, value, message):
    path = write_buildings(tmp_path / "b.geojson", home("A"), home("B"))
    document = json.loads(path.read_text())
    document["features"][1][part] = value
    path.write_text(json.dumps(document))
    with pytest.raises(BadFile, match=f"feature 2, .*{message}"):
        read_buildings([path], Report())


def test_a_gain_with_no_unit_warns_that_dbd_is_assumed(tmp_path):
    report = Report()
    [pattern] = read_patterns([write_msi(tmp_path / "p.msi", "15.85")], report)
    assert pattern.gain_dbi == pytest.approx(18)
    assert "dBd is assumed" in str(report.warnings[0])


def test_a_cut_is_shifted_until_its_least_loss_is_zero(tmp_path):
    report = Report()
    [pattern] = read_patterns([write_msi(tmp_path / "p.msi", horizontal=[2] + [7] * 359)], report)
    assert pattern.horizontal.losses_db[:2] == (0, 5)
    assert "least HORIZONTAL loss is 2 dB" in str(report.warnings[0])


def test_a_pattern_cut_short_is_refused(tmp_path):
    path = write_msi(tmp_path / "p.msi")
    path.write_text("\n".join(path.read_text().splitlines()[:-10]))
    with pytest.raises(BadFile, match="VERTICAL announces '360' points, but 350 follow"):
        read_patterns([path], Report())


def test_a_vertical_cut_measured_from_the_axis_is_not_read_as_it_stands():
    with pytest.raises(BadFile, match="measured from the axis"):
        read_patterns([shared("data/patterns/msi/TQJ-8010-9011DT0_0791_CO_P45_00T.msi")], Report())
