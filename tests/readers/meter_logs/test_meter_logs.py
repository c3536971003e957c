"""The meters' own logs, as `emfwatch readings` lists them."""

import csv
import math
import random
from contextlib import suppress

import pytest

from exposure.measurement.log_protocols import LogDetails, protocol_of
from exposure.model.errors import Refused
from exposure.regulations import loader
from readers.files.errors import Report
from readers.meter_logs.formats import is_log, read_log
from tests.support.meter_logs import (
    NOON,
    after,
    expom,
    expom_row,
    gga,
    monitem,
    monitem_row,
    narda,
    narda_row,
    rmc,
    write_log,
)
from tests.support.prerequisites import shared

HOUR = 3600
# Each has ten samples of 13 V/m at Minsk, where noon is 09:00 UTC.
LOGS = {
    "narda": narda(*(narda_row(after(n), "13.00", rmc(after(n - 3 * HOUR))) for n in range(10))),
    "monitem": monitem(*(monitem_row(after(n), "13.00", gga(after(n - 3 * HOUR))) for n in range(10))),
    "expom": expom(*(expom_row(after(n), (3, 4, 12, 0.0019)) for n in range(10))),
}


@pytest.fixture
def listed(cli, tmp_path):
    def run(text, *options, encoding="utf-8", status=0):
        return cli("readings", write_log(tmp_path, text, encoding), "--format", "json", *options, status=status)

    return run


def column(outcome, name):
    return [sample[name] for sample in outcome.json]


@pytest.mark.parametrize(
    ("name", "count", "largest", "zeros"),
    [
        ("8059Log_131720_280224.txt", 211, 1.25, 0),
        ("8059Log_081817_040424.txt", 4483, 1.85, 2464),
        ("monitEM_Mapem_13MT0312_202404231656.txt", 2277, 9.53, 0),
        ("Export_ID24180_2024-10-25_153506_CAL.csv", 147, 1.0417, 0),
    ],
)
def test_real_logs_give_their_known_counts_and_largest_values(cli, name, count, largest, zeros):
    path = shared(f"data/meters/{name}")
    outcome = cli("readings", path, "--format", "json")
    assert (len(outcome.json), max(column(outcome, "total_v_m"))) == (count, largest)
    assert sum(column(outcome, "under_range")) == zeros
    assert column(outcome, "time") == sorted(column(outcome, "time"))
    assert "hides no excess" not in outcome.err
    assert max(column(cli("readings", path, "--means", "--format", "json"), "maximum_v_m")) == largest


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\r\n"), ("utf-8", "\r"), ("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n")],
)
def test_a_log_is_known_by_its_content_in_any_encoding(listed, kind, encoding, line_end):
    outcome = listed(LOGS[kind].replace("\r", "").replace("\n", line_end) + "\0" * 50, encoding=encoding)
    assert [(s["total_v_m"], s["latitude"], s["longitude"]) for s in outcome.json] == [(13, 53.9, 27.56)] * 10
    assert outcome.json[0]["time"] == "2025-03-04T12:00:00" + ("" if kind == "expom" else "+03:00")
    assert "warning" not in outcome.err


def test_a_file_that_is_no_log_or_has_no_sample_is_refused(listed):
    assert "is not a log of" in listed("site,point,reading_1\nS1,P1,3\n", status=1).err
    assert "is not a log of" in listed("", status=1).err
    for empty in (narda(), monitem(), expom()):
        assert "has no samples" in listed(empty, status=1).err


def test_the_table_and_the_csv_have_whole_positions_and_the_bands(cli, tmp_path):
    path = write_log(tmp_path, expom(expom_row(NOON, (3, 4, 12, 0.0019), ("2", "2030.0060S", "05415.0000W"))))
    assert cli("readings", path).out.splitlines()[2].split()[1:6] == ["-20.5001", "-54.25", "13", "no", "1840"]
    [row] = csv.DictReader(cli("readings", path, "--format", "csv").out.splitlines())
    assert (row["latitude"], row["100 MHz FM Radio"], row["1750 MHz Mobile UL"]) == ("-20.5001", "3.0", "4.0")


