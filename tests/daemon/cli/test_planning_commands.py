"""What-if, remedy, headroom and explain, as a user types them."""

import pytest

from tests.support.builders import PEAK, antenna, at, home, row, site, write_buildings, write_csv


@pytest.fixture
def at_80_watts(registry):
    registry.add([site("MINSK-1", antenna(code="NORTH", power_w=80), operator="One")], [home()])
    registry.settle()
    return registry


def test_applying_any_remedy_closes_the_violation(at_80_watts, cli):
    [found] = cli("remedy", "MINSK-1", "--format", "json").json
    edits = {remedy["kind"]: remedy["changes"] for remedy in found["remedies"]}
    assert list(edits) == ["power", "tilt", "azimuth", "height"]
    assert edits["power"][0]["after"] == pytest.approx(62.4, rel=0.01)
    assert "62.4" in cli("remedy", "MINSK-1").out
    for remedy in [*found["remedies"], found["proving_power"]]:
        [edit] = remedy["changes"]
        at_80_watts.change(f"UPDATE antenna SET {edit['field']} = :value", value=edit["after"])
        # The least change leaves the quotient at the limit, and so the worst case over it.
        assert remedy["proves_compliance"] == (remedy is found["proving_power"])
        assert at_80_watts.statuses() == {"MINSK-1": "compliant" if remedy["proves_compliance"] else "not_proven"}
        at_80_watts.change(f"UPDATE antenna SET {edit['field']} = :value", value=edit["before"])
        assert at_80_watts.statuses() == {"MINSK-1": "violation"}


def test_a_site_that_cannot_cure_it_alone_is_told_who_else_must_act(at_80_watts, cli):
    at_80_watts.add([site("MINSK-2", antenna(power_w=80), operator="Two")])
    at_80_watts.settle()
    out = cli("remedy", "MINSK-1").out
    assert "alone cannot cure HOME: with it switched off the quotient is still 1.281, from MINSK-2 (Two 1.281)" in out
    assert "One 1.28 → 0.50, Two 1.28 → 0.50" in out


def test_variants_are_ranked_whether_files_or_changes(at_80_watts, cli, tmp_path):
    weaker = write_csv(tmp_path / "weaker.csv", row(site="MINSK-1", antenna="NORTH", power_w=20))
    tower = write_buildings(tmp_path / "tower.geojson", home("TOWER", (-10, 40, 10, 50)))
    arguments = "what-if", tower, weaker, "--variant", "MINSK-1/*.power_w=70; MINSK-1/NORTH.downtilt_deg=1"
    found = cli(*arguments, "--format", "json").json
    assert [(each["rank"], each["newly_over"], each["newly_under"]) for each in found] == [
        (1, 0, 1),
        (2, 0, 0),
        (3, 1, 0),
    ]
    assert found[0]["variant"] == str(weaker)
    assert "goes over the limit" in cli(*arguments).out
    assert "1 → 0" in cli("what-if", "--rules", "ua-2021").out


def test_headroom_and_explain_print_the_figures_of_the_hand_calculation(at_80_watts, cli):
    assert cli("headroom", "MINSK-1", "--format", "json").json[0]["max_w"] == 62.4
    assert cli("headroom", "--building", "HOME", "--format", "json").json[0]["max_storeys"] == 9
    assert "Quotient 1.281" in cli("explain", "HOME").out
    point = "{latitude},{longitude},30".format(**at(0, 100))
    [found] = cli("explain", "--point", point, "--format", "json").json
    assert found["antennas"][0]["share"] == pytest.approx(2 * PEAK / 100**2, rel=1e-3)
    assert len(cli("explain", "HOME", "--storeys", "--format", "json").json) == 12


def test_a_wrong_name_or_value_is_refused_with_its_cause(at_80_watts, cli):
    for arguments, message in {
        ("what-if", "--change", "MINSK1/NORTH.power_w=1"): "there is no site 'MINSK1' (did you mean 'MINSK-1'?)",
        ("what-if", "--change", "MINSK-1/NORT.power_w=1"): "no antenna 'NORT' (did you mean 'NORTH'?)",
        ("what-if", "--change", "MINSK-1/NORTH.power=1"): "no field 'power' (did you mean 'power_w'?)",
        ("what-if", "--change", "MINSK-1.power_w=1"): "power_w is a field of an antenna",
        ("what-if", "--change", "MINSK-1/NORTH.power_w=-1"): "power_w: -1 is out of range",
        ("what-if", "--change", "MINSK-1/NORTH.gain_dbi="): "power_w needs gain_dbi or a pattern",
        ("what-if", "--change", "more power"): "write it as SITE/ANTENNA.power_w=80",
        ("remedy", "MINSK1"): "did you mean 'MINSK-1'?",
        ("remedy", "MINSK-1", "--margin", "10"): "the margin is a fraction",
        ("headroom", "MINSK-1/NORT"): "did you mean 'NORTH'?",
        ("explain", "HOMES"): "did you mean 'HOME'?",
        ("explain", "--point", "95,27,2"): "latitude must be from -90 to 90",
    }.items():
        assert message in cli(*arguments, status=1).err
