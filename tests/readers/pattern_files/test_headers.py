"""A pattern is held against its own header, and must go all the way round."""

import zipfile

import numpy as np
import pytest

from readers.files import limits
from readers.files.errors import BadFile, Report
from readers.patterns import read_patterns
from tests.support.pattern_files import across, adf, down, msi, splat_azimuth, splat_elevation


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "p.txt").write_text(text)
        [pattern] = read_patterns([tmp_path / "p.txt"], report := Report())
        return pattern, " ".join(warning.cause for warning in report.warnings)

    return read


def up(angle):
    return down(-angle)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (msi("ELECTRICAL_TILT 6", vertical=up), "tilt of 6° down, but its vertical cut peaks 6° up"),
        (msi("TILT 6 deg electrical", vertical=up), "peaks 6° up"),
        (msi("TILT ELECTRICAL 2-12", vertical=up), "peaks 6° up"),
        *(
            (msi(header, vertical=up), "tilt of 6° down")
            for header in ("ELECTRICAL TILT 6", "TILT=6", "TILT (deg) 6", "EDT 6", "TILT 6 electrical, 0 mechanical")
        ),
        (msi("ELTILT 0", vertical=up), "peaks 6° up"),
        (msi("ELECTRICAL_TILT 12"), "tilt of 12°, but its vertical cut peaks 6° down"),
        (adf("ELTILT:,12"), "tilt of 12°"),
        (msi("H_WIDTH 65", horizontal=down, vertical=across), "HORIZONTAL beam width of 65°, but that cut is 6.9°"),
        (msi("V_WIDTH 7", vertical=lambda angle: 1 - 10 ** (-down(angle) / 20)), "VERTICAL beam width of 7°"),
        (adf("ELWIDT:,30"), "VERTICAL beam width of 30°"),
        (msi("GAIN 15 dBi"), "a second GAIN"),
        (adf(level=lambda loss: loss), "values are positive"),
        (adf(units="DBI/LIN"), "the levels are linear"),
        (adf(bearings=range(91)), "HORIZONTAL cut has nothing between 90° and 360°"),
        (adf(bearings=range(60, 271)), "HORIZONTAL cut has nothing between 270° and 60°"),
        (adf(elevations=range(91)), "VERTICAL cut has nothing between 0° and 270°"),
    ],
)
def test_a_pattern_that_contradicts_its_header_or_lacks_a_side_is_refused(read, text, cause):
    with pytest.raises(BadFile, match=cause):
        read(text)


@pytest.mark.parametrize(
    "header",
    ["ELECTRICAL_TILT 6", "TILT -6", "TILT 5,5", "TILT 0-10", "TILT 15 mechanical", "V_WIDTH 9", "H_WIDTH 360"],
)
def test_a_header_that_is_rounded_signed_otherwise_or_unfilled_is_no_contradiction(read, header):
    pattern, warnings = read(msi(header))
    assert (pattern.vertical.loss_db(6), pattern.gain_dbi, warnings) == (0, 18, "")


@pytest.mark.parametrize("tilts", ["2;6", "2/4/6", "0, 2, 4, 6"])
def test_a_list_of_tilts_holds_any_between_its_ends(read, tilts):
    assert read(msi(f"TILT {tilts}"))[1] == ""


def test_an_upward_beam_with_no_stated_tilt_is_told(read):
    assert "its beam aims 6° up" in read(msi("TILT ELECTRICAL", vertical=up))[1]


def test_a_tilt_of_zero_beside_a_downward_beam_is_told(read):
    assert "states no tilt, but its vertical cut peaks 6° down" in read(msi("ELECTRICAL_TILT 0"))[1]


@pytest.mark.parametrize(
    ("text", "gain_dbi"),
    [
        (adf(units="DBI/DBI", level=lambda loss: 21 - loss), 21),
        (adf(units="DBI/DBD", level=lambda loss: 18.85 - loss), 21),
        (adf(units="DBI/DBI", level=lambda loss: 15 - loss), 18),
        (adf(units="DBI/DBI", level=lambda loss: 21 - loss).replace("MDGAIN", "COMNT1"), 21),
        (adf(level=lambda loss: 3 - loss), 21),
        (msi(vertical=lambda angle: down(angle) - 3), 21),
        # Absolute levels that are said to be relative.
        (adf(level=lambda loss: 18 - loss), 18),
    ],
)
def test_levels_that_peak_over_the_stated_gain_raise_it(read, text, gain_dbi):
    pattern, _ = read(text)
    assert (pattern.gain_dbi, pattern.horizontal.loss_db(30)) == pytest.approx((gain_dbi, across(30)), abs=1e-3)


@pytest.mark.parametrize("bearings", [range(181), range(180), range(-180, 1)])
def test_one_side_of_a_horizontal_cut_is_mirrored(read, bearings):
    pattern, warnings = read(adf(bearings=bearings))
    assert pattern.horizontal.loss_db(np.array([-30, 30])) == pytest.approx([across(30)] * 2, abs=1e-3)
    assert "mirror image" in warnings


def test_a_cut_of_the_front_alone_is_read_as_it_is(read):
    pattern, warnings = read(adf(bearings=range(-100, 101), elevations=range(-90, 91)))
    assert (pattern.horizontal.loss_db(180), warnings) == (25, "")


def test_a_vertical_cut_that_stops_near_the_horizon_has_no_weaker_lobes_above(read):
    pattern, _ = read(adf(elevations=range(-90, 1)))
    assert pattern.vertical.loss_db(np.array([-6, -40])) == pytest.approx([0, down(0)], abs=1e-3)


def test_each_file_of_an_archive_is_read_passed_over_or_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PATTERN_BYTES", 20_000)
    files = {".a.msi": msi(), "big.msi": "x" * 30_000, "c.msi": msi(), "d.pdf": "%PDF", "e.zip": "", "f/c.msi": msi()}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    report = Report(skip_invalid=True)
    assert [pattern.name for pattern in read_patterns([tmp_path], report)] == ["c.msi"]
    assert [[f.file.partition("all.zip/")[2] for f in told] for told in (report.warnings, report.faults)] == [
        [".a.msi", "d.pdf", "e.zip"],
        ["big.msi", "f/c.msi"],
    ]


def test_the_two_files_of_a_pair_may_differ_in_the_case_of_their_endings(tmp_path):
    (tmp_path / "p.az").write_text(splat_azimuth())
    (tmp_path / "p.EL").write_text(splat_elevation())
    [pattern] = read_patterns([tmp_path / "p.az"], Report())
    assert pattern.vertical.loss_db(40) == pytest.approx(20)
