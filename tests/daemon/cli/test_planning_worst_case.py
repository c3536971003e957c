"""The worst case and planned antennas in what-if, remedy, headroom and explain, as a user types them."""

import pytest

from tests.support.builders import PEAK, antenna, at, home, row, site, write_buildings, write_csv, write_msi

HOUSE = home("HOUSE", (-10, 37.5, 10, 50))
LOW_HOME = home(box=(-10, 50, 10, 62), height_m=18.0)
# The lower end of the line is 11.5 m above the low home's roof.
IN_THE_BEAM = PEAK / (50**2 + 11.5**2)


def settled(registry, sites, buildings):
    registry.add(sites, buildings)
    registry.settle()
    return registry


def what_if(cli, *changes):
    arguments = [word for c in changes for word in (("--change", c) if isinstance(c, str) else (c,))]
    return cli("what-if", *arguments, "--format", "json").json[0]


def statuses_after(outcome):
    return {each["site"]: each["after"]["reason"] or each["after"]["status"] for each in outcome["sites"]}


@pytest.fixture
def no_tilt(registry):
    return settled(registry, [site("S1", antenna(downtilt_deg=None, length_m=1.0))], [LOW_HOME])


def test_a_planned_antenna_that_is_raised_is_judged_as_on_the_air(registry, cli):
    settled(registry, [site("S1", antenna(power_w=5, status="planned"))], [HOUSE])
    outcome = what_if(cli, "S1/A1.power_w=400")
    [building] = outcome["buildings"]
    assert [building[side]["quotient"] for side in ("before", "after")] == pytest.approx([0.279, 22.3], rel=2e-3)
    assert building["after"]["quotient_without_planned"] == 0
    assert building["after"]["conflicts"] == [{"site": "S1", "kind": "planned_antenna"}]
    assert (outcome["newly_over"], statuses_after(outcome)) == (1, {"S1": "violation"})
    assert outcome["sites"][0]["before"]["reason"] == "not_on_air"
    assert outcome["planned_antennas"] == [{"site": "S1", "antenna": "A1"}]
    assert "Planned antennas are taken as on the air: S1/A1" in cli("what-if", "--change", "S1/A1.power_w=400").out
    [as_registered] = cli("what-if", "--change", "S1/A1.power_w=400", "--without-planned", "--format", "json").json
    assert (as_registered["newly_over"], as_registered["counts_planned"]) == (0, False)


def test_a_planned_antenna_that_goes_on_the_air_was_off_before(registry, cli):
    settled(registry, [site("S1", antenna(status="planned"))], [HOUSE])
    [building] = what_if(cli, "S1/A1.status=active")["buildings"]
    assert (building["before"]["quotient"], building["crossing"]) == (0, "over")


def test_a_new_planned_site_and_a_neighbours_plans_count(registry, cli, tmp_path):
    settled(registry, [site(), site("S2", antenna(power_w=15, status="planned"))], [home()])
    added = what_if(cli, write_csv(tmp_path / "new.csv", row(site="NEW", power_w=15, status="planned")))
    assert added["worst_quotient"] == pytest.approx(70 / 40 * PEAK / 70**2, rel=2e-3)
    assert statuses_after(added) == {"NEW": "violation", "S1": "violation", "S2": "violation"}
    assert statuses_after(what_if(cli, "S1/A1.power_w=50"))["S1"] == "violation"
    assert statuses_after(what_if(cli, "S1/A1.power_w=41")) == {"S1": "compliant"}


def test_an_excess_that_plans_would_bring_anyway_does_not_hide_one_today(registry, cli):
    settled(registry, [site(), site("S2", antenna(power_w=80, status="planned"))], [home()])
    assert [what_if(cli, f"S1/A1.power_w={watts}")["newly_over"] for watts in (41, 80)] == [0, 1]


def test_a_planned_building_is_judged_as_built_with_planned_antennas_on_the_air(registry, cli, tmp_path):
    settled(registry, [site("S1", antenna(status="planned"))], [home()])
    path = write_buildings(tmp_path / "plan.geojson", home("PLAN", (-10, 40, 10, 50), status="planned"))
    outcome = what_if(cli, path)
    assert (outcome["newly_over"], outcome["worst_quotient"]) == (1, pytest.approx(PEAK / 40**2, rel=2e-3))
    assert "Planned buildings that would be over the limit once built: PLAN" in cli("what-if", path).out


def test_a_what_if_shows_that_a_tilt_settles_a_doubt(no_tilt, cli):
    outcome = what_if(cli, "S1/A1.downtilt_deg=0")
    before, after = (outcome["buildings"][0][side] for side in ("before", "after"))
    assert before["worst_case"] == pytest.approx(IN_THE_BEAM + 0.02, rel=0.01)
    assert (before["doubts"][0]["kind"], before["unproven"], after["unproven"]) == ("tilt", ["S1"], [])
    assert (outcome["newly_proven"], outcome["sites"][0]["before"]["reason"]) == (1, "not_proven")
    assert statuses_after(outcome) == {"S1": "compliant"}
    assert "would be proven" in cli("what-if", "--change", "S1/A1.downtilt_deg=0").out


def test_a_what_if_shows_that_a_pattern_file_settles_a_doubt(registry, cli, tmp_path):
    # The side lobes give 0.13 at 20 dB down, and ten times that at 10 dB.
    settled(registry, [site("S1", antenna(power_w=100))], [home(box=(-5, 20, 5, 30), height_m=15.0)])
    cli("import", "patterns", write_msi(tmp_path / "panel.msi"))
    registry.settle()
    assert registry.statuses() == {"S1": "not_proven"}
    assert statuses_after(what_if(cli, "S1/A1.pattern=panel.msi")) == {"S1": "compliant"}


