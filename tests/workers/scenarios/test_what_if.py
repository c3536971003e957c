"""A what-if says what the daemon stores when the change is really made."""

import random
from dataclasses import replace

import pytest
import shapely

from exposure.model.errors import Refused
from exposure.planning.proposals import Proposal
from exposure.planning.shares import OperatorShare
from exposure.regulations import loader
from readers.files.errors import Report
from registry_schema import records, settings
from registry_schema.database import repeatable_read
from registry_schema.importing import imports, loading
from registry_schema.importing.antennas import import_antennas
from tests.support.builders import PEAK, antenna, home, in_metres, row, site, write_buildings, write_csv
from workers.compliance import obligations
from workers.scenarios import proposal_builder
from workers.scenarios.what_if import Options, outcomes

_VALUES = {
    "power_w": (5, 25, 90, 200),
    "azimuth_deg": (0, 100, 200, 300),
    "downtilt_deg": (0, 6, 20),
    "height_m": (9, 21, 33),
    "status": ("active", "planned", "dismantled"),
    "frequency_mhz": (900, 400_000),
}


def what_if(registry, *changes, rules=None, **options):
    with repeatable_read(registry.engine) as connection:
        proposal = Proposal("test", rules=rules)
        for change in changes:
            if isinstance(change, str):
                proposal = proposal_builder.with_change(connection, proposal, change)
            else:
                proposal = proposal_builder.with_file(connection, proposal, change, Report())
        return outcomes(connection, [proposal], Options(actor="tester", **options))[0]


def stored(registry):
    with registry.engine.connect() as connection:
        codes = {key: record.code for key, record in records.sites(connection).items()}
        zones = {(codes[key], z.kind): z.shape for key in codes for z in records.zones(connection, key)}
        open_obligations = {
            (codes[key], kind): obligation for (key, kind), obligation in obligations.stored(connection).items()
        }
    return {
        "statuses": registry.statuses(),
        "quotients": {each.building: each.quotient for each in registry.listing("buildings")},
        "violations": {(each.site, each.building) for each in registry.listing("violations")},
        "conflicts": {(c.site, c.building, c.kind) for c in registry.listing("conflicts") if c.quotient},
        "zones": {key: shape for key, shape in zones.items() if key[1] in ("protection", "outline")},
        "obligations": {
            key: (obligation.due_on, _triggers(obligation.reasons)) for key, obligation in open_obligations.items()
        },
    }


def _triggers(reasons):
    return sorted((r.trigger, r.due_on, r.antenna or "", r.building or "") for r in reasons)


def assert_comes_true(outcome, before, after):
    """What the outcome leaves out must be as it was."""
    statuses = {each.site: each.after.reason or each.after.status for each in outcome.sites}
    assert before["statuses"] | statuses == after["statuses"]
    listed = {each.building: each.after for each in outcome.buildings}
    for code, quotient in after["quotients"].items():
        if code in listed:
            assert listed[code].quotient == pytest.approx(quotient, rel=1e-6, abs=1e-9)
        else:
            assert abs(before["quotients"][code] - quotient) < 0.02
    judged = {code: side for code, side in listed.items() if side}
    assert judged.keys() <= after["quotients"].keys()
    violations = {(name, code) for code, side in judged.items() for name in side.violations}
    assert {pair for pair in before["violations"] if pair[1] not in listed} | violations == after["violations"]
    conflicts = {(c.site, code, c.kind) for code, side in judged.items() for c in side.conflicts}
    assert {each for each in before["conflicts"] if each[1] not in listed} | conflicts == after["conflicts"]
    zones = before["zones"] | {
        (z.site, z.kind): z.after and shapely.geometry.shape(z.after.geometry) for z in outcome.zones
    }
    assert {key: shape for key, shape in zones.items() if shape} == after["zones"]
    projected = {(d.site, d.kind): (d.due_after, _triggers(d.reasons)) for d in outcome.obligations}
    assert {
        key: obligation for key, obligation in (before["obligations"] | projected).items() if obligation[0]
    } == after["obligations"]


