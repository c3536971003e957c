"""Random changes to a small registry, in plain SQL."""

import importlib.util
import json

import numpy as np
import psycopg
import shapely

from tests.support.antenna_kinds import DIPOLE, DIPOLE_DECK, DISH, FM, RADAR, RADIO, SHORTWAVE, TV
from tests.support.builders import REFERENCE, at, home

_ANTENNA = {
    "power_w": (2, 10, 40, 80),
    "azimuth_deg": (0, 45, 180, 300),
    "downtilt_deg": (0, 4, 25, None, None),
    "length_m": (None, 0.5, 2.5),
    "ground_elevation_m": (None, 200, 260),
    "height_m": (9, 21, 30),
    "status": ("active", "active", "planned", "standby", "dismantled"),
    "frequency_mhz": (900, 1800, 2600, 400_000),
    "v_beamwidth_deg": (1, 7),
    "pattern": (None, None, "panel"),
}
_SITE = {
    "background": (0, 0.3),
    "planned_height_m": (None, 20),
    "open_country": (True, False),
    "name": ("Hill", "Vale"),
    "roof_height_m": (None, 27),
}
_BUILDING = {
    "height_m": (None, 0, 12, 36, 90),
    "use": (None, "garage", "school"),
    "roof": (None, "concrete", "tiles"),
    "ground_elevation_m": (None, 200),
    "status": ("existing", "existing", "planned", "demolished"),
}


# Weak enough that their zones are quick to draw.
_SERVICES = [
    REFERENCE,
    RADAR | {"power_w": 2000.0},
    SHORTWAVE | {"power_w": 20.0},
    DISH | {"power_w": 0.2},
    FM | {"erp_w": 100.0},
    FM | {"erp_w": 100.0, "service": "tv_analogue", "frequency_mhz": 500.0},
    TV,
    RADIO,
    RADIO | {"service": "navigation"},
]
if importlib.util.find_spec("PyNEC"):
    _SERVICES.append(DIPOLE | {"power_w": 100.0})


def _insert(connection, table, values):
    places = ", ".join(["%s"] * len(values))
    statement = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({places}) RETURNING id"
    return connection.execute(statement, list(values.values())).fetchone()[0]


def _update(connection, table, key, values):
    assignments = ", ".join(f"{name} = %s" for name in values)
    connection.execute(f"UPDATE {table} SET {assignments} WHERE id = %s", [*values.values(), key])


def add_every_service(connection, rng):
    """Adds one site for each kind of service."""
    _insert(connection, "wire_model", {"name": "dipole.nec", "deck": DIPOLE_DECK.format(ground="")})
    for number, kind in enumerate(_SERVICES):
        place = at(rng.choice([0, 1500]) + rng.uniform(-90, 90), rng.uniform(-90, 90))
        site_id = _insert(connection, "site", {"code": f"KIND-{number}"})
        _insert(connection, "antenna", {"site_id": site_id, "code": f"A{number}", **kind, **place})
    connection.commit()


def _reshape_ground(connection, rng):
    """Gives the first village new, random terrain."""
    connection.execute(
        "INSERT INTO terrain (name, part, west, south, east, north, width, elevations) "
        "VALUES ('hill', 0, 27.555, 53.897, 27.565, 53.903, 3, %s) "
        "ON CONFLICT (name, part) DO UPDATE SET elevations = excluded.elevations",
        [np.array([rng.uniform(200, 230) for _ in range(9)], "<f4").tobytes()],
    )


