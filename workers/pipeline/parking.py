"""Sites that crash whatever computes them.

Such a site would take down every job in its reach. Parked, it counts as incomputable: it and the sites beside it are
unknown, and all other work goes on. Parking and retrying are change events, so routing alone still places sites.
"""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

import shapely
import structlog
from sqlalchemy import Connection, Engine, Row

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.geodesy import enclose
from exposure.model.records import Antenna, Building, Site
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.circles import Circle
from registry_schema.database import repeatable_read, run, to_json
from registry_schema.models.base import Json
from registry_schema.reference_data import reference_data_for
from workers.inputs.snapshots import SnapshotWriter
from workers.runtime import isolation
from workers.runtime.isolation import Crash

log = structlog.get_logger()

_HARMLESS = Site(code="", antennas=(Antenna(latitude=0, longitude=0, height_m=5, frequency_mhz=900, eirp_w=100),))


def park_culprits(engine: Engine, area: str | None, limit_s: int) -> bool:
    """Tries each site that reaches the area, alone, and parks those that crash. Says whether any did."""
    with repeatable_read(engine) as connection:
        sites = records.sites(connection, run(connection, "parking.suspects", area=area).scalars().all())
        reference_data, rules = reference_data_for(connection, sites.values()), settings.rules_in_force(connection)
    control, *outcomes = isolation.each(
        lambda site: _assess(site, rules, reference_data), [_HARMLESS, *sites.values()], limit_s
    )
    # If a plain antenna fails too, the machine is at fault, and must not park the whole country.
    if control is not None:
        return False
    crashes = {site_id: crash for site_id, crash in zip(sites, outcomes, strict=True) if crash}
    with engine.begin() as connection:
        for site_id, crash in crashes.items():
            found = {"snapshot": SnapshotWriter().add_site(sites[site_id], reference_data), "reason": crash.reason}
            run(connection, "parking.park", site_id=site_id, crash=to_json(found))
    return bool(crashes)


def retry(connection: Connection, actor: str) -> int:
    run(connection, "routing.wake")
    return run(connection, "parking.retry", actor=actor).rowcount


def reported(connection: Connection, events: Sequence[Row[Any]]) -> dict[tuple[int, UUID], Crash]:
    """The crashes among these events, by site and snapshot: a site that has changed since gets a fresh start."""
    ids = [event.id for event in events if event.table_name == "site" and event.alters_field]
    rows = run(connection, "parking.reported", ids=ids) if ids else ()
    return {(row.site_id, row.snapshot): Crash(row.reason) for row in rows}


def state_of(site: Site, crash: Crash, snapshot_writer: SnapshotWriter) -> Json:
    """It keeps its place, so that its neighbours know of it, but its snapshot has nothing that radiates."""
    log.error("site parked", site=site.code, reason=crash.reason)
    antennas = [antenna for antenna in site.antennas if antenna.status != "dismantled"] or site.antennas
    state: Json = {"problems": [f"the calculation failed: {crash.reason}"]}
    if not antennas:
        return state
    centre, spread_m = enclose([a.latitude for a in antennas], [a.longitude for a in antennas])
    snapshot = snapshot_writer.add({"antennas": [], "background": None, "patterns": {}, "parked": crash.reason})
    place = Circle.at(centre, spread_m).parameters()
    return state | place | {"spread_m": spread_m, "reach_m": spread_m, "snapshot": snapshot}


def parked(connection: Connection) -> dict[int, list[str]]:
    """Each parked site's problems."""
    return {row.site_id: row.problems for row in run(connection, "parking.parked")}


def _assess(site: Site, rules: RuleSet, reference_data: ReferenceData) -> None:
    """Its zones, and a home of our own beside it, so that a faulty building cannot get a site blamed."""
    for antenna in site.antennas[:1]:
        west, south = min(antenna.longitude + 1e-4, 179.999), min(antenna.latitude + 1e-4, 89.999)
        home = Building(footprint=shapely.box(west, south, west + 1e-4, south + 1e-4), height_m=antenna.height_m)
        calculation = Calculation([site], [home], rules, reference_data)
        list(calculation.verdicts([home]))
        list(calculation.zone_results(calculation.index.emitters))