@pytest.mark.parametrize("seed", range(4))
def test_a_what_if_equals_what_is_stored_once_the_change_is_made(registry, seed, tmp_path, monkeypatch):
    # The registry keeps zones that a neighbour moves by less than their accuracy. Drawn again, they must match exactly.
    monkeypatch.setattr("workers.pipeline.site_jobs.zones_still_hold", lambda *inputs: False)
    chance = random.Random(seed)

    def place(spread=110):
        return chance.choice([0, 0, 0, 1600]) + chance.uniform(-spread, spread), chance.uniform(-spread, spread)

    def building(code, **values):
        east, north = place()
        return home(code, (east, north, east + 22, north + 14), chance.choice([0, 12, 36, 60]), **values)

    sites = [
        site(
            f"S{n}",
            *(antenna(*mast, f"A{k}", azimuth_deg=chance.uniform(0, 360)) for k in (1, 2)),
            operator=f"O{n % 2}",
        )
        for n, mast in enumerate(place() for _ in range(3))
    ]
    registry.add(sites, [building(f"B{n}") for n in range(14)])
    registry.settle()
    seen = set()
    for step in range(8):
        before, kind = stored(registry), chance.choice(["edit", "edit", "edit", "antennas", "buildings", "background"])
        code, name, column = f"S{chance.randrange(3)}", f"A{chance.choice((1, 2))}", chance.choice(list(_VALUES))
        value, path = chance.choice(_VALUES[column]), tmp_path / f"{step}.{'csv' if kind == 'antennas' else 'geojson'}"
        if kind == "antennas":
            write_csv(path, row(*place(), site=f"S{chance.randrange(5)}", antenna=name, **{column: value}))
        elif kind == "buildings":
            status, use = chance.choice(["existing", "planned", "demolished"]), chance.choice([None, None, "garage"])
            write_buildings(path, building(f"B{chance.randrange(20)}", status=status, use=use))
        change = {"edit": f"{code}/{name}.{column}={value}", "background": f"{code}.background=0.4"}.get(kind, path)
        outcome = what_if(registry, change, all_zones=True, shapes=True, planned_on_air=False)
        assert stored(registry) == before
        if kind == "edit":
            where = "code = :name AND site_id = (SELECT id FROM site WHERE code = :code)"
            registry.sql(f"UPDATE antenna SET {column} = :value WHERE {where}", value=value, name=name, code=code)
        elif kind == "background":
            registry.sql("UPDATE site SET background = 0.4 WHERE code = :code", code=code)
        else:
            with registry.engine.begin() as connection:
                importer = import_antennas if kind == "antennas" else imports.import_buildings
                importer(connection, [path], imports.ImportOptions(actor="tester"), Report())
        registry.settle()
        assert_comes_true(outcome, before, stored(registry))
        seen.update(part for part in ("buildings", "zones", "obligations") if getattr(outcome, part))
    assert seen == {"buildings", "zones", "obligations"}


@pytest.fixture
def street(registry):
    sites = [
        site("S1", operator="One", region="North"),
        site("S2", antenna(0, 500, "SECRET", azimuth_deg=180), operator="Two", region="South"),
    ]
    registry.add(sites, [home()])
    registry.settle()
    return registry


def test_more_power_is_projected_as_a_violation_a_longer_zone_and_two_obligations(street):
    events, outcome = (
        street.value("SELECT count(*) FROM change_event"),
        what_if(street, "S1/A1.power_w=80", shapes=True),
    )
    [building] = outcome.buildings
    assert (building.crossing, outcome.newly_over) == ("over", 1)
    assert building.before.quotient == pytest.approx(PEAK / 70**2 + PEAK / 430**2, rel=2e-3)
    assert building.after.shares[0] == OperatorShare("One", pytest.approx(2 * PEAK / 70**2, rel=2e-3))
    [outline] = [zone for zone in outcome.zones if zone.site == "S1"]
    assert 79.2 < in_metres(shapely.geometry.shape(outline.after.geometry)).bounds[3] < 84
    assert [(obligation.site, obligation.kind) for obligation in outcome.obligations] == [
        ("S1", "measurement"),
        ("S1", "re-evaluation"),
    ]
    assert street.value("SELECT count(*) FROM change_event") == events


def test_a_change_that_is_not_assessed_yet_is_counted(street):
    street.add([site("S3", antenna(0, 140, azimuth_deg=180))])
    outcome = what_if(street, "S1/A1.power_w=41")
    assert outcome.buildings[0].before.quotient > PEAK / 58**2
    assert outcome.sites[0].after.status == "violation"


def test_another_rule_set_is_reported_by_region_and_operator_and_comes_true(street):
    rules, before = loader.load("ua-2013"), stored(street)
    outcome = what_if(street, rules=rules, all_zones=True, shapes=True)
    assert [(r.region, r.violation_before, r.violation_after) for r in outcome.totals.region] == [
        ("North", 0, 1),
        ("South", 0, 1),
    ]
    assert [r.operator for r in outcome.totals.operator] == ["One", "Two"]
    with street.engine.begin() as connection:
        loading.set_actor(connection, "tester")
        settings.use_rules(connection, rules)
    street.settle()
    assert_comes_true(outcome, before, stored(street))


def test_what_cannot_be_computed_is_unknown_and_ranks_last(street):
    with repeatable_read(street.engine) as connection:
        changes = ("S1/A1.frequency_mhz=400000", "S1/A1.power_w=80", "S1/A1.power_w=20")
        ranked = outcomes(
            connection, [proposal_builder.with_change(connection, Proposal(c), c) for c in changes], Options()
        )
    assert [outcome.rank for outcome in ranked] == [3, 2, 1]
    assert ranked[0].sites[0].after.reason == "incomputable"


def test_a_new_building_is_projected_to_oblige_a_site_that_cannot_be_computed(street, tmp_path):
    street.change("UPDATE antenna SET frequency_mhz = 400000 WHERE code = 'A1'")
    before, tower = stored(street), home("TOWER", (-10, -150, 10, -140))
    outcome = what_if(street, write_buildings(tmp_path / "tower.geojson", tower), all_zones=True, shapes=True)
    assert [obligation.site for obligation in outcome.obligations] == ["S1"]
    street.add(buildings=[tower], baseline=False)
    street.settle()
    assert_comes_true(outcome, before, stored(street))


def test_an_operator_neither_changes_nor_sees_a_neighbours_equipment(street):
    outcome = what_if(street, "S1/A1.power_w=80", viewer="One")
    assert "S2" not in str(outcome)
    assert [share.operator for share in outcome.buildings[0].after.shares] == ["One", "Two"]
    with repeatable_read(street.engine) as connection:
        seized = Proposal("", {"S2": replace(site("S2"), operator="One")})
        with pytest.raises(Refused, match="S2 is not a site of One"):
            outcomes(connection, [seized], Options(viewer="One"))
