"""A deck in another program's dialect is read as the plain NEC-2 deck that it stands for, or refused by line."""

import math
import zipfile

import numpy as np
import pytest

from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.nec_parsing.expressions import evaluate
from exposure.antennas.wires import Wires
from readers.files.errors import BadFile, Report
from readers.wires import read_decks
from tests.support.antenna_kinds import needs_solver

WIRE, OTHER = "GW 1 11 0 -5 10 0 5 10 0.001", "GW 2 11 -3 -2.6 5 -3 2.6 5 0.001"
GROUND, FEED = "GN 2 0 0 0 13 0.005", "EX 0 1 6 0 1 0"
# Gauge 12 is 2.053 mm across.
GAUGE_12 = "GW 1 11 0 -5 10 0 5 10 0.0010263"


def deck(geometry=WIRE, controls=f"{GROUND};{FEED}", end="GE 0"):
    """Its first card after the comments is on line 3. A semicolon parts cards."""
    return f"CM invented;CE;{geometry};{end};{controls};EN;".replace(";", "\n")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "d.nec").write_text(text)
        return read_decks([tmp_path / "d.nec"], Report())[0]

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2+3*4^2", 50),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("10/4/5", 0.5),
        ("8-2-1", 5),
        ("2*-h", -20),
        ("+00.25", 0.25),
        ("sin(30)+COS(60)+tan(45)", 2),
        ("atn(1)", 45),
        ("sqr(9)*log10(100)*log(exp(2))", 12),
        ("int(2.6)+fix(2.6)+mod(7,4)+sgn(-3)", 7),
        ("Lambda/2", 10),
        ("100 ft", 30.48),
        ("6in/ft", 0.5),
        ("33pF", 33e-12),
        ("#0000", 0.46 * 0.0254 / 2),
        ("#36/in", 0.0025),
    ],
)
def test_an_expression_has_its_value_in_4nec2(text, value):
    assert evaluate(text, {"h": 10, "lambda": 20}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "9^(9^(9^9))",
        "1e999",
        "1/0",
        "sqr(-1)",
        "(-8)^0.5",
        "1/2in",
        "2 3",
        "(" * 900,
        "sin(1,2)",
        "exit()",
        "",
    ],
)
def test_an_expression_with_no_sure_value_is_refused(text):
    with pytest.raises(ValueError, match=r"no finite value|not a number|no SY card"):
        evaluate(text, {})


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (deck("SY h=10;GW 1 11 0 -5 h 0 5 h 0.001"), deck()),
        (
            deck("sy A=4, Half = a+1 'metres;SY a=max(a,9) # top;GW\t1\t11\t0\t-half\ta + 1\t0\thalf\t2*half\t1 mm"),
            deck(),
        ),
        (deck("GW 1 11 0 -5 10 0 5 10 #12"), deck(GAUGE_12)),
        (deck("SY r=#12;GW 1 11 0 -5 10 0 5 10 r"), deck(GAUGE_12)),
        (deck(f"{WIRE} #12 wire", f"{GROUND}# soil;{FEED} #1"), deck()),
        (deck("GW,1,11,,-5,10,0,5,10,.001", f"GN 2,,,,13,.005;{FEED}"), deck()),
        (deck(f"{WIRE};GS 0 0 ft"), deck(f"{WIRE};GS 0 0 0.3048")),
        (deck(f"{WIRE};GS 2"), deck(f"{WIRE};GS 0 0 0.0254")),
        (deck(f"{WIRE};{OTHER};GS 2 2 2"), deck(f"{WIRE};GW 2 11 -6 -5.2 10 -6 5.2 10 0.002")),
        (deck(f"{WIRE};GA 2 5 1 0 90 0.001;GS 2 9 2"), deck(f"{WIRE};GA 2 5 2 0 90 0.002")),
        (deck(f"{WIRE};{OTHER};GM 0 0 0 0 0 1 0 0 2.002"), deck(f"{WIRE};{OTHER};GM 0 0 0 0 0 1 0 0 2")),
        (deck(controls=f"GN 3 0 0 0 13 0.005;{FEED}"), deck()),
        (deck(controls=f"{GROUND};EX 6 1 50% 0 1 0"), deck()),
        (deck(controls=f"{GROUND};LD 4 1 3 3 500;LD -1;{FEED}"), deck()),
        (deck(controls=f"{GROUND};{FEED};XQ;FR 0 1 0 0 7;{FEED};RP 0 1 1"), deck()),
    ],
)
def test_a_dialect_is_read_as_the_plain_deck(read, text, plain):
    found, expected = read(text), read(plain)
    assert [card for card, _ in found.cards] == [card for card, _ in expected.cards]
    assert np.array([v for _, v in found.cards]) == pytest.approx(np.array([v for _, v in expected.cards]), rel=1e-4)
    assert stored_deck("d.nec", found.text) == found


