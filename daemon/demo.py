"""`emfwatch demo`: loads a small synthetic town, makes four changes to it, and prints what each leads to.

One site is left unproven, for the user to settle. Two have invented protocols, to set against the calculation.
"""

import random
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import shapely
from sqlalchemy import Connection, Engine, func, select, text

from daemon.access import accounts, credentials
from daemon.access.scope import WHOLE_REGISTER
from daemon.services import data_requests, listings, reports
from daemon.waiting import wait_until_assessed
from exposure.measurement.readings import Protocol, Reading
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site
from exposure.model.rounding import figure
from registry_schema import records, settings
from registry_schema.importing import loading
from registry_schema.models import register
from registry_schema.models.console import Account
from workers.measurements import protocols, survey_plans

# Every code in the town begins with this.
PREFIX = "DEMO-"
_ACTOR = "demo"
_TOWN = Frame(53.5, 27.0)
_BLOCK_M = 60
# For each site: metres east and north of the town's centre, the operator, and the mast's height in metres.
_SITES = (
    (-150, -120, "Aster", 30), (210, -120, "Birch", 30), (-150, 240, "Cedar", 30), (210, 240, "Aster", 30),
    (30, 60, "Birch", 45), (30, -300, "Cedar", 40), (560, 60, "Aster", 31),
)  # fmt: skip
# The last site stands on this block, whose roof is not stated.
_HOST = "BLOCK"
# The sites that no change touches.
_MEASURED_SITES = ("5", "6")


def _antenna(code: str, east_m: float, north_m: float, height_m: float, azimuth_deg: float) -> Antenna:
    latitude, longitude = (round(float(part[0]), 7) for part in _TOWN.place(east_m, north_m))
    place = {"latitude": latitude, "longitude": longitude, "height_m": height_m, "azimuth_deg": azimuth_deg}
    panel = {"frequency_mhz": 1800, "power_w": 40, "gain_dbi": 18, "h_beamwidth_deg": 65, "v_beamwidth_deg": 7}
    return records.antenna_of({"code": code, **place, **panel, "downtilt_deg": 0, "sidelobe_db": 20})


def _building(code: str, east_m: float, north_m: float, floors: int, use: str = "residential") -> Building:
    plan = shapely.box(east_m - 18, north_m - 8, east_m + 18, north_m + 8)
    return Building(code=PREFIX + code, footprint=_TOWN.to_degrees(plan), floors=floors, use=use)


def town(today: date) -> tuple[list[Site], list[Building]]:
    """The sites and buildings of the town before the changes. They are the same each time, but for the dates."""
    rng = random.Random(1)
    sites = [
        Site(
            code=f"{PREFIX}{number}",
            operator=f"{operator} (synthetic)",
            region="Demo town (synthetic)",
            last_measured_on=today - timedelta(days=90 * number),
            antennas=tuple(_antenna(f"A{n + 1}", east, north, height, 120 * n) for n in range(3)),
        )
        for number, (east, north, operator, height) in enumerate(_SITES, 1)
    ]
    positions = [(x, y) for x in range(-300, 361, _BLOCK_M) for y in range(-330, 391, _BLOCK_M)]
    buildings = [_building(f"H{number:03}", x, y, rng.randint(2, 5)) for number, (x, y) in enumerate(positions, 1)]
    towers = [
        _building("TOWER-1", -150, -40, 12),
        _building("SCHOOL", 210, -65, 6, "school"),
        _building("TOWER-2", -205, 275, 12),
        _building(_HOST, 560, 60, 9),
    ]
    return sites, buildings + towers


def _add_protocols(engine: Engine) -> None:
    """Files yesterday's readings at some sites' survey points. They are invented: the prediction less 6 ± 3 dB."""
    rng = random.Random(1)
    for site in (PREFIX + number for number in _MEASURED_SITES):
        with engine.begin() as connection:
            loading.set_actor(connection, _ACTOR)
            rules, day = settings.rules_in_force(connection), settings.today(connection) - timedelta(days=1)
            limit_uw_cm2 = rules.limit(1800, "cellular").flux_uw_cm2(1800)
            meter = Reading(
                measured_on=day,
                frequency_mhz=1800,
                instrument="Meter (synthetic)",
                certificate="synthetic",
                certificate_until=day,
                instrument_from_mhz=100,
                instrument_to_mhz=6000,
            )
            readings: list[Reading] = []
            for point in survey_plans.plan(connection, listings.find_site(connection, site)):
                # A reading near the limit could settle something, and the demo leaves that to the user.
                if 0 < (predicted := point.predicted_quotient or 0) < 0.5:
                    flux_uw_cm2 = limit_uw_cm2 * predicted * 10 ** (min(rng.gauss(-6, 3), 1) / 10)
                    place = {
                        name: getattr(point, name) for name in ("point", "building", "storey", "latitude", "longitude")
                    }
                    reading = replace(meter, values=(flux_uw_cm2,) * 3, **place)
                    readings += (replace(reading, height_m=each) for each in point.heights_m("cellular", rules))
            if readings:
                protocols.submit(connection, Protocol(f"{site} (synthetic)", site, None, tuple(readings)))
        wait_until_assessed(engine, None)


