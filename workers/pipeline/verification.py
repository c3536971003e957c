"""Recomputes the register from scratch and lists where the stored results differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import shapely
from sqlalchemy import Connection, Row, select

from exposure import ENGINE_VERSION
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter
from exposure.assessment.verdicts import barred_positions
from exposure.assessment.zones import zones_of
from exposure.model.records import Zone
from registry_schema import records, settings
from registry_schema.database import run
from registry_schema.models.results import BuildingResult, Conflict, SiteResult, Violation
from registry_schema.models.work import SiteState
from registry_schema.reference_data import reference_data_for
from workers.compliance import obligations
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline import parking


@dataclass(frozen=True)
class Difference:
    subject: str
    what: str
    stored: Any
    fresh: Any


def differences(connection: Connection, sample: int | None = None) -> Iterator[Difference]:
    """The connection must be frozen. With `sample`, checks that many buildings and sites, picked at random."""
    backlog = run(connection, "jobs.backlog").one()
    if owed := backlog.events + backlog.jobs + backlog.parked:
        yield Difference("registry", "changes and jobs not yet assessed", owed, 0)
        return
    audit = _Audit(connection, sample)
    yield from audit.buildings()
    yield from audit.sites()
    yield from audit.obligations()


def _unequal(subject: str, stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> Iterator[Difference]:
    for what, value in fresh.items():
        if stored[what] != value:
            yield Difference(subject, what, stored[what], value)


def _are_close(stored: float | None, fresh: float | None) -> bool:
    if stored is None or fresh is None:
        return stored is fresh
    return abs(stored - fresh) <= 0.02 * max(fresh, 1)


class _Audit:
    """Reads the live register. Only a sample relies on routing at all, to say which part of it to read."""

    def __init__(self, connection: Connection, sample: int | None) -> None:
        self.connection = connection
        self.rules = settings.rules_in_force(connection)
        some = None if sample is None else run(connection, "assessment.sample", count=sample).one()
        sites = records.sites(connection, some.sites_near if some else None)
        buildings = records.buildings(connection, some.buildings_near if some else None)
        self.site_ids: list[int] | None = some.sites if some else None
        self.building_ids: list[int] | None = some.buildings if some else None
        self.picked_sites = [(key, sites[key].code) for key in (some.sites if some else sites)]
        self.picked_buildings = [buildings[key] for key in (some.buildings if some else buildings)]
        # A parked site would crash this calculation too. The workers leave it out, and say so in its status.
        self.parked = parking.parked(connection)
        sites |= {key: replace(sites[key], antennas=()) for key in self.parked if key in sites}
        reference_data, snapshot_writer = reference_data_for(connection, sites.values()), SnapshotWriter()
        self.calculation = Calculation(sites.values(), buildings.values(), self.rules, reference_data)
        self.site_codes = {key: site.code for key, site in sites.items()}
        self.building_codes = {key: building.code for key, building in buildings.items()}
        self.digests = {site.code: str(snapshot_writer.add_site(site, reference_data)) for site in sites.values()}
        self.made_with = {"rules": str(snapshot_writer.add(self.rules.as_document())), "engine_version": ENGINE_VERSION}

    def buildings(self) -> Iterator[Difference]:
        ids = {code: key for key, code in self.building_codes.items()}
        violations = self._sites_by_building(Violation, Violation.closed_at.is_(None), "state")
        conflicts = self._sites_by_building(Conflict, Conflict.kind != "protection_zone", "kind")
        for key in violations.keys() - self.building_codes.keys():
            if any(state != "confirmed" for _, state in violations[key]):
                yield Difference(f"former building {key}", "violations", violations[key], [])
        for building, verdict in self.calculation.verdicts(self.picked_buildings):
            subject, key = f"building {building.code}", ids[building.code]
            row = self.connection.execute(select(BuildingResult).filter_by(building_id=key)).one_or_none()
            if row is None:
                yield Difference(subject, "quotient", None, verdict.exposure.quotient)
                continue
            for what in ("quotient", "roof_quotient"):
                if not _are_close(getattr(row, what), getattr(verdict.exposure, what)):
                    yield Difference(subject, what, getattr(row, what), getattr(verdict.exposure, what))
            stored = {
                "rules": str(row.rules),
                "engine_version": row.engine_version,
                "sites": sorted(self._versions(row)),
            }
            # What a measurement has confirmed needs no prediction.
            held = [s for s, state in violations.get(key, []) if state != "confirmed" or s in verdict.violations]
            stored |= {"violations": held, "conflicts": conflicts.get(key, [])}
            fresh: dict[str, Any] = self.made_with | {
                "sites": sorted(self.digests[emitter.code] for emitter in verdict.exposure.shares)
            }
            fresh |= {"violations": sorted(verdict.violations), "conflicts": sorted(verdict.conflicts)}
            yield from _unequal(subject, stored, fresh)

    def sites(self) -> Iterator[Difference]:
        picked = self.picked_sites
        results = self.calculation.zone_results(
            [self.calculation.emitters[c] for _, c in picked if c in self.calculation.emitters]
        )
        for key, code in picked:
            subject, emitter = f"site {code}", self.calculation.emitters.get(code)
            fresh: dict[str, Any] = self.made_with | {
                "problems": self.parked.get(key, []),
                "has_zones": False,
                "has_buildings": False,
                "barred": [],
            }
            zones: Sequence[Zone] = []
            stored, drawn, is_kept = self._stored_site(key), records.zones(self.connection, key), False
            if emitter:
                found = next(results)
                zones, neighbours = found.zones, self.calculation.index.reaching(emitter.centre, emitter.zone_radius_m)
                fresh |= {
                    "problems": list(emitter.problems),
                    "has_zones": bool(zones),
                    "has_buildings": found.has_buildings,
                }
                fresh |= {"barred": sorted(building.code for building in found.barred), "top_m": found.top_m}
                fresh["site"] = self.digests[code]
                is_kept = stored.get("sites") != sorted(self.digests[other.code] for other in neighbours)
                if is_kept:
                    around = self.calculation.around(emitter)
                    inside = sorted(around[position].code for position in barred_positions(drawn, around, self.rules))
                    fresh |= {"has_zones": bool(drawn), "barred": inside}
                ground = self.calculation.terrain.within(emitter.centre.bounds(emitter.zone_radius_m))
                fresh |= {"terrain": [patch.digest for patch in ground]}
            yield from _unequal(subject, dict.fromkeys(fresh) | stored, fresh)
            unlike = list(_zone_differences(subject, drawn, zones, zones, emitter))
            if unlike and emitter and is_kept:
                unlike = list(_zone_differences(subject, drawn, *self._brackets(emitter, fresh["top_m"]), emitter))
            yield from unlike

    def obligations(self) -> Iterator[Difference]:
        stored = obligations.stored(self.connection, self.site_ids)
        fresh = obligations.required(self.connection, [key for key, _ in self.picked_sites], self.rules)
        for key in stored.keys() | fresh.keys():
            old, new = (
                [found[key].due_on, *(reason.text for reason in found[key].reasons)] if key in found else None
                for found in (stored, fresh)
            )
            if old != new:
                yield Difference(f"site {self.site_codes.get(key[0], key[0])}", f"{key[1]} owed", old, new)

    def _brackets(self, emitter: Emitter, top_m: float) -> tuple[list[Zone], list[Zone]]:
        """The least and the most that the promised accuracy lets zones be.

        Zones that were kept through a neighbour's change can differ from fresh ones by a speck at the very limit.
        """
        share = self.rules.values.responsible_share

        def drawn(bias: float, factor: float) -> list[Zone]:
            other = {"responsible_share": share.model_copy(update={"value": share.value * factor})}
            rules = self.rules.model_copy(update={"values": self.rules.values.model_copy(update=other)})
            return zones_of(emitter, self.calculation.index, rules, top_m, self.calculation.terrain, bias)

        return drawn(-0.02, 1.2), drawn(0.02, 1 / 1.2)

    def _stored_site(self, key: int) -> dict[str, Any]:
        query = select(SiteResult, SiteState.problems).join(SiteState).where(SiteResult.site_id == key)
        row: Mapping[Any, Any] = self.connection.execute(query).mappings().one_or_none() or {"inputs": {}}
        inside = self.connection.scalars(select(Conflict.building_id).filter_by(site_id=key, kind="protection_zone"))
        return {**row, **row["inputs"], "barred": sorted(self.building_codes.get(key, "?") for key in inside)}

    def _sites_by_building(self, table: Any, condition: Any, label: str) -> dict[int, list[tuple[str, str]]]:
        found: dict[int, list[tuple[str, str]]] = {}
        query = select(table).where(condition, records.is_among(table.building_id, self.building_ids))
        for row in self.connection.execute(query).mappings():
            found.setdefault(row["building_id"], []).append((self.site_codes.get(row["site_id"], "?"), row[label]))
        return {key: sorted(pairs) for key, pairs in found.items()}

    def _versions(self, result: Row[Any]) -> Iterator[str]:
        """Under the limit, a result may rest on earlier snapshots. Its values then show whether it still holds."""
        for key, snapshot in zip(result.site_ids, result.snapshots, strict=False):
            present = self.digests.get(self.site_codes.get(key, ""))
            yield present if present and result.quotient <= 1 else str(snapshot)


def _zone_differences(
    subject: str, stored: Sequence[Zone], least: Sequence[Zone], most: Sequence[Zone], emitter: Emitter | None
) -> Iterator[Difference]:
    old, inner, outer = (
        {f"{z.kind} at {z.height_m:g} m" if z.kind == "restriction" else z.kind: z for z in zones}
        for zones in (stored, least, most)
    )
    for what in sorted(old.keys() | inner.keys()):
        if not _holds(old.get(what), inner.get(what), emitter):
            yield Difference(subject, what, _shown(old.get(what), emitter), _shown(inner[what], emitter))
        elif not _holds(outer.get(what), old.get(what), emitter):
            yield Difference(subject, what, _shown(old[what], emitter), _shown(outer.get(what), emitter))


def _holds(larger: Zone | None, smaller: Zone | None, emitter: Emitter | None) -> bool:
    if smaller is None or larger == smaller:
        return True
    if larger is None or emitter is None:
        return False
    a, b = (emitter.centre.to_metres(zone.shape) for zone in (larger, smaller))
    tolerance_m = max(2.0, 0.03 * float(shapely.hausdorff_distance(b, shapely.Point(0, 0))))
    return bool(a.buffer(tolerance_m).covers(b)) and larger.height_m <= smaller.height_m + 0.5


def _shown(zone: Zone | None, emitter: Emitter | None) -> str:
    if zone is None or emitter is None:
        return "drawn" if zone else "none"
    return f"{emitter.centre.to_metres(zone.shape).area:.0f} m² at {zone.height_m:g} m"
