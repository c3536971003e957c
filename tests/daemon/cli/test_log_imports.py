"""A meter's log as a protocol: by command, through the API and in the console."""

import pytest

from tests.support.builders import at, write_csv
from tests.support.compliance import obligations_due, outdoors, violation_states
from tests.support.console import id_of
from tests.support.meter_logs import (
    DETAILS,
    after,
    expom,
    expom_row,
    gga,
    monitem,
    monitem_row,
    narda,
    narda_row,
    write_log,
)
from tests.support.prerequisites import shared

INDOORS = ("--building", "HOME", "--storey", 10)
FIELDS = {"height_m": 1.5, "certificate": "C-1", "certificate_until": "2040-12-31"}


@pytest.fixture
def noon(town):
    """Noon of tomorrow, as the meter's clock has it. The registry's is put on to that evening."""
    evening = town.value("SELECT registry_today() + interval '42 hours'")
    town.set_clock(f"{evening}+03")
    return after(-6 * 3600, evening)


@pytest.fixture
def imported(town, cli, tmp_path):
    def run(text, *options, status=0):
        outcome = cli("import", "measurements", write_log(tmp_path, text), *options, status=status)
        town.settle()
        return outcome

    return run


def steady(noon, level, minutes=6, place=None):
    """A MonitEM's log at one level, by default inside HOME. There the limit is 6.14 V/m, or 37.7 V²/m²."""
    times = [after(second, noon) for second in range(0, minutes * 60, 5)]
    return monitem(*(monitem_row(time, level, gga(after(-3 * 3600, time), place or at(0, 76))) for time in times))


def test_a_mean_over_the_limit_confirms_a_violation_where_the_log_was_taken(town, cli, noon, imported):
    imported(steady(noon, 7), *DETAILS)
    assert ("S1", "HOME", "confirmed") in [(row.site, row.building, row.state) for row in town.listing("violations")]
    [protocol] = cli("protocols", "--format", "json").json
    assert protocol["protocol"] == f"Wavecontrol MonitEM 1MT1 2WP2 {noon}"
    assert protocol["quotient"] == pytest.approx(49 / 37.7)
    assert "on file already" in imported(steady(noon, 7), *DETAILS).out
    assert town.differences() == []


def test_a_mean_over_the_limit_on_open_ground_confirms_too(town, noon, imported):
    imported(steady(noon, 7, place=at(40, 150)), *DETAILS)
    assert ("S1", "confirmed") in violation_states(town)


def test_a_short_log_confirms_only_what_six_minutes_must_have_had(town, noon, imported):
    imported(steady(noon, 8, minutes=3), *DETAILS)
    assert ("S1", "confirmed") not in violation_states(town)
    imported(steady(noon, 9, minutes=3), *DETAILS)
    assert ("S1", "confirmed") in violation_states(town)


def test_a_log_clears_no_building_and_closes_no_duty(town, noon, imported):
    town.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    before = violation_states(town), obligations_due(town)
    assert all(before)
    town.set_clock(f"{after(2 * 86_400, noon)}+03")
    for storey in range(1, 13):
        imported(steady(after(86_400, noon), 0.5), *DETAILS, "--building", "HOME", "--storey", storey)
    assert (violation_states(town), obligations_due(town)) == before


def test_a_phone_beside_the_meter_is_no_violation_and_a_downlink_is(town, noon, imported):
    for levels, is_over in (((0.1, 15, 1, 15), False), ((0.1, 0.1, 7, 0.1), True)):
        imported(expom(*(expom_row(after(n * 5, noon), levels) for n in range(72))), *DETAILS, *INDOORS)
        assert (("S1", "confirmed") in violation_states(town)) == is_over


def test_the_error_names_each_option_that_is_missing_or_wrong(town, cli, noon, imported, tmp_path):
    log = narda(narda_row(noon, 1))
    assert "give --site, --height, --certificate, --certificate-until, --band;" in imported(log, status=1).err
    for options, cause in (
        (("--storey", 2), "give --building"),
        (("--latitude", 53), "give --longitude"),
        (("--height", "nan"), "--height is out of range"),
        (("--band", "8000-1"), "is not a band"),
        (("--site", "S2"), "there is no site 'S2'"),
    ):
        assert cause in imported(log, *DETAILS, "--band", "0.1-8000", *options, status=1).err
    table = write_csv(tmp_path / "table.csv", outdoors())
    assert "--site is for a meter's log" in cli("import", "measurements", table, *DETAILS, status=1).err
    assert "has no position" in imported(log, *DETAILS, "--band", "0.1-8000", "--dry-run").err
    assert town.value("SELECT count(*) FROM protocol") == 0


def test_the_real_logs_can_be_imported(town, cli):
    logs = sorted(shared("data/meters").iterdir())
    cli("import", "measurements", *logs, *DETAILS, "--band", "0.1-8000")
    maxima = (
        "SELECT max((r -> 'maximum')::float8) FROM protocol, jsonb_array_elements(readings) r WHERE code !~ 'ExpoM'"
    )
    assert sorted(town.sql(f"{maxima} GROUP BY id")) == [(1.25,), (1.85,), (9.53,)]
    assert town.value("SELECT count(*) FROM protocol") == 4


def test_the_api_takes_a_log_with_its_details(clients, noon):
    town, api, upload = clients.registry, clients.api("regulator"), {"file": ("log.csv", steady(noon, 7))}
    assert "give site_id, height_m, certificate, certificate_until" in api.post("/protocols", files=upload).text
    reply = api.post("/protocols", files=upload, params=FIELDS | {"site_id": id_of(town, "site", "S1")})
    assert reply.json()["result"]["protocols"][0]["quotient"] == pytest.approx(49 / 37.7)
    town.settle()
    assert ("S1", "confirmed") in violation_states(town)


def test_the_console_takes_a_log_with_the_other_fields_left_empty(clients, noon):
    town, browser = clients.registry, clients.browser("regulator")
    page = f"/sites/{id_of(town, 'site', 'S1')}"
    empty = dict.fromkeys((*FIELDS, "band_mhz", "building", "storey", "latitude", "longitude"), "")
    assert all(f'name="{name}"' in browser.get(page).text for name in empty)
    upload = {"file": ("log.txt", steady(noon, 7))}
    assert "give height_m, certificate" in browser.post(f"{page}/protocols", files=upload, data=empty).text
    assert "MonitEM" in browser.post(f"{page}/protocols", files=upload, data=empty | FIELDS).text
    town.settle()
    assert ("S1", "confirmed") in violation_states(town)
