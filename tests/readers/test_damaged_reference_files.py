"""However a pattern, a deck, a tile or a meter's log is damaged, it is read or refused: no traceback, and no hang."""

import random
import re
import time
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from pyproj import CRS
from rasterio.transform import from_origin

from exposure.antennas.nec_decks import stored_deck
from readers.files.errors import BadFile, Report
from readers.meter_logs.formats import read_log
from readers.patterns import read_patterns
from readers.terrain import read_terrain
from readers.wires import read_decks
from tests.support import meter_logs as logs
from tests.support import pattern_files
from tests.support.terrain import write_tiff

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning", "ignore:Use `@`")
ROUNDS = 60
ODD_WORDS = (
    *b"0 -0 -1 1e308 1e999 1e-320 nan inf 99999999999999999999 9^9^9 (((( # #0 % , ; : . - \" ' \0 \xff \r".split(b" "),
    *(b"", b"\n", "²".encode(), "٣".encode(), b"9" * 20_000, b" " * 20_000, b"1," * 10_000),
)
DECK = """CM all kinds of card
SY h=10, half=sqr(25)*1000mm, r=#12
GW 1 11 0 -half h 0 half h r
GA 2 5 1 0 90 0.001
GH 3 8 1 2 .5 .5 .5 .5 #14
GS 2 3 2
GM 10 1 0 0 90 0 0 3 2
GX 100 100
GR 1000 2
GE 0
GN 2 0 0 0 13 0.005
LD 6 1 3 3 100 2uH 60pF
TL 1 2 2 2 300
EX 0 1 50% 0 1 0
EN
"""
TIMES = [logs.after(6 * n) for n in range(5)]
LOGS = {
    "narda": logs.narda(*(logs.narda_row(t, 1.5, logs.rmc(t)) for t in TIMES)),
    "monitem": logs.monitem(*(logs.monitem_row(t, 1.5, logs.gga(t)) for t in TIMES)),
    "expom": logs.expom(*(logs.expom_row(t, [0.5] * 4) for t in TIMES)),
}
PATTERNS = {
    "p.msi": pattern_files.msi("TILT 6\nH_WIDTH 65\nV_WIDTH 7"),
    "p.adf": pattern_files.adf(bearings=range(0, 181, 15), elevations=range(-90, 91, 6)),
    "p.ant": pattern_files.radio_mobile(),
    "p.az": pattern_files.splat_azimuth(),
    "p.el": pattern_files.splat_elevation(),
}


def damaged(data, rng):
    """The data with one to three bytes, words or lines changed, lost or repeated. Headers get the most."""
    for _ in range(rng.randint(1, 3)):
        start = int(len(data) * rng.random() ** rng.choice((1, 6)))
        end = start + rng.choice((1, 8, 200))
        word = re.compile(rb"[\w.+-]+|$").search(data, start)
        data = rng.choice(
            [
                data[:start],
                data[:start] + data[end:],
                data[:end] + data[start:],
                data[:start] + rng.randbytes(1) + data[start + 1 :],
                *[data[: word.start()] + rng.choice(ODD_WORDS) + data[word.end() :]] * 4,
            ]
        )
    return data


def results(path, data, read, rounds=ROUNDS):
    """What is read from the sound file, which must not be refused, and from each damaged one that is not."""
    path.write_bytes(data)
    yield read()
    for seed in range(rounds):
        path.write_bytes(damaged(data, random.Random(seed)))
        started = time.process_time()
        with suppress(BadFile):
            yield read()
        assert time.process_time() - started < 5, seed


@pytest.mark.parametrize("name", PATTERNS)
def test_a_damaged_pattern(tmp_path, name):
    for [pattern] in results(tmp_path / name, PATTERNS[name].encode(), lambda: read_patterns([tmp_path], Report())):
        assert np.isfinite([pattern.gain_dbi or 0, *pattern.horizontal.losses_db, *pattern.vertical.losses_db]).all()


def test_a_damaged_deck(tmp_path):
    for [deck] in results(tmp_path / "d.nec", DECK.encode(), lambda: read_decks([tmp_path], Report()), 5 * ROUNDS):
        assert stored_deck(deck.name, deck.text) == deck


@pytest.mark.parametrize("name", LOGS)
def test_a_damaged_log(tmp_path, name):
    path = tmp_path / "log.txt"
    assert all(log.samples for log in results(path, LOGS[name].encode(), lambda: read_log(path, Report())))


@pytest.mark.parametrize("name", ["t.tfw", "t.prj", "t.tif", "t.zip", "placed.tif", "N53E027.hgt"])
def test_a_damaged_tile(tmp_path, name):
    slope = 200 + np.arange(144.0).reshape(12, 12)
    write_tiff(tmp_path / "t.tif", slope, None, None)
    write_tiff(tmp_path / "placed.tif", slope, "EPSG:32635", from_origin(536300, 5973040, 10, 10))
    (tmp_path / "t.tfw").write_text("10\n0\n0\n-10\n536305\n5973035\n")
    (tmp_path / "t.prj").write_text(CRS("EPSG:32635").to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for member in ("t.tif", "t.tfw", "t.prj"):
            archive.write(tmp_path / member, member)
    np.full((1201, 1201), 200, ">i2").tofile(tmp_path / "N53E027.hgt")
    path, tile = tmp_path / name, tmp_path / ("t.tif" if name in ("t.tfw", "t.prj") else name)
    for patches in results(path, path.read_bytes(), lambda: read_terrain([tile], Report()), ROUNDS // 3):
        assert all(-181 <= w < e <= 181 and -91 <= s < n <= 91 for w, s, e, n in (patch.bounds for patch in patches))
