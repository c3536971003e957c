"""The released functions for obligations, violations, history and notices still take and give dicts."""

from dataclasses import replace
from datetime import UTC, date, datetime
from importlib import import_module
from string import Formatter
from types import SimpleNamespace
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest
import shapely

from exposure.measurement.readings import Protocol, Reading
from exposure.model.geodesy import Frame
from registry_schema import settings
from tests.support.builders import antenna, home, site
from tests.support.compliance import INSTRUMENT

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")

RISE = "antenna A1: power_w changed from 40 to 80"


def released(module):
    return import_module(f"workers.{module}")


@pytest.fixture
def connection(registry, cli):
    """Site S1 was approved, and then its power was doubled on 1 March 2030, which puts HOME over the limit."""
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    cli("approve", "S1")
    registry.change("SET LOCAL emfwatch.actor = 'ann'; UPDATE antenna SET power_w = 80")
    with registry.engine.connect() as connection:
        yield connection


def test_obligations_and_their_reasons_are_dicts(connection):
    obligations, rules = released("obligations"), settings.rules_in_force(connection)
    owed, stored = obligations.owed(connection, [1], rules)[1, "measurement"], obligations.stored(connection)
    assert (owed["due_on"], owed["reasons"][0]["due_on"]) == (date(2030, 3, 31), "2030-03-31")
    assert owed["reasons"][0]["text"] == f"{RISE}, by ann on 2030-03-01"
    assert (stored[1, "measurement"]["reasons"], stored[1, "measurement"]["outcome"]) == (owed["reasons"], None)

    [(facts, changes)] = obligations.grounds(connection, [1])
    assert (facts.permit["antennas"]["1"]["power_w"], facts.growth["on"]) == (40, "2030-03-01")
    assert released("approved_zones").stored(connection, [1])[1][1] == facts.growth
    reasons = released("reasons").reasons_for(facts, changes, duties=rules.duties)["re-evaluation"]
    assert [reason["trigger"] for reason in reasons] == ["outside_permit", "zones_outgrown"]

    square = Frame(0, 0).to_degrees(shapely.box(-30, -40, 30, 40))
    nothing = dict.fromkeys(("protection", "restriction"), shapely.Polygon())
    growth = released("approved_zones").outgrowth(nothing, nothing | {"protection": square}, Frame(0, 0), rules.duties)
    assert growth == {"zone": "protection", "beyond_m": 50}


def test_a_move_takes_and_gives_its_evidence_and_facts_as_dicts(connection):
    violations, rules = released("violations"), settings.rules_in_force(connection)
    predicted = violations.open_at(connection, [1])[1, 1]
    assert (predicted.turn, predicted.evidence, predicted.facts) == (None, None, {})
    basis, facts = violations.basis(3, [], rules), {"protocol": "P-1", "measured_on": date(2030, 3, 1)}
    violations.make(
        connection, [replace(predicted, state="cleared", turn="cleared", evidence=basis, facts=facts)], rules
    )
    assert violations.open_at(connection, [1])[1, 1].evidence == {
        "building_event_id": 3,
        "sites": [],
        "limits": basis["limits"],
    }

    occasion = released("steps").Occasion(datetime.now(UTC))
    again = violations.Move(1, 1, "predicted", 1.3, 1.3)
    violations.reconcile(connection, [1], [again], {1: basis | {"building_event_id": 4}}, rules, occasion=occasion)
    assert violations.open_at(connection, [1])[1, 1].state == "predicted"
    assert violations.storeys_over([replace(again, evidence={"measured_on": "2030-03-01", "storeys": [3]})]) == {3}


