"""Records a regulator's approval of a site as it stands: its permit, and the zones that the permit covers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection, insert, select

from exposure.assessment.emitters import EmitterIndex, emitter_of
from exposure.assessment.zones import zones_of
from exposure.model.errors import Refused
from exposure.model.records import Antenna, Zone
from registry_schema import records, settings
from registry_schema.database import run
from registry_schema.models.compliance import Permit
from registry_schema.models.results import SiteResult
from workers.compliance import approved_zones, obligations, permit_ranges
from workers.inputs import neighbourhood


def approve(
    connection: Connection, site_id: int, allowed: Sequence[permit_ranges.Range] = (), note: str | None = None
) -> None:
    """Gives the site a new permit, and closes its re-evaluation. The site must be assessed and computable.

    The permit covers planned antennas too, and the zones that the site would have anywhere in the `allowed` ranges.
    """
    if not settings.is_regulator(connection):
        raise Refused("approval is for regulators: this database role may not set the rules")
    all_rows = neighbourhood.lock_site(connection, site_id)
    rows = {antenna_id: row for antenna_id, row in all_rows.items() if row["status"] != "dismantled"}
    if not rows:
        raise Refused("the site has no antenna to approve")
    antennas = {antenna_id: records.antenna_of(row) for antenna_id, row in rows.items()}
    spans = permit_ranges.by_antenna(antennas, allowed)
    neighbourhood.require_assessed(connection, site_id)
    if run(connection, "compliance.has_skipped_rows", site_id=site_id).scalar():
        raise Refused("the site cannot be approved while an import has skipped rows of it; `emfwatch sites` names them")
    # The slow part comes before the lock that would hold up routing.
    zones = list(_zones_within_ranges(connection, site_id, antennas, spans))
    run(connection, "routing.lock_shared")
    run(connection, "compliance.lock_site_states", ids=[site_id])
    # A neighbour may have changed while the zones were being calculated.
    neighbourhood.require_assessed(connection, site_id)
    connection.execute(insert(Permit).values(site_id=site_id, antennas=rows, ranges=spans, note=note))
    approved_zones.save(connection, {site_id: approved_zones.boundaries([*zones, *records.zones(connection, site_id)])})
    event_id = run(connection, "compliance.latest_event", site_id=site_id, table_name="permit").scalar_one()
    rules = settings.rules_in_force(connection)
    obligations.refresh(connection, [site_id], rules, met="re-evaluation", event_ids={site_id: event_id})


def _zones_within_ranges(
    connection: Connection, site_id: int, antennas: Mapping[str, Antenna], spans: Mapping[str, permit_ranges.Spans]
) -> Iterator[Zone]:
    """The site's zones at each extreme setting that the spans allow, among its present neighbours."""
    power_ratios = [
        span[1] / getattr(antennas[antenna_id], name)
        for antenna_id, antenna_spans in spans.items()
        for name, span in antenna_spans.items()
        if name.endswith("_w")
    ]
    # The power density falls as the square of the distance, so the reach grows as the root of the power.
    nearby = neighbourhood.around(connection, site_id, math.sqrt(max(power_ratios, default=1)))
    site, rules = nearby.sites[site_id], nearby.rules
    others = [
        emitter
        for other_id, other in nearby.sites.items()
        if other_id != site_id and (emitter := emitter_of(other, rules, nearby.reference_data))
    ]
    inputs = connection.scalar(select(SiteResult.inputs).filter_by(site_id=site_id)) or {}
    top_m = inputs.get("top_m") or site.planned_height_m or rules.values.planned_height_m.value
    for setting in permit_ranges.extreme_settings(antennas, spans):
        if emitter := emitter_of(replace(site, antennas=setting), rules, nearby.reference_data, planned=True):
            if emitter.problems:
                raise Refused(f"site {site.code} cannot be approved, as its zones are unknown: {emitter.problems[0]}")
            yield from zones_of(emitter, EmitterIndex([emitter, *others]), rules, top_m, nearby.reference_data.terrain)
