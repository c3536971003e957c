"""Pattern files give the same pattern in every format, and makers' own files are read as published."""

import re
import zipfile

import numpy as np
import pytest

from readers.files import limits
from readers.files.errors import BadFile, Report
from readers.patterns import read_patterns
from tests.support.builders import row, write_csv, write_msi, write_points
from tests.support.prerequisites import shared

# Gain in dBi, and the bearing and downtilt of the peak, as the files' catalogue gives them.
PUBLISHED = {
    "729931_0947_X_CO_C-0-180.msi": (5.15, 88, 0),
    "736349_0948_X_CO.msi": (10.65, 0, 0),
    "738445_0948_X_CO.msi": (5.0, 271, 356),
    "739650_0948_X_CO_P45.msi": (17.0, 0, 0),
    "741571_0948_X_CO.msi": (2.15, 0, 337),
    "742212_2140_X_CO_P45_06T-UMTS.msi": (18.0, 0, 6),
    "80010465_0791_x_co.msi": (5.25, 0, 2),
    "80010543_04T.txap": (17.43, 351, 4),
    "80010664_0821_x_co_m45_02t.msi": (14.34, 0, 2),
    "80010672_1855_x_co_m45_00t.msi": (17.69, 0, 0),
    "AIR6488.msi": (20.7, 24, 349),
    "AIR6488_B42D_dlMacro_H0_V0_3600_PWR.msi": (15.4, 1, 0),
    "AMB4520R8v06_05T.msi": (19.1, 32, 5),
    "B800A065-18-0E.pln": (15.75, 0, 0),
    "CMA3324_2_2140.MSI": (24.4, 0, 2),
    "CMA6521_4_1860.MSI": (20.2, 359, 4),
    "CMA6521_6_2140.MSI": (21.1, 0, 6),
    "DB846F65ZAXY_00DT_0948.msi": (16.95, 0, 0),
    "LTE-L_1960MHz_P1.txt": (3.43, 311, 20),
    "LTE-R_1960MHz_P1.txt": (3.31, 38, 16),
    "RI 763 MHz 18.5 dBi 1-stack 20degs lobe.msi": (18.5, 0, 1),
    "SV460-SF2SNM_0920_00T.msi": (17.15, 0, 0),
    "anonymous.msi": (9.84, 334, 0),
    "TQJ-8010-9011DT0_0791_CO_P45_00T.msi.adf": (10, 304, 0),
    "TQJ-8010-9011DT0_826.5_CO_P45_00T.msi.adf": (10, 302, 0),
    "AM-5G19-120-Hpol.ant": (None, 0, 2),
    "AM-V5G-Ti_5650Haz_90.ant": (None, 0, 358),
    "DB413-B.ant": (None, 0, 0),
    "yagi.ant": (None, 0, 0),
    "DB413-B.az": (None, 0, 0),
    "wnju-dt.az": (None, 108, 0.5),
}
# The makers' own 3 dB widths, from the files' headers.
WIDTHS = {
    "742212_2140_X_CO_P45_06T-UMTS.msi": (63, 6.5),
    "80010543_04T.txap": (60, 6.3),
    "B800A065-18-0E.pln": (65, 11.2),
    # Its header says 3.8°, but its points, joined by straight lines, reach 3 dB at 0.28° and 3.81°.
    "CMA3324_2_2140.MSI": (30.2, 3.53),
    "CMA6521_4_1860.MSI": (65, 4.3),
    "CMA6521_6_2140.MSI": (62, 3.7),
    "SV460-SF2SNM_0920_00T.msi": (14.5, 29),
}


def width(cut, peak):
    steps = np.arange(0, 180, 0.01)
    return sum(steps[np.argmax(cut.loss_db(peak + side * steps) > 3)] for side in (1, -1))


def test_every_sample_is_read_right_or_refused_for_a_named_cause():
    report = Report(skip_invalid=True)
    patterns = {pattern.name: pattern for pattern in read_patterns([shared("data/patterns")], report)}
    assert patterns.keys() == PUBLISHED.keys()
    for name, (gain, bearing, tilt) in PUBLISHED.items():
        pattern = patterns[name]
        assert pattern.gain_dbi == pytest.approx(gain), name
        assert max(pattern.horizontal.loss_db(bearing), pattern.vertical.loss_db(tilt)) <= 0.2, name
    for name, widths in WIDTHS.items():
        cuts = patterns[name].horizontal, patterns[name].vertical
        assert list(map(width, cuts, PUBLISHED[name][1:])) == pytest.approx(widths, rel=0.06), name
    assert [re.search("straight up|from the axis", fault.cause)[0] for fault in report.faults] == [
        "straight up",
        "from the axis",
        "from the axis",
    ]