@pytest.mark.parametrize(
    ("geometry", "last_tag", "count"),
    [
        (f"{WIRE};GW 2 1 1 0 1 1 0 2 .001;GM 0 9 0 0 0 1 0 0 2;GW 3 1 1 3 1 1 3 2 .001;GM 0 9 0 0 0 1 0 0 3", 3, 31),
        ("GW 1 6 1 1 9 1 5 9 .001;GX 1 110", 4, 24),
        ("GW 1 6 1 1 9 1 5 9 .001;GR 10 3", 21, 18),
        ("GW 1 6 1 1 9 1 5 9 .001;GM 5 0 0 0 0 1", 6, 6),
    ],
)
def test_copies_are_counted_and_tagged_as_nec_does(read, geometry, last_tag, count):
    read(deck(geometry, f"EX 0 0 {count};EX 0 {last_tag} 1"))
    with pytest.raises(BadFile, match=f"has segments 1 to {count}, and no {count + 1}"):
        read(deck(geometry, f"EX 0 0 {count + 1}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (deck("SY x=__import__(1)"), "line 3: no SY card above defines '__import__'"),
        (deck("GW 1 11 0 -5 h 0 5 h 0.001"), "line 3: .* defines 'h'"),
        (deck("SY h=9;GW 1 11 0 -5 h -1 0 5 h 0.001"), "line 4: GW has only 9"),
        (deck("GW 1 11.5 0 -5 10 0 5 10 0.001"), "line 3: 11.5 stands where"),
        (deck(f"{WIRE};GM 0 0 0 0 0 1.000-2.000"), "line 4: .* may be two fields"),
        (deck(f"{WIRE};{OTHER};GM 0 1 0 0 0 1 0 0 1.001"), "line 5: GM can only act"),
        (deck(f"{WIRE};GM 0 1 0 0 0 1 0 0 1 1"), "line 4: GM has only 9"),
        (deck(f"{WIRE};GM 0 1 0 0 0 1 0 0 7"), "line 4: no wire above has the tag 7"),
        (deck(f"{WIRE};GM 1 999999999 0 0 0 1"), "line 4: this makes 11000000000 segments"),
        (deck(f"{WIRE};GM 1 1 0 0 0 1;GS 2 2 2"), "line 5: GS with a range"),
        (deck("GW 1 11 0 -5 10 0 5 10 0;GC 0 0 1 0.001 0.002"), "line 3: .* draw a tapered one"),
        (deck(f"{WIRE};GS 0 0 0"), "line 4: GS needs a factor"),
        (deck(f"{WIRE};GN 1"), "line 4: GN must come after"),
        (deck(controls=f"GS 0 0 2;{FEED}"), "line 5: GS must come before"),
        (deck(controls=f"GN 3 0 0 0 13 0.005;{FEED}", end="GE 1"), "line 5: GN 3.* use GN 1"),
        (deck(controls=f"GN 4;{FEED}"), "line 5: GN 4 is no kind"),
        (deck(controls=f"GN 2;{FEED}"), "line 5: real ground needs"),
        (deck(controls=f"GN 2 8 0 0 13 .005 5 .001;{FEED}"), "line 5: a screen of radials"),
        (deck(controls=f"{GROUND} 80 4 10 5;{FEED}"), "line 5: .* second medium"),
        (deck(controls=f"LD 7 0 0 0 4.5 0.002;{FEED}"), "line 5: LD 7, an insulated wire"),
        (deck(controls=f"LD 4 1 3 30 500;{FEED}"), "line 5: tag 1 has segments 1 to 11, and no 30"),
        (deck(controls=f"LD 5 0 0 0 5,8e7;{FEED}"), "line 5: .* write decimals with a point"),
        (deck(controls="EX 0 7 6"), "line 5: no wire above has the tag 7"),
        (deck(controls="EX 6 1 6 0 1;EX 6 1 2 0 1"), "line 5: a current source"),
        (deck(controls=f"{FEED};{GROUND};EX 0 1 2 0 1"), "line 7: NEC would drop the EX card of line 5"),
        (deck(controls=f"{FEED};XQ;EX 0 1 2 0 1"), "line 7: NEC would drop the EX card of line 5"),
        (deck("GW 1 11 0 0 -5 0 0 5 0.001"), "has a wire under its ground"),
    ],
)
def test_what_the_solver_would_take_otherwise_is_refused_by_line(read, text, cause):
    with pytest.raises(BadFile, match=cause):
        read(text)


def test_a_stored_deck_opens_as_nec_reads_it_though_an_import_would_refuse_it():
    text = f"{WIRE} 7.0\nGE 0.0\nEX 0.0 1.0 2.0\nGN 2.0 0.0 0.0 0.0 13.0 5e-05 80.0 4.0\nEX 0.0 1.0 6.0"
    stored = stored_deck("old.nec", text)
    assert (stored.fault, [values[2] for card, values in stored.cards if card == "EX"]) == ("", [6])


def test_a_trap_is_a_parallel_circuit_with_the_loss_of_its_coil(read):
    needs_solver()
    ohms = 100 * 2 * math.pi * 14e6 * 2e-6
    trap, circuit = (
        Wires(read(deck(controls=f"GN -1;{load};{FEED}")).cards, 14, 0, None).fields(np.array([[20.0, 3, 5]]))
        for load in ("LD 6 1 3 3 100 2uH 60pF", f"LD 1 1 3 3 {ohms} 2e-6 6e-11")
    )
    assert trap == pytest.approx(circuit)


@pytest.mark.parametrize("zipped", [False, True])
def test_each_file_among_the_decks_is_read_passed_over_or_refused(tmp_path, zipped):
    (folder := tmp_path / "decks").mkdir()
    with zipfile.ZipFile(tmp_path / "decks.zip", "w") as archive:
        for name, text in {"a.nec": deck(), "a.out": "results", "b.NEC": "a letter", ".c.nec": deck()}.items():
            (folder / name).write_text(text)
            archive.writestr(name, text)
    paths, report = [tmp_path / "decks.zip" if zipped else folder], Report(skip_invalid=True)
    assert [found.name for found in read_decks(paths, report)] == ["a.nec"]
    assert [[f.file.rpartition("/")[2] for f in told] for told in (report.warnings, report.faults)] == [
        [".c.nec", "a.out"],
        ["b.NEC"],
    ]
    assert [found.name for found in read_decks(paths, Report(), {"a"})] == ["a.nec"]