def test_a_protocols_outcome_gives_moves_and_changes_nothing(connection):
    instrument = INSTRUMENT | {"certificate_until": date(2040, 12, 31)}
    place = {"point": "F4", "building": "HOME", "storey": 4, "height_m": 1}
    reading = Reading(measured_on=date(2020, 3, 1), frequency_mhz=1800, values=(35,), **instrument, **place)
    protocol = Protocol("P-1", "S1", None, (reading,))
    outcome = released("measured_buildings").judge(connection, 1, protocol, [], {1: home()}, False)
    assert [(move.turn, move.quotient) for move in outcome.moves] == [("confirmed", 3.5)]
    assert "building HOME at 3.50: violation confirmed" in outcome.remarks
    assert released("violations").open_at(connection, [1])[1, 1].state == "predicted"


def test_drifts_have_the_change_that_began_them(connection):
    [(_, changes)] = released("obligations").grounds(connection, [1])
    for matters in (True, False):
        [drift] = released("changes").drifts(1, changes, lambda _, matters=matters: matters)
        assert (drift.former.power_w, drift.current.power_w, drift.since) == (40, 80, changes[0] if matters else None)


def test_history_and_notices_are_dicts(connection):
    [rise] = [entry for entry in released("history").of_site(connection, 1) if entry["actor"] == "ann"]
    assert (rise["change"], "power of antenna A1 changed" in rise["led_to"]) == (RISE, True)
    speaker = import_module("daemon.console.language").Speaker("en", ZoneInfo("UTC"))
    visit = SimpleNamespace(operator=None)
    latest = import_module("daemon.console.timeline").of_site(connection, visit=visit, site_id=1, speaker=speaker)[0]
    assert latest["changes"] == [speaker.plain(RISE)] == ["antenna A1: power (W) changed from 40 to 80"]

    notices = released("notices")
    [listed] = [notice for notice in notices.listing(connection) if notice["kind"] == "antenna.power_changed"]
    assert (listed["to"], listed["facts"]["after"]) == (["regulator"], {"power_w": 80})
    message = SimpleNamespace(id=uuid4(), written_at=datetime.now(UTC), language="en", step_ids=[listed["id"]])
    letter = notices.letter_of(connection, message)
    mail = notices.as_mail(letter, "a@example.org", "b@example.org")
    assert mail["Subject"] == letter.notices[0]["subject"] == "Site S1: power of antenna A1 changed"


def test_wording_takes_only_the_values_that_it_quotes():
    wording, changes = released("wording"), released("changes")
    assert wording.headline("violation.resolved", {"building": "B"}) == "violation at building B resolved"
    facts = {"obligation": "measurement", "due_on": "2030-03-31"}
    assert (
        wording.notice("obligation.opened", "S1", None, facts, "ru")
        == ("Объект S1: требуется измерение, срок 31.03.2030",) * 2
    )
    cause = {"subject": "neighbour", "name": "S2"}
    assert wording.change(cause) == "a change at neighbouring site S2"
    assert wording.cause(cause | {"on": "2030-03-01"}) == "a change at neighbouring site S2 on 2030-03-01"
    notice = {"id": 7, "at": "2030-03-01T09:00:00+00:00", "subject": "S", "text": "T"}
    assert wording.mail([notice], {"roof.restricted": 1}, "en") == ("S", "T\nNotice 7 of 2030-03-01 09:00 UTC\n")
    edit = changes.values(antenna(power_w=40.0), antenna(power_w=80.0), ["power_w"])
    assert (changes.edits(**edit), changes.shown(None)) == ("power_w changed from 40 to 80", "nothing")


def test_the_languages_have_the_same_phrases_with_the_same_fields():
    phrases = released("wording").phrases

    def fields(language):
        tables = phrases(language).items()
        return {
            (t, k): {field[1] for field in Formatter().parse(v)} - {None} for t, rows in tables for k, v in rows.items()
        }

    assert fields("ru") == fields("uk")
    assert fields("en") == {key: names for key, names in fields("ru").items() if key[0] != "trigger"}
    assert phrases("en")["headline"]["obligation.overdue"] == "{obligation} overdue, was due on {due_on}"
    assert phrases("uk")["line"]["protocol"] == "Протокол {protocol} від {measured_on}"