def _one_change(connection, rng, any_service):
    def some(table):
        return rng.choice(connection.execute(f"SELECT id FROM {table} ORDER BY id").fetchall() or [(0,)])[0]

    def one_of(choices):
        name = rng.choice(list(choices))
        return {name: rng.choice(choices[name])}

    # Two villages, far enough apart that a move between them leaves the old neighbourhood behind.
    east, north = rng.choice([0, 1500]) + rng.uniform(-90, 90), rng.uniform(-90, 90)
    code, plan = f"{rng.getrandbits(40):x}", home(box=(east, north, east + 25, north + 15)).footprint
    footprint = {"footprint": json.dumps(shapely.geometry.mapping(plan))}

    district = home(box=(east - 120, north - 120, east + 120, north + 120)).footprint
    skipped = {"name": code, "file": "town.geojson", "place": "feature 1", "cause": "is bad", "is_placed": True}

    def add_antenna(site_id):
        kind = rng.choice([REFERENCE, rng.choice(_SERVICES)]) if any_service else REFERENCE
        values = {"site_id": site_id, "code": code, **kind, **at(east, north), **one_of(_ANTENNA)}
        _insert(connection, "antenna", values)

    def add_distant_sites():
        # Aimed at the village from just out of reach, where each gives about 0.005.
        for number in range(rng.randint(1, 4)):
            site_id = _insert(connection, "site", {"code": f"{code}-{number}"})
            place = at(east + 400 * number - 600, -750)
            _insert(connection, "antenna", {"site_id": site_id, "code": "A1", **REFERENCE, **place})

    def move_over_building():
        if found := connection.execute("SELECT footprint FROM building WHERE id = %s", [some("building")]).fetchone():
            middle = shapely.geometry.shape(found[0]).centroid
            _update(connection, "antenna", some("antenna"), {"latitude": middle.y, "longitude": middle.x})

    pattern = (
        "INSERT INTO pattern (name, gain_dbi, h_angles_deg, h_losses_db, v_angles_deg, v_losses_db) "
        "VALUES ('panel.msi', 15, '{0,60,300}', '{0,20,20}', '{0,10,350}', %s) "
        "ON CONFLICT (name) DO UPDATE SET v_losses_db = excluded.v_losses_db"
    )
    changes = [
        (4, lambda: add_antenna(_insert(connection, "site", {"code": code}))),
        (2, lambda: add_antenna(some("site"))),
        (1, add_distant_sites),
        (1, move_over_building),
        (6, lambda: _insert(connection, "building", {"code": code, "height_m": 33, **footprint})),
        (10, lambda: _update(connection, "antenna", some("antenna"), one_of(_ANTENNA))),
        (2, lambda: _update(connection, "antenna", some("antenna"), at(east, north))),
        (1, lambda: _update(connection, "antenna", some("antenna"), {"site_id": some("site")})),
        (2, lambda: _update(connection, "site", some("site"), one_of(_SITE))),
        (4, lambda: _update(connection, "building", some("building"), one_of(_BUILDING))),
        (2, lambda: _update(connection, "building", some("building"), footprint)),
        (1, lambda: _insert(connection, "coverage", {"name": code, "shape": shapely.to_geojson(district)})),
        (1, lambda: _insert(connection, "skipped_building", skipped | {"shape": footprint["footprint"]})),
        (1, lambda: connection.execute(pattern, [[0.0, rng.uniform(3, 20), 20.0]])),
        *(
            (1, lambda t=t: connection.execute(f"DELETE FROM {t} WHERE id = %s", [some(t)]))
            for t in ("site", "antenna", "building", "coverage", "skipped_building")
        ),
    ]
    if any_service:
        changes.append((2, lambda: _reshape_ground(connection, rng)))
    rng.choices([change for _, change in changes], [weight for weight, _ in changes])[0]()


def random_transaction(connection, rng, any_service=False):
    """Makes one to three changes, and sometimes rolls them back. Of writers that collide, the loser changes nothing."""
    try:
        for _ in range(rng.randint(1, 3)):
            _one_change(connection, rng, any_service)
    except (psycopg.errors.DeadlockDetected, psycopg.errors.ForeignKeyViolation, psycopg.errors.CheckViolation):
        connection.rollback()
    connection.rollback() if rng.random() < 0.1 else connection.commit()
