"""A country of tiny villages, and a writer that keeps changing it in plain SQL."""

import json
import random
import threading

import psycopg
import shapely

from registry_schema.database import connect
from tests.support.builders import REFERENCE, at, home

VILLAGES = 24
# At 1 W the limit is reached 8.9 m along the axis, and the reach is 89 m.
_TINY = REFERENCE | {"height_m": 6.0, "power_w": 1.0, "v_beamwidth_deg": 30.0}
_EDITS = {
    "antenna": {
        "power_w": (0.2, 0.5, 1, 2, 3),
        "azimuth_deg": (0, 0, 20, 180),
        "downtilt_deg": (0, 5, 20),
        "status": ("active", "active", "active", "planned", "standby", "dismantled"),
    },
    "building": {
        "height_m": (3, 6, 9),
        "use": (None, "school", "garage"),
        "status": ("existing", "existing", "planned"),
    },
    "site": {"background": (0, 0.1), "name": ("Hill", "Vale"), "open_country": (True, False)},
}


def _insert(connection, table, values):
    statement = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({', '.join(['%s'] * len(values))}) RETURNING id"
    return connection.execute(statement, list(values.values())).fetchone()[0]


def _footprint(village, east):
    east += 3000 * village
    return json.dumps(shapely.geometry.mapping(home(box=(east - 3, 10, east + 3, 16)).footprint))


def add_site(connection, code, village, east=0, **values):
    values = {"code": code, "operator_id": 1, "region": "North", "planned_height_m": 9} | values
    site_id = _insert(connection, "site", values)
    _insert(connection, "antenna", {"site_id": site_id, "code": code, **_TINY, **at(3000 * village + east, 0)})


def add_home(connection, code, village, east=0):
    _insert(connection, "building", {"code": code, "height_m": 9, "footprint": _footprint(village, east)})


def populate_country(connection):
    """Gives each village a site and a home. The probe has its own, so that only its power decides its verdict."""
    _insert(connection, "operator", {"name": "One"})
    for village, code in [(-1, "PROBE"), *((number, f"{number}-first") for number in range(VILLAGES))]:
        add_site(connection, code, village)
        add_home(connection, code, village)


def change(connection, rng, village):
    """Makes one random change to a village's own rows, whose codes begin with its number."""
    table = rng.choices(list(_EDITS), [6, 3, 1])[0]
    rows = connection.execute(f"SELECT id FROM {table} WHERE code LIKE %s ORDER BY id", [f"{village}-%"]).fetchall()
    code, east, dice = f"{village}-{rng.getrandbits(40):x}", rng.uniform(-12, 12), rng.random()
    if not rows or (dice < 0.1 and len(rows) < 2):
        (add_home if table == "building" else add_site)(connection, code, village, east)
        return
    [key] = rng.choice(rows)
    if dice < 0.15:
        connection.execute(
            f"DELETE FROM {'site' if table == 'antenna' else table} WHERE code = "
            f"(SELECT code FROM {table} WHERE id = %s)",
            [key],
        )
        return
    name = rng.choice(list(_EDITS[table]))
    values = {name: rng.choice(_EDITS[table][name])}
    if dice < 0.3 and table != "site":
        values = at(3000 * village + east, 0) if table == "antenna" else {"footprint": _footprint(village, east)}
    assignments = ", ".join(f"{name} = %s" for name in values)
    connection.execute(f"UPDATE {table} SET {assignments} WHERE id = %s", [*values.values(), key])


class Writer(threading.Thread):
    """About ten changes a second, a few to each transaction. One transaction in ten is rolled back."""

    def __init__(self, url, seed):
        super().__init__(daemon=True)
        self.url, self.rng, self.stopping = url, random.Random(seed), threading.Event()

    def run(self):
        while not self.stopping.wait(0.2):
            try:
                with connect(self.url) as connection:
                    while not self.stopping.wait(self.rng.uniform(0, 0.8)):
                        village = self.rng.randrange(VILLAGES)
                        for _ in range(self.rng.randint(1, 15)):
                            change(connection, self.rng, village)
                        connection.rollback() if self.rng.random() < 0.1 else connection.commit()
            except psycopg.OperationalError:
                continue

    def stop(self):
        self.stopping.set()
        self.join()