def _make_changes(engine: Engine) -> Iterator[tuple[str, str]]:
    """Makes each change in turn, and gives its description and the site that it concerns."""
    edit = "UPDATE antenna SET {} FROM site WHERE site.id = site_id AND site.code = :site AND antenna.code = 'A1'"
    for site, description, assignment in (
        ("1", "A power rise: antenna A1 goes from 40 W to 80 W", "power_w = 80"),
        ("2", "A tilt: antenna A1 is turned 14° down", "downtilt_deg = 14"),
    ):
        with engine.begin() as connection:
            loading.set_actor(connection, _ACTOR)
            connection.execute(text(edit.format(assignment)), {"site": PREFIX + site})
        yield description, PREFIX + site
    with engine.begin() as connection:
        loading.set_actor(connection, _ACTOR)
        added = replace(_antenna("A4", -150, 240, 30, 305), frequency_mhz=2600)
        loading.load_sites(connection, [Site(code=f"{PREFIX}3", antennas=(added,))])
    yield "A new antenna: A4 faces north-west", f"{PREFIX}3"
    with engine.begin() as connection:
        loading.set_actor(connection, _ACTOR)
        loading.load_buildings(connection, [_building("TOWER-3", 210, 295, 14)])
    yield "A new building: 14 storeys, 47 m north of the mast", f"{PREFIX}4"


def show(engine: Engine) -> None:
    """Runs the demo on a registry whose workers are running.

    A registry with real sites is left alone. One that has the town already only gets its summary and new sign-in links.
    """
    with engine.begin() as connection:
        prefixes = set(connection.scalars(select(func.left(register.Site.code, len(PREFIX))).distinct()))
        if prefixes - {PREFIX}:
            _print(
                "This registry holds real sites, so the demo is not loaded. Point EMFWATCH_DATA_DIR at a new folder."
            )
            return
        if not prefixes:
            sites, buildings = town(settings.today(connection))
            loading.set_actor(connection, _ACTOR, baseline=True)
            loading.load_sites(connection, sites)
            loading.load_buildings(connection, buildings)
            _print(f"\nA synthetic town: {len(sites)} sites of three invented operators, {len(buildings)} buildings.")
    wait_until_assessed(engine, None)
    _print_statuses(engine)
    if not prefixes:
        _add_protocols(engine)
        for number, (description, site) in enumerate(_make_changes(engine), 1):
            wait_until_assessed(engine, None)
            _print(f"\n{number}. {description} (site {site})")
            with engine.connect() as connection:
                _print_findings(connection, site)
        _print("")
        _print_statuses(engine)
    _print_missing_data(engine)
    _print("\nThe demo is ready. With the same EMFWATCH_DATA_DIR, try `emfwatch sites`, `due`, `doubts` or `accuracy`.")
    _print_sign_in_links(engine)


def _print_missing_data(engine: Engine) -> None:
    """Prints why the site on the block is not proven and how to settle that, unless it is settled."""
    with engine.connect() as connection:
        requests = data_requests.data_requests(connection, WHOLE_REGISTER).items
    for request in requests:
        if request.answer == "roof" and request.buildings == [PREFIX + _HOST]:
            statement = f"UPDATE building SET roof = 'concrete' WHERE code = '{PREFIX}{_HOST}'"
            _print(f"\nSite {request.site} is not proven at {PREFIX}{_HOST}, since {request.doubts[0].assumed}.")
            _print(f'To settle that:\n  psql "$(emfwatch db-url)" -c "{statement}"')


def _print_sign_in_links(engine: Engine) -> None:
    """Prints a link for an operator and one for a regulator, and makes their accounts if need be."""
    with engine.begin() as connection:
        lines = ["\nEach link opens the console once, signed in."]
        for role, operator in (("operator", f"{_SITES[0][2]} (synthetic)"), ("regulator", None)):
            name = f"demo-{role}"
            account_id = connection.scalar(select(Account.id).filter_by(name=name))
            link = credentials.link_for(connection, account_id or accounts.add(connection, name, role, operator))
            lines.append(f"As the {role}{f' {operator}' if operator else ''}:\n  {link}")
    _print("\n".join(lines))


def _print(line: str) -> None:
    print(line, flush=True)


def _print_statuses(engine: Engine) -> None:
    with engine.connect() as connection:
        statuses = [row.status for row in reports.sites(connection)]
    _print(
        "Sites: " + ", ".join(f"{statuses.count(status)} {status}" for status in ("compliant", "violation", "unknown"))
    )


def _print_findings(connection: Connection, site: str) -> None:
    """Prints the site's violations and obligations."""
    for row in listings.all_violations(connection, WHOLE_REGISTER):
        if row.site == site:
            _print(f"   violation {row.state}: {row.building} at {figure(row.quotient)} of the limit")
    for obligation in reports.obligations(connection):
        if obligation.site == site:
            _print(f"   {obligation.kind} due on {obligation.due_on}: {obligation.reasons[0]}")