def test_a_narda_needs_no_preamble_and_no_fix(listed):
    rows = [
        narda_row(NOON, "0.00"),
        narda_row(NOON, "0.50", rmc(NOON, None)),
        narda_row(NOON, "1.5", rmc(NOON, talker="GN")),
    ]
    for log in (narda(*rows), narda(*rows, preamble=())):
        outcome = listed(log)
        assert column(outcome, "total_v_m") == [0, 0.5, 1.5]
        assert column(outcome, "under_range") == [True, False, False]
        assert column(outcome, "latitude") == [None, None, 53.9]
    assert "lower limit 0.18 V/m" in listed(narda(*rows)).err


@pytest.mark.parametrize("zone_h", [-4, 3, 5.5])
@pytest.mark.parametrize("fixes", [(), (0, 1), (2, 3), (0, 1, 2, 3)])
def test_a_clock_that_jumps_to_utc_is_put_back_with_or_without_a_fix(listed, zone_h, fixes):
    utc = [after(n - zone_h * HOUR) for n in range(4)]
    clocks = [after(0), after(1), *utc[2:]]
    outcome = listed(narda(*(narda_row(clocks[n], 1, rmc(utc[n]) if n in fixes else "") for n in range(4))))
    offset = {-4: "-04:00", 3: "+03:00", 5.5: "+05:30"}[zone_h]
    assert column(outcome, "time") == [f"2025-03-04T12:00:0{n}{offset}" for n in range(4)]
    assert "line 8: the clock changes its time zone" in outcome.err


def test_an_hour_that_the_receiver_saw_pass_too_is_a_pause_and_no_jump(listed):
    rows = (narda_row(after(n), 1, rmc(after(n - 3 * HOUR))) for n in (0, 1, HOUR + 2, HOUR + 3))
    assert column(listed(narda(*rows)), "time")[2] == "2025-03-04T13:00:02+03:00"


def test_a_gga_time_on_the_other_side_of_midnight_still_gives_the_zone(listed):
    auckland = {"latitude": -36.85, "longitude": 174.75}
    log = monitem(monitem_row(NOON, 1, gga(after(-13 * HOUR), auckland)))
    assert column(listed(log), "time") == ["2025-03-04T12:00:00+13:00"]


def test_records_that_run_together_are_listed_by_their_strongest_and_all_count(listed):
    log = narda(narda_row(NOON, 1), narda_row(after(1), 2) + narda_row(after(2), 7) + narda_row(after(3), 1))
    outcome = listed(log)
    assert column(outcome, "total_v_m") == [1, 7]
    assert "4 records are on 2 lines" in outcome.err
    assert column(listed(log, "--every-record"), "total_v_m") == [1, 2, 7, 1]
    assert column(listed(log, "--means"), "mean_v_m") == [round(math.sqrt((1 + 4 + 49 + 1) / 4), 4)]


def test_a_position_that_is_stale_or_damaged_is_not_used(listed):
    frozen = narda(*(narda_row(after(n), 1, rmc(NOON)) for n in (0, 20, 40)))
    assert column(listed(frozen), "latitude") == [53.9, 53.9, None]
    sentences = gga(NOON), gga(NOON, quality=0), gga(NOON).replace("5354", "5254")
    outcome = listed(monitem(*(monitem_row(NOON, 1, sentence) for sentence in sentences)))
    assert column(outcome, "latitude") == [53.9, None, None]
    assert "line 10: has a damaged GPS sentence" in outcome.err
    fixes = ("1", "0000.0000X", "00000.0000Y"), ("2", "5354.0000N", "02733.6000E"), ("1", "5354.0000N", "02733.6000E")
    assert column(listed(expom(*(expom_row(NOON, (1, 1, 1, 1), fix) for fix in fixes))), "latitude") == [
        None,
        53.9,
        None,
    ]


# 10 µW/cm² is √37.7 = 6.14 V/m.
@pytest.mark.parametrize(("level", "unit"), [(10, "µW/cm²"), (0.01, "mW/cm2"), (0.1, "W/m2"), (6140, "mV/m")])
def test_other_units_come_out_as_the_field(listed, level, unit):
    for log in (monitem(monitem_row(NOON, level), unit=unit), narda(narda_row(NOON, level, unit=unit))):
        assert column(listed(log, encoding="latin-1"), "total_v_m") == [pytest.approx(6.14, abs=0.001)]


