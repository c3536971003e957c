"""The same protocols and changes end in the same state, whenever and in whatever order the protocols are entered."""

import random
from datetime import date, timedelta

import pytest

from tests.support.builders import antenna, at, home, site
from tests.support.compliance import indoors, outdoors, submit

FIRST_DAY, DAYS = date(2030, 3, 1), 7
CHANGES = [
    *(f"UPDATE antenna SET power_w = {power_w} WHERE frequency_mhz = 1800" for power_w in (5, 40, 55, 80)),
    "UPDATE antenna SET power_w = 8 WHERE frequency_mhz = 900",
    "UPDATE antenna SET downtilt_deg = NULL WHERE frequency_mhz = 1800",
    "UPDATE building SET height_m = height_m - 0.1",
    "UPDATE building SET code = 'FLATS'",
]


def readings(rng):
    """The whole plan, a part of it, or an excess in a flat or in the open."""
    bands = ({"frequency_mhz": 1800}, {"frequency_mhz": 900})
    routes = [outdoors(point=f"R{north}", **at(0, north), **band) for north in (45, 100, 150) for band in bands]
    flats = [row for band in bands for row in indoors(range(1, 13), 1, **band)]
    return rng.choice([routes + flats] * 3 + [routes, flats, indoors([5], 35), [outdoors(35, 35, 35, **at(0, 100))]])


def story(seed):
    """For each day a change or none, and a protocol or none. A change is made at noon."""
    rng = random.Random(seed)
    changes = [rng.choice(CHANGES) if rng.random() < 0.5 else None for _ in range(DAYS)]
    protocols = [
        (number, readings(rng), rng.choice(["", "09:00", "15:00"])) for number in range(DAYS) if rng.random() < 0.7
    ]
    return changes, protocols


def play(registry, cli, folder, is_low, changes, entries):
    """Makes the changes on their days, and enters each protocol on the evening of its day in `entries`."""
    registry.set_clock("2030-02-01 12:00+03")
    registry.declare_coverage()
    measured = {"last_measured_on": date(2030, 1, 31)}
    # With no tilt stated, the low home leaves the site unproven at 40 W. The tall one is over the limit at 80 W.
    source, building = (
        (antenna(downtilt_deg=None), home(box=(-10, 50, 10, 62), height_m=18)) if is_low else (antenna(), home())
    )
    registry.add(
        [site("S1", source, **measured), site("S2", antenna(frequency_mhz=900, power_w=4), **measured)], [building]
    )
    registry.settle()
    for number, change in enumerate(changes):
        day = FIRST_DAY + timedelta(number)
        if change:
            registry.set_clock(f"{day} 12:00+03")
            registry.change(change)
        registry.set_clock(f"{day} 20:00+03")
        for taken, rows, time in entries.get(number, ()):
            head = {"protocol": f"P-{taken}", "measured_on": FIRST_DAY + timedelta(taken), "time": time}
            submit(registry, cli, folder, *rows, **head)
    assert registry.differences() == []
    return {
        "statuses": registry.statuses(),
        "violations": sorted(
            # A place is named after the first reading that was entered there.
            (row.site, row.building.partition(" ")[2] or row.building, row.state, round(row.quotient, 3), row.role)
            for row in registry.listing("violations")
        ),
        "due": [(row.site, row.kind, row.due_on, sorted(row.reasons)) for row in registry.listing("due")],
        "measured": registry.sql("SELECT code, last_measured_on FROM site ORDER BY code"),
        "protocols": registry.sql(
            "SELECT code, v.valid, v.quotient FROM protocol JOIN protocol_verdict AS v ON protocol_id = id ORDER BY 1"
        ),
    }


@pytest.mark.parametrize("seed", range(6))
def test_protocols_entered_late_and_shuffled_end_as_those_entered_on_their_days(
    make_database, cli, tmp_path, monkeypatch, seed
):
    changes, protocols = story(seed)
    rng, late = random.Random(seed), {}
    for protocol in rng.sample(protocols, len(protocols)):
        late.setdefault(rng.choice([DAYS - 1, rng.randrange(protocol[0], DAYS)]), []).append(protocol)
    states = []
    for entries in ({protocol[0]: [protocol] for protocol in protocols}, late):
        registry = make_database()
        monkeypatch.setenv("EMFWATCH_DATABASE_URL", registry.url)
        states.append(play(registry, cli, tmp_path, seed % 2, changes, entries))
    assert states[0] == states[1]
