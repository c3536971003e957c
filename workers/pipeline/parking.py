"""Finds and parks a site that crashes whatever computes it.

Such a site would take down every job in its reach. Parked, it counts as incomputable: it and the sites beside it are
unknown, and all other work goes on. To park a site or to retry it, this module only writes a change event. Routing then
acts on the event (`placement.place_parked`), and so remains the only writer of `site_state`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import shapely
from sqlalchemy import Connection, Engine, Row

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.records import Antenna, Building, Site
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.database import repeatable_read, run, to_json
from registry_schema.reference_data import reference_data_for
from workers.inputs.snapshots import SnapshotWriter
from workers.runtime import isolation
from workers.runtime.isolation import Crash

# A site that any sound machine can compute.
_CONTROL_SITE = Site(code="", antennas=(Antenna(latitude=0, longitude=0, height_m=5, frequency_mhz=900, eirp_w=100),))


@dataclass(frozen=True)
class KnownCrashes:
    """What warns routing of a site that crashes. `crashes` are those that jobs reported, by site id and snapshot."""

    last_routing_died: bool
    crashes: dict[tuple[int, UUID], Crash]


def park_crashing_sites(engine: Engine, area: str | None, limit_s: int) -> bool:
    """Computes alone each site that reaches a failed job's `area`, and parks those that crash. Says whether any did.

    A site that takes more than `limit_s` counts as crashing.
    """
    with repeatable_read(engine) as connection:
        sites = records.sites(connection, run(connection, "parking.suspects", area=area).scalars().all())
        reference_data, rules = reference_data_for(connection, sites.values()), settings.rules_in_force(connection)
    control_crash, *outcomes = isolation.map_isolated(
        lambda site: _assess_alone(site, rules, reference_data), [_CONTROL_SITE, *sites.values()], limit_s
    )
    # If a plain antenna fails too, the machine is at fault, and must not park the whole country.
    if control_crash is not None:
        return False
    crashes = {site_id: crash for site_id, crash in zip(sites, outcomes, strict=True) if crash}
    with engine.begin() as connection:
        for site_id, crash in crashes.items():
            report = {"snapshot": SnapshotWriter().add_site(sites[site_id], reference_data), "reason": crash.reason}
            run(connection, "parking.park", site_id=site_id, crash=to_json(report))
    return bool(crashes)


def retry(connection: Connection, actor: str) -> int:
    """Has every parked site routed again, and gives their number."""
    run(connection, "routing.wake")
    return run(connection, "parking.retry", actor=actor).rowcount


def reported_crashes(connection: Connection, events: Sequence[Row[Any]]) -> dict[tuple[int, UUID], Crash]:
    """The crashes that these events report, by site id and snapshot: a site changed since gets a fresh start."""
    ids = [event.id for event in events if event.table_name == "site" and event.alters_field]
    rows = run(connection, "parking.reported_crashes", event_ids=ids) if ids else ()
    return {(row.site_id, row.snapshot): Crash(row.reason) for row in rows}


def parked_sites(connection: Connection) -> dict[int, list[str]]:
    """The problems that each parked site shows, by site id."""
    return {row.site_id: row.problems for row in run(connection, "parking.parked_sites")}


def _assess_alone(site: Site, rules: RuleSet, reference_data: ReferenceData) -> None:
    """Computes the site's zones, and its field on a home beside it, to see whether that crashes.

    The home is made up, so that a faulty building in the register cannot get a site blamed.
    """
    for antenna in site.antennas[:1]:
        west, south = min(antenna.longitude + 1e-4, 179.999), min(antenna.latitude + 1e-4, 89.999)
        home = Building(footprint=shapely.box(west, south, west + 1e-4, south + 1e-4), height_m=antenna.height_m)
        calculation = Calculation([site], [home], rules, reference_data)
        list(calculation.verdicts([home]))
        list(calculation.zone_results(calculation.index.emitters))