def across(angle):
    """Its peak is 10° clockwise."""
    return min(3 * (((angle - 10 + 180) % 360 - 180) / 32.5) ** 2, 25)


def down(angle):
    """Its peak is 6° below the horizon."""
    return min(3 * (((angle - 6 + 180) % 360 - 180) / 3.5) ** 2, 20)


def adf(tilt_sign=1):
    lines = ["REVNUM:,TIA/EIA-804-B", "GUNITS:,DBD/DBR", "MDGAIN:,15.85", "ELTILT:,6"]
    for plane, loss in (("H", across), ("V", lambda elevation: down(-elevation * tilt_sign))):
        lines += [f"PATCUT:,{plane}", "POLARI:,V/V", "NUPOIN:,360", *(f"{a},{-loss(a)}," for a in range(-179, 181))]
    return [*lines, "PATCUT:,H", "POLARI:,V/H", "NUPOIN:,1", "0,5", "ENDFIL:,EOF"]


FORMS = {
    "adf": {"p.txt": adf()},
    "ant": {"p.txt": [*(-across(a) for a in range(360)), *(-down(a) for a in range(-90, 270))]},
    "splat": {
        "p.az": [10, *(f"{a} {10 ** (-across(a + 10) / 20)}" for a in range(360))],
        "p.el": ["0 0", *(f"{a} {10 ** (-down(a) / 20)}" for a in range(-10, 91))],
    },
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("zipped", [False, True])
def test_each_format_gives_the_same_tilted_pattern(tmp_path, form, zipped):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("docs/readme.txt", "Our antennas")
        for name, lines in FORMS[form].items():
            (tmp_path / name).write_text("\r\n".join(map(str, lines)), "utf-16")
            archive.write(tmp_path / name, f"sector/{name}")
    [pattern] = read_patterns([tmp_path / ("all.zip" if zipped else name)], Report())
    assert pattern.name == next(iter(FORMS[form]))
    assert pattern.gain_dbi == (18 if form == "adf" else None)
    assert pattern.horizontal.loss_db(np.arange(360)) == pytest.approx([across(a) for a in range(360)], abs=1e-5)
    assert pattern.vertical.loss_db(np.arange(-10, 91)) == pytest.approx([down(a) for a in range(-10, 91)], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "lines", "cause"),
    [
        ("p.adf", adf(-1), "check the sign of its angles"),
        ("p.adf", adf()[:500], "announces '360' points"),
        ("p.ant", FORMS["ant"]["p.txt"][:700], "has 700 values"),
        ("p.el", ["2 90", *FORMS["splat"]["p.el"][1:]], "mechanical tilt of 2°"),
        ("p.az", FORMS["splat"]["p.az"][:200], "all the way round"),
        ("p.msi", ["a letter"], "is not an MSI, NSMA"),
    ],
)
def test_an_ambiguous_or_incomplete_pattern_is_refused(tmp_path, name, lines, cause):
    (tmp_path / name).write_text("\n".join(map(str, lines)))
    with pytest.raises(BadFile, match=cause):
        read_patterns([tmp_path], Report())


def test_an_archive_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "p.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("p.msi", bytes(3 * 2**20))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(BadFile, match="unpacks to 3 MB; the limit is 1 MB"):
        read_patterns([tmp_path / "p.zip"], Report())


@pytest.mark.parametrize("gain", ["15.85", "15.85 dBd", "18 dBi"])
def test_each_way_to_state_a_gain_reaches_the_limit_at_56_m(cli, tmp_path, gain):
    write_msi(tmp_path / "p.msi", gain)
    antennas = write_csv(tmp_path / "a.csv", row(gain_dbi="", pattern="p"))
    points = write_points(tmp_path / "points.csv", (0, 56.02, 30))
    outcome = cli("calc", antennas, "--patterns", tmp_path, "--points", points, "--format", "json")
    assert outcome.json[0]["quotient"] == pytest.approx(1, rel=1e-3)
    assert ("dBd is assumed" in outcome.err) == (gain == "15.85")


@pytest.mark.parametrize(("peaks", "warned"), [((180,), True), ((32, 328), False)])
def test_a_pattern_rotated_twice_is_warned_of_but_twin_beams_are_not(registry, cli, tmp_path, peaks, warned):
    losses = [min(across(angle + 10 - peak) for peak in peaks) for angle in range(360)]
    warnings = cli("import", "patterns", write_msi(tmp_path / "p.msi", horizontal=losses)).err
    assert ("already turned" in warnings) == warned
    warnings = cli("import", "antennas", write_csv(tmp_path / "a.csv", row(pattern="p", azimuth_deg=180))).err
    assert ("it points to 0°" in warnings) == warned
    assert registry.value("SELECT h_losses_db FROM pattern")[peaks[0]] == 0
