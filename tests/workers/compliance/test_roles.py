"""Main causes and contributors: which role a violation has, and who is told."""

import pytest

from tests.support.builders import antenna, home, site
from tests.support.compliance import indoors, submit

# On the axis at this home's wall, each watt gives 3138.1 / 40 / 70² = 0.016.
HOME = home()


def roles(registry):
    return {row.site: row.role for row in registry.listing("violations")}


def shared_mast(registry, *powers_w, building=HOME):
    sites = [site(f"S{n}", antenna(power_w=power_w), operator=f"O{n}") for n, power_w in enumerate(powers_w, 1)]
    registry.add(sites, [building])
    registry.settle()


@pytest.mark.parametrize(
    ("powers_w", "expected"),
    [
        ((60, 16), {"S1": "main_cause", "S2": "main_cause"}),
        ((60, 14), {"S1": "main_cause", "S2": "contributor"}),
        # 0.032 is under the responsible share.
        ((80, 2), {"S1": "main_cause"}),
        # 1.12 is a sixth of the largest share, but over the limit by itself.
        ((420, 70), {"S1": "main_cause", "S2": "main_cause"}),
    ],
)
def test_a_main_cause_has_a_quarter_of_the_largest_share_or_exceeds_the_limit_alone(registry, powers_w, expected):
    shared_mast(registry, *powers_w)
    assert roles(registry) == expected
    assert registry.differences() == []


def test_a_violation_has_the_stronger_role_over_its_building(registry):
    # At the south wall S2 gives at most 0.47 beside the 3.5 of S1. At the north wall it gives 1.25.
    from_the_north = site("S2", antenna(0, 180, azimuth_deg=180, power_w=160, height_m=30))
    registry.add([site(), from_the_north], [home(box=(-10, 30, 10, 80))])
    registry.settle()
    assert roles(registry) == {"S1": "main_cause", "S2": "main_cause"}


def test_a_role_follows_a_neighbours_change_and_the_violation_stays_the_same_one(registry):
    shared_mast(registry, 60, 16)
    opened = registry.sql("SELECT id FROM violation ORDER BY id")
    registry.change("UPDATE antenna SET power_w = 100 WHERE power_w = 60")
    assert roles(registry) == {"S1": "main_cause", "S2": "contributor"}
    assert registry.sql("SELECT id FROM violation ORDER BY id") == opened
    registry.sql("UPDATE violation SET role = 'main_cause'")
    assert [difference.what for difference in registry.differences()] == ["role of site S2"]


def test_no_calculation_weakens_a_role_that_a_reading_has_shown(registry, cli, tmp_path):
    shared_mast(registry, 60, 16)
    submit(registry, cli, tmp_path, *indoors([10], 15))
    registry.change("UPDATE antenna SET power_w = 5 WHERE power_w = 16")
    assert roles(registry) == {"S1": "main_cause", "S2": "main_cause"}
    assert registry.differences() == []


def test_the_listing_the_notice_and_the_dossier_give_the_role(registry, cli, tmp_path):
    shared_mast(registry, 60, 14)
    assert [row["role"] for row in cli("violations", "--format", "json").json] == ["main_cause", "contributor"]
    notices = " ".join(cli("notices", "--full").out.split())
    assert "Site S2: violation predicted at building HOME, as a contributor" in notices
    assert "Site S1: violation predicted at building HOME, as a contributor" not in notices
    cli("dossier", "S2", "-o", page := tmp_path / "dossier.html")
    assert "Violations in which this site is a contributor and no main cause: HOME." in page.read_text()