def test_a_what_if_shows_what_each_roof_would_settle(registry, cli):
    settled(registry, [site("S1", antenna(sidelobe_db=20))], [home(box=(-5, -5, 5, 5), height_m=27.0)])
    assert registry.statuses() == {"S1": "not_proven"}
    assert statuses_after(what_if(cli, "HOME.roof=concrete")) == {"S1": "compliant"}
    assert statuses_after(what_if(cli, "HOME.roof=tiles")) == {"S1": "violation"}
    assert statuses_after(what_if(cli, "HOME.height_m=3")) == {"S1": "compliant"}
    assert "roof: " in cli("what-if", "--change", "HOME.roof=cheese", status=1).err
    assert "did you mean 'HOME'" in cli("what-if", "--change", "HOMES.roof=metal", status=1).err


def test_a_site_out_of_reach_can_tip_a_worst_case_over(registry, cli):
    # S1 gives 0.977, and the margin 0.02. S2 reaches 560 m, and gives 0.008 from 630 m.
    far = site("S2", antenna(0, 712, azimuth_deg=180, power_w=1))
    settled(registry, [site("S1", antenna(power_w=61)), far], [home()])
    assert registry.statuses()["S1"] == "compliant"
    assert statuses_after(what_if(cli, "S2/A1.power_w=40"))["S1"] == "not_proven"


def test_a_remedy_says_whether_it_proves_compliance(registry, cli):
    settled(registry, [site("S1", antenna(power_w=80))], [home()])
    [report] = cli("remedy", "S1", "--format", "json").json
    power, proving = report["remedies"][0], report["proving_power"]
    # At 62.4 W the quotient is 0.999, and the worst case has its margin of 0.02 on top.
    assert (power["proves_compliance"], power["reason"]) == (False, "not_proven")
    assert power["unproven"][0]["worst_case"] == pytest.approx(1.019, abs=0.002)
    assert (proving["proves_compliance"], proving["changes"][0]["after"]) == (True, 61.2)
    out = cli("remedy", "S1").out
    assert "It only ends the predicted violation: the site would be unknown (not_proven)." in out
    assert "It proves compliance." in out
    [with_margin] = cli("remedy", "S1", "--margin", "0.1", "--format", "json").json
    assert (with_margin["remedies"][0]["proves_compliance"], with_margin["proving_power"]) == (True, None)


def test_a_remedy_proves_nothing_beside_a_site_that_cannot_be_computed(registry, cli):
    broken = site("S2", antenna(100, 0, frequency_mhz=400_000))
    settled(registry, [site("S1", antenna(power_w=80)), broken], [home()])
    power = cli("remedy", "S1", "--margin", "0.1", "--format", "json").json[0]["remedies"][0]
    assert (power["proves_compliance"], power["reason"], power["unproven"]) == (False, "neighbour_incomputable", [])


def test_a_remedy_names_the_sites_that_it_leaves_unproven(registry, cli):
    other = site("S2", antenna(300, 0, downtilt_deg=None))
    settled(registry, [site("S1", antenna(power_w=80)), other], [home(), home("LOW", (290, 50, 310, 62), 18.0)])
    power = cli("remedy", "S1", "--margin", "0.1", "--format", "json").json[0]["remedies"][0]
    assert (power["proves_compliance"], power["unproven_sites"]) == (True, ["S2"])


def test_a_site_that_is_not_proven_is_told_the_datum_and_the_power_that_would_prove_it(no_tilt, cli):
    [report] = cli("remedy", "S1", "--format", "json").json
    assert (report["violations"], report["unproven"][0]["doubts"][0]["settled_by"]) == ([], "tilt")
    [edit] = report["proving_power"]["changes"]
    assert edit["after"] == pytest.approx(40 * 0.98 / IN_THE_BEAM, rel=0.01)
    assert "the antenna’s tilt" in cli("remedy", "S1").out
    assert cli("headroom", "S1", "--format", "json").json[0]["worst_case_max_w"] == edit["after"]
    no_tilt.change("UPDATE antenna SET power_w = :watts", watts=edit["after"])
    assert no_tilt.statuses() == {"S1": "compliant"}


def test_a_tilt_that_is_not_stated_can_be_remedied_and_printed(registry, cli):
    settled(registry, [site("S1", antenna(power_w=80, downtilt_deg=None, status="planned"))], [home()])
    [report] = cli("remedy", "S1", "--format", "json").json
    [[edit]] = [remedy["changes"] for remedy in report["remedies"] if remedy["kind"] == "tilt"]
    assert (edit["field"], edit["before"], report["counts_planned"]) == ("downtilt_deg", None, True)
    assert "not stated" in cli("remedy", "S1").out
    assert "planned antennas are taken as on the air" in cli("headroom", "S1").out


def test_explain_gives_the_worst_case_with_its_doubts(no_tilt, cli):
    for arguments in (["HOME"], ["--point", "{latitude},{longitude},18".format(**at(0, 50))]):
        out = cli("explain", *arguments).out
        assert "Worst case 1." in out
        assert "the antenna’s tilt" in out
    assert "tilt at S1" in cli("explain", "HOME", "--storeys").out
    assert "S1" not in cli("explain", "HOME", "--storeys", "--as-operator", "Other", "--format", "json").out