def test_a_unit_that_cannot_be_judged_is_refused(listed):
    assert "is in 'A/m'" in listed(monitem(monitem_row(NOON, 1), unit="A/m"), status=1).err
    assert "has no samples" in listed(narda(narda_row(NOON, 1, unit="A/m")), status=1).err


def test_an_expom_may_have_other_bands_and_be_saved_by_a_spreadsheet(listed):
    log = expom(
        expom_row(NOON, (3, 4)), expom_row(NOON, (0.0019, 0.0019)), bands=[("DAB", 202, 75), ("TDD", 3500, 100)]
    )
    for text in (log, log.replace("\t", ";").replace("\0", "")):
        outcome = listed(text)
        assert outcome.json[0]["bands_v_m"] == {"202 MHz DAB": 3, "3500 MHz TDD": 4}
        assert column(outcome, "under_range") == [False, True]


@pytest.mark.parametrize(
    ("kind", "sound", "damaged"),
    [
        ("narda", "MES=13.00", "MES=1\x003.00"),
        ("narda", "MES=13.00", "MES=OVR"),
        ("narda", "MES=13.00", "ES=13.00"),
        ("narda", "-->04/03/25", "-->04/13/25"),
        ("monitem", ",13.00,", ",nan,"),
        ("monitem", ",13.00,", ",13,00,"),
        ("monitem", "2025/03/04,12:00:00", "025/03/04,12:00:00"),
        ("expom", "03/04/2025", "03/34/2025"),
    ],
)
def test_a_damaged_row_is_named_and_the_rest_is_read(listed, kind, sound, damaged):
    outcome = listed(LOGS[kind].replace(sound, damaged, 1))
    assert column(outcome, "total_v_m") == [13] * 9
    assert f"line {6 if kind == 'narda' else 8}: is damaged" in outcome.err


def test_a_damaged_band_is_named_and_the_other_bands_are_read(listed):
    outcome = listed(LOGS["expom"].replace("\t12\t", "\t1#\t", 1))
    assert list(outcome.json[0]["bands_v_m"].values()) == [3, 4, None, 0.0019]
    assert "line 8: has a band with no level" in outcome.err


@pytest.mark.parametrize("kind", LOGS)
def test_a_last_line_cut_anywhere_gives_its_true_sample_or_a_warning(tmp_path, kind):
    text = LOGS[kind].partition("\n===")[0].rstrip()
    for end in range(text.rindex("\n") + 2, len(text)):
        log = read_log(write_log(tmp_path, text[:end]), report := Report())
        assert [sample.total_v_m for sample in log.samples] in ([13] * 9, [13] * 10), text[:end]
        assert {sample.longitude for sample in log.samples} <= {27.56, None}
        assert len(log.samples) == 10 or "cut short" in str(report.warnings), text[:end]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", LOGS)
def test_random_damage_gives_a_protocol_or_a_refusal(tmp_path, kind, seed):
    chance, path, rules = random.Random(seed), tmp_path / "log", loader.load()
    noise = [b"", b"\0", b"\xff", b"\r", b"\n", b"\t", b",", b";", b'"', b"9", b"0", b"-", b"e99", b".", b"9" * 5000]
    for _ in range(150):
        data = bytearray(LOGS[kind].encode())
        for _ in range(chance.choice((1, 3, 30))):
            start, source = chance.randrange(len(data)), chance.randrange(len(data))
            piece = chance.choice([*noise, chance.randbytes(3), data[source : source + 200]])
            data[start : start + chance.choice((0, 1, 1, 20))] = piece
        path.write_bytes(data)
        with suppress(Refused):
            assert is_log(path) in (True, False)
            protocol = protocol_of(read_log(path, Report()), LogDetails(site="S1", band_mhz=(0.1, 8000)), rules)
            assert all(0 < each.minutes <= 6 and math.isfinite(each.values[0]) for each in protocol.readings)
