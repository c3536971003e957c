"""The released services and routes of the console and the API still give plain dicts, with the released keys."""

from datetime import date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from tests.support.console import id_of, populate

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")


@pytest.fixture
def town(registry):
    """Aster's S1 is over the limit at HOME."""
    populate(registry)
    registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    return registry


@pytest.fixture
def visit(town):
    from daemon.access.guards import Visit

    request = SimpleNamespace(method="GET", app=SimpleNamespace(state=SimpleNamespace(engine=town.engine)))
    return Visit(
        request, 1, "someone", "operator", town.value("SELECT id FROM operator WHERE name = 'Aster'"), "Aster", False
    )


def test_listings_and_records_are_dicts(town, visit):
    from daemon.desk import editing, listings

    site_id, antenna_id = id_of(town, "site", "S1"), id_of(town, "antenna", "A1")
    with visit.reading() as connection:
        site = listings.site(connection, visit=visit, site_id=site_id)
        assert (site["code"], site["status"], site["operator_id"]) == ("S1", "violation", visit.operator_id)
        assert listings.page(connection, visit, "sites", 1, kind="ignored") == {"items": [site], "next": None}
        assert editing.held_site(connection, visit, site_id) == site
        antenna = listings.antenna(connection, visit, antenna_id)
        assert (antenna["site"], antenna["power_w"]) == ("S1", 80)
        assert listings.antennas(connection, visit, site_id=site_id) == [antenna]
        assert editing.held_antenna(connection, visit, antenna_id) == antenna
        building = listings.building(connection, visit, id_of(town, "building", "HOME"))
        assert (building["building"], building["shares"][1]["operator"]) == ("HOME", "Birch")
        [violation] = listings.rows(connection, visit, "violations", site_id=site_id)
        assert violation.keys() == {
            *("id", "site_id", "site", "operator", "building_id", "building", "address"),
            *("state", "quotient", "share", "opened_at", "role"),
        }
        assert isinstance(violation["opened_at"], datetime)
        assert listings.rows(connection, visit, "regions") == [{"region": "Північ"}]
        assert listings.rows(connection, visit, "operators") == [{"id": visit.operator_id, "name": "Aster"}]
        assert listings.overview(connection, visit)["total"]["violation"] == 1


def test_the_queue_has_each_reason_as_it_is_stored(town, visit):
    from daemon.desk import listings

    with visit.reading() as connection:
        queue = listings.queue(connection, visit, 1)
    [first] = queue["items"]
    assert queue["next"] == f"{first['urgency']}-{first['id']}"
    assert isinstance(first["due_on"], date)
    assert first["reasons"] == town.value("SELECT reasons FROM obligation WHERE id = :id", id=first["id"])


def test_maps_are_dicts(town, visit):
    from daemon.desk import listings, maps

    site_id, world = id_of(town, "site", "S1"), {"south": -90, "west": -180, "north": 90, "east": 180}
    with visit.reading() as connection:
        [cluster] = maps.clusters(connection, visit, world, 0)
        assert (cluster["sites"], cluster["members"][0]["code"]) == (1, "S1")
        zones = maps.zones(connection, listings.site(connection, visit, site_id))
        surroundings = maps.surroundings(connection, visit, site_id)
    assert (zones["type"], zones["features"][0]["properties"]["site"]) == ("FeatureCollection", "S1")
    assert (surroundings["antennas"][0]["code"], len(surroundings["zones"])) == ("A1", len(zones["features"]))


def test_a_routes_function_gives_a_dict(visit):
    from daemon.api import register, results

    assert results.read_me(visit=visit) == {"name": "someone", "role": "operator", "operator": "Aster"}
    assert [site["code"] for site in register.list_sites(visit)["items"]] == ["S1"]


def test_the_consoles_texts_are_tables():
    from daemon.console import language
    from registry_schema.models.notices import LANGUAGES

    assert LANGUAGES == ("en", "ru", "uk")
    assert language.NAMES == {"en": "English", "ru": "Русский", "uk": "Українська"}
    assert language.table("sentences")["Search"] == ["Поиск", "Пошук"]
    assert language.table("terms")["role"]["viewer"] == ["Viewer", "Наблюдатель", "Спостерігач"]
    assert language.Speaker("ru", ZoneInfo("UTC")).say("{height} m", height=2) == "2 м"


def test_the_released_listings_can_still_be_run_by_name(town, cli):
    from registry_schema.database import run

    cli("contacts", "add", "office@example.org", "--regulator")
    with town.engine.connect() as connection:
        with pytest.warns(DeprecationWarning, match="use daemon.services.listings.all_violations"):
            violations = run(connection, "listings.violations").all()
        assert ("S1", "Aster", "HOME") in [row[:3] for row in violations]
        assert [row.role for row in run(connection, "listings.contacts")] == ["regulator"]
        assert run(connection, "listings.protocols", site_id=None).all() == []
        assert {row.kind for row in run(connection, "listings.conflicts")} <= {"protection_zone"}
