"""A truncated list dismantles nothing until that is confirmed: by the command, the API or the console."""

import re

import pytest

from tests.support.builders import home, row, write_csv

DISMANTLED = "SELECT count(*) FROM antenna WHERE status = 'dismantled'"


def network(sites=10, codes="AB", east_m=0, prefix="N"):
    """The rows of sites that are 3 km apart, and far from any building."""
    return [
        row(20_000 + 3000 * number + east_m, site=f"{prefix}{number}", antenna=code, azimuth_deg=120 * sector)
        for number in range(sites)
        for sector, code in enumerate(codes)
    ]


@pytest.fixture
def replace(registry, cli, tmp_path):
    def replace(rows, *flags, status=0):
        path = write_csv(tmp_path / "nightly.csv", *rows)
        return cli("import", "antennas", path, "--operator", "Aster", "--replace", *flags, status=status)

    return replace


def test_a_truncated_file_is_refused_until_the_number_is_confirmed(replace, registry):
    replace(network())
    events, truncated = registry.value("SELECT count(*) FROM change_event"), network()[:15]
    refusal = replace(truncated, status=1).err
    assert "lose 5 of its 20 on the air, which is more than 10 %, at sites N7, N8, N9." in refusal
    assert "--confirm-dismantling 5" in refusal
    for other in ("4", "6"):
        replace(truncated, "--confirm-dismantling", other, status=1)
    assert registry.value("SELECT count(*) FROM change_event") == events
    assert "5 dismantled" in replace(truncated, "--confirm-dismantling", "5").out
    assert registry.value(DISMANTLED) == 5


def test_a_dry_run_warns_of_the_refusal_and_lists_what_would_go(replace, registry):
    replace(network())
    outcome = replace(network()[:17], "--dry-run")
    assert re.search("warning: the replacement would be refused: .*N8, N9.*--confirm-dismantling 3", outcome.err)
    assert re.findall("dismantle antenna (.*)", outcome.out) == ["N8/B", "N9/A", "N9/B"]
    assert registry.value(DISMANTLED) == 0


@pytest.mark.parametrize(
    ("kept", "percent", "status"),
    [(18, None, 0), (17, None, 1), (15, "25", 0), (14, "25", 1), (19, "0", 1), (20, "0", 0), (1, "nan", 2)],
)
def test_the_share_is_a_tenth_unless_another_is_stated(replace, kept, percent, status):
    replace(network())
    replace(network()[:kept], *(["--max-dismantled-percent", percent] if percent else []), status=status)


@pytest.mark.parametrize(("codes", "lost", "status"), [("ABC", 1, 0), ("ABC", 2, 1), ("A", 1, 1)])
def test_a_small_operator_may_drop_one_antenna_but_no_site(replace, codes, lost, status):
    replace(network(2, codes))
    replace(network(2, codes)[:-lost], status=status)


def test_the_share_is_of_the_operators_own_antennas_that_were_on_the_air(replace, cli, tmp_path):
    others = [cells | {"operator": "Birch"} for cells in network(20, east_m=500, prefix="B")]
    cli("import", "antennas", write_csv(tmp_path / "others.csv", *others))
    planned = [cells | {"status": "planned"} for cells in network(codes="XYZ")]
    replace(network() + planned)
    added = network(20, east_m=1000, prefix="NEW")
    assert "lose 4 of its 20" in replace(network()[:16] + planned + added, status=1).err
    assert "30 dismantled" in replace(network()).out


@pytest.mark.parametrize("recoded", [network(codes="CD"), network(prefix="M"), network(codes="CD", east_m=2)])
def test_an_antenna_that_comes_back_under_another_code_is_no_loss(replace, recoded):
    replace(network())
    assert "20 dismantled" in replace(recoded).out
    assert "20 dismantled" in replace(network()).out


@pytest.mark.parametrize(
    ("recoded", "lost"),
    [
        (network(codes="C"), 10),
        (network(codes="CD", east_m=50), 20),
        ([cells | {"status": "planned"} for cells in network(codes="CD")], 20),
    ],
)
def test_only_one_that_is_on_the_air_at_its_place_stands_for_an_antenna(replace, recoded, lost):
    replace(network())
    assert f"lose {lost} of its 20" in replace(recoded, status=1).err


def test_a_site_with_an_open_violation_loses_nothing_unconfirmed_whatever_the_share(replace, registry):
    replace([*network(), row(power_w=80)])
    registry.add(buildings=[home()])
    registry.settle()
    assert registry.statuses()["S1"] == "violation"
    refusal = replace(network(), "--max-dismantled-percent", "100", status=1).err
    assert "it would dismantle 1 antenna. Antennas would go where a violation is open, at site S1." in refusal
    replace([*network()[:-1], row(power_w=80)])
    assert "1 dismantled" in replace(network()[:-1], "--confirm-dismantling", "1").out


@pytest.fixture
def truncated(town, replace, tmp_path):
    """An upload of Aster's list that lacks the last 6 of its 21 antennas."""
    whole = [cells | {"operator": "Aster"} for cells in (row(), *network())]
    replace(whole)
    return {"file": ("nightly.csv", write_csv(tmp_path / "cut.csv", *whole[:15]).read_bytes())}


@pytest.mark.parametrize("role", ["operator", "regulator"])
@pytest.mark.parametrize("release", [{"confirm_dismantling": 6}, {"max_dismantled_percent": 30}])
def test_the_api_has_the_same_brake(clients, truncated, role, release):
    api, options = clients.api(role), {"kind": "antennas", "replace": True}
    result = api.post("/imports", params=options | {"dry_run": True}, files=truncated).json()["result"]
    assert (result["brake"]["dismantled"], result["brake"]["sites"]) == (6, ["N7", "N8", "N9"])
    assert "confirm_dismantling=6" in result["warnings"][0]
    refusal = api.post("/imports", params=options, files=truncated)
    assert (refusal.status_code, "confirm_dismantling=6" in refusal.json()["detail"]) == (422, True)
    assert clients.registry.value(DISMANTLED) == 0
    assert api.post("/imports", params=options | release, files=truncated).status_code == 200
    assert clients.registry.value(DISMANTLED) == 6


@pytest.mark.parametrize(("is_ticked", "answer", "gone"), [(False, "is refused", 0), (True, "is imported", 6)])
def test_the_console_asks_for_a_box_to_be_ticked(clients, truncated, is_ticked, answer, gone):
    browser = clients.browser("operator")
    dry_run = browser.post("/imports", data={"replace": "true"}, files=truncated)
    assert "sites N7, N8, N9" in dry_run.text
    box = dict(re.findall(r'type="checkbox" name="(\w+)" value="(\w+)"', dry_run.text))
    assert box == {"confirm_dismantling": "6"}
    assert answer in browser.post(f"{dry_run.url.path}/confirmation", data=box if is_ticked else {}).text
    assert clients.registry.value(DISMANTLED) == gone
