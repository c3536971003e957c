"""`emfwatch verify`: computes the register from scratch, and lists where the stored results differ.

It is the check on the whole pipeline: whatever order the changes came in, and whichever results were kept through
them, the outcome must equal a fresh calculation to within the stated accuracy.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any

import shapely
from sqlalchemy import ColumnElement, Connection, Row, select

from exposure import ENGINE_VERSION
from exposure.assessment.calculation import Calculation, ZoneResult
from exposure.assessment.coverage import SiteCoverage
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status.calculated import CalculatedFacts
from exposure.assessment.verdicts import Verdict, barred_positions
from exposure.assessment.zones import zones_of
from exposure.kernels.main_causes import PROMISED_FACTOR
from exposure.model.records import Building, Zone
from registry_schema import records, settings
from registry_schema.database import run
from registry_schema.models.compliance import Finding
from registry_schema.models.results import BuildingResult, Conflict, SiteResult, Violation
from registry_schema.models.work import SiteState, SiteVersion
from registry_schema.reference_data import reference_data_for
from workers.compliance import clearances, obligations, unproven_sites
from workers.compliance.violations import measured_excesses, open_at, stronger_role
from workers.inputs.coverage import stored_coverage, whole_coverage
from workers.inputs.distant_sites import other_sites
from workers.inputs.incomputable_places import omissions_around
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline import evidence_checks, parking, worst_case_checks

_QUOTIENT_ACCURACY = worst_case_checks.ACCURACY
# A site's code, with the state of its violation, or the kind of its conflict or finding.
_SiteLabel = tuple[str, str]


@dataclass(frozen=True)
class Difference:
    """One thing, `what`, on which the stored result for a `subject` such as "site S1" differs from the fresh one."""

    subject: str
    what: str
    stored: object
    fresh: object


def differences(connection: Connection, sample: int | None = None) -> Iterator[Difference]:
    """Each difference in buildings' results, evidence, zones and obligations. The connection must be repeatable-read.

    With `sample`, only that many buildings, sites and protocols are checked, picked at random. If any work is still
    queued or parked, that is the only difference given.
    """
    backlog = run(connection, "jobs.backlog").one()
    if unfinished := backlog.events + backlog.jobs + backlog.parked:
        yield Difference("registry", "changes and jobs not yet assessed", unfinished, 0)
        return
    verifier = _Verifier(connection, sample)
    yield from verifier.building_differences()
    yield from verifier.clearance_differences()
    yield from verifier.evidence_differences()
    yield from verifier.site_differences()
    yield from verifier.obligation_differences()


class _Verifier:
    """A fresh calculation from the live register. Only a sample relies on routing at all, to say which part to read."""

    def __init__(self, connection: Connection, sample: int | None) -> None:
        self.connection, self.sample = connection, sample
        self.rules = settings.rules_in_force(connection)
        picked = None if sample is None else run(connection, "assessment.sample", count=sample).one()
        sites = records.sites(connection, picked.sites_near if picked else None)
        buildings = records.buildings(connection, picked.buildings_near if picked else None)
        # To the queries, None means all.
        self.site_ids: list[int] | None = picked.sites if picked else None
        self.building_ids: list[int] | None = picked.buildings if picked else None
        self.picked_sites = [(site_id, sites[site_id].code) for site_id in (picked.sites if picked else sites)]
        self.picked_buildings = [buildings[building_id] for building_id in (picked.buildings if picked else buildings)]
        # A parked site would crash this calculation too. The workers leave it out, and say so in its status.
        self.parked_sites = parking.parked_sites(connection)
        sites |= {site_id: replace(sites[site_id], antennas=()) for site_id in self.parked_sites if site_id in sites}
        reference_data, snapshot_writer = reference_data_for(connection, sites.values()), SnapshotWriter()
        others = other_sites(connection, None, picked.sites_near if picked else None)
        coverage = stored_coverage(connection) if picked else whole_coverage(connection)
        self.calculation = Calculation(sites.values(), buildings.values(), self.rules, reference_data, others, coverage)
        omissions = omissions_around(connection, self.calculation)
        self.facts = CalculatedFacts(self.calculation, omissions.places_for(self.calculation))
        self.site_codes = {site_id: site.code for site_id, site in sites.items()}
        self.building_codes = {building_id: building.code for building_id, building in buildings.items()}
        self.digests = {site.code: str(snapshot_writer.add_site(site, reference_data)) for site in sites.values()}
        self.rules_digest = str(snapshot_writer.add(self.rules.as_document()))

    def building_differences(self) -> Iterator[Difference]:
        """Compares each picked building's figures, inputs, violations, conflicts and unproven sites."""
        building_ids = {code: building_id for building_id, code in self.building_codes.items()}
        violations = self._sites_by_building(Violation, Violation.closed_at.is_(None), "state")
        conflicts = self._sites_by_building(Conflict, Conflict.kind != "protection_zone", "kind")
        unproven = self._sites_by_building(Finding, Finding.kind == "not_proven", "kind")
        # Only a confirmed violation outlasts its building's row.
        for building_id in violations.keys() - self.building_codes.keys():
            if any(state != "confirmed" for _, state in violations[building_id]):
                yield Difference(f"former building {building_id}", "violations", violations[building_id], [])
        for building, verdict in self.calculation.verdicts(self.picked_buildings):
            building_id = building_ids[building.code]
            row = self.connection.execute(select(BuildingResult).filter_by(building_id=building_id)).one_or_none()
            if row is None:
                yield Difference(f"building {building.code}", "quotient", None, verdict.exposure.quotient)
                continue
            yield from self._compare_building(row, verdict, violations[building_id], conflicts[building_id])
            yield from self._compare_worst_case(row, building, verdict, [code for code, _ in unproven[building_id]])

    def clearance_differences(self) -> Iterator[Difference]:
        """Checks that each picked building's clearance still holds, where its worst case is over the limit."""
        ids = run(self.connection, "clearances.in_use", ids=self.building_ids).scalars()
        building_ids = {self.building_codes[key]: key for key in ids if key in self.building_codes}
        for code in sorted(
            building_ids.keys() - clearances.cleared_in(self.connection, self.calculation, building_ids)
        ):
            yield Difference(f"building {code}", "cleared", True, False)

    def evidence_differences(self) -> Iterator[Difference]:
        """Judges the protocols again, and compares what rests on them at the picked buildings and sites."""
        protocol_ids = run(self.connection, "evidence.sample", count=self.sample).scalars().all()
        for found in (
            evidence_checks.protocol_differences(self.connection, protocol_ids, self.rules),
            evidence_checks.building_differences(self.connection, self.building_ids, self.rules),
            evidence_checks.survey_differences(self.connection, dict(self.picked_sites), self.rules),
        ):
            yield from starmap(Difference, found)

    def site_differences(self) -> Iterator[Difference]:
        """Compares each picked site's inputs, problems and zones, and the buildings in its protection zone."""
        emitters = self.calculation.emitters
        zone_results = self.calculation.zone_results([emitters[c] for _, c in self.picked_sites if c in emitters])
        for site_id, code in self.picked_sites:
            yield from self._compare_site(site_id, next(zone_results) if code in emitters else None)
            if site_id not in self.parked_sites:
                yield from self._compare_status_facts(site_id)

    def obligation_differences(self) -> Iterator[Difference]:
        """Compares the due date and the reasons of each picked site's obligations."""
        stored = obligations.stored(self.connection, self.site_ids)
        codes = dict(self.picked_sites)
        for site_id, is_unproven in unproven_sites.misjudged(self.connection, codes, self.rules.duties).items():
            yield Difference(f"site {codes[site_id]}", "proof required", not is_unproven, is_unproven)
        fresh = obligations.required(self.connection, codes, self.rules)
        for key in stored.keys() | fresh.keys():
            old, new = (
                [side[key].due_on, *(reason.text for reason in side[key].reasons)] if key in side else None
                for side in (stored, fresh)
            )
            if old != new:
                site_id, kind = key
                yield Difference(f"site {self.site_codes.get(site_id, site_id)}", f"{kind} owed", old, new)

    def _compare_building(
        self, row: Row[Any], verdict: Verdict, violations: list[_SiteLabel], conflicts: list[_SiteLabel]
    ) -> Iterator[Difference]:
        subject, exposure = f"building {self.building_codes[row.building_id]}", verdict.exposure
        for what in ("quotient", "roof_quotient"):
            if not _are_close(getattr(row, what), getattr(exposure, what)):
                yield Difference(subject, what, getattr(row, what), getattr(exposure, what))
        # What a measurement has confirmed needs no prediction.
        predicted = [code for code, state in violations if state != "confirmed" or code in verdict.violations]
        yield from _unequal(
            subject,
            rules=(str(row.rules), self.rules_digest),
            engine_version=(row.engine_version, ENGINE_VERSION),
            sites=(sorted(self._digests_behind(row)), sorted(self.digests[e.code] for e in exposure.shares)),
            violations=(predicted, sorted(verdict.violations)),
            conflicts=(conflicts, sorted(verdict.conflicts)),
        )
        if violations:
            yield from self._role_differences(subject, row.building_id, verdict)

    def _role_differences(self, subject: str, building_id: int, verdict: Verdict) -> Iterator[Difference]:
        """Compares each open violation's role with the stronger of the calculated and the measured one."""
        for violation in open_at(self.connection, [building_id]).values():
            code = self.site_codes.get(violation.site_id, "?")
            roles = [verdict.roles.get(code), *(excess.role for excess in measured_excesses([violation]))]
            if any(roles) and (fresh := stronger_role(*roles)) != violation.role:
                yield Difference(subject, f"role of site {code}", violation.role, fresh)

    def _compare_worst_case(
        self, row: Row[Any], building: Building, verdict: Verdict, unproven: list[str]
    ) -> Iterator[Difference]:
        """The differences of one building's worst case, and of the codes of the sites stored as `unproven` there."""
        subject, fresh = f"building {building.code}", (self.calculation, building, verdict)
        if not worst_case_checks.value_holds(row.worst_case, *fresh) or row.worst_case < row.quotient:
            yield Difference(subject, "worst_case", row.worst_case, verdict.worst_case.value)
        if not worst_case_checks.unproven_holds(unproven, *fresh):
            yield Difference(subject, "not_proven", unproven, sorted(verdict.unproven))

    def _compare_site(self, site_id: int, fresh: ZoneResult | None) -> Iterator[Difference]:
        """The differences of one site. It has no `fresh` result if it has nothing on the air."""
        code = self.site_codes[site_id]
        subject, emitter = f"site {code}", self.calculation.emitters.get(code)
        query = select(SiteResult, SiteState.problems).join(SiteState).where(SiteResult.site_id == site_id)
        row = self.connection.execute(query).one_or_none()
        inputs, stored_zones = row.inputs if row else {}, records.zones(self.connection, site_id)
        zones: Sequence[Zone] = []
        problems, has_zones, barred_codes, were_kept = self.parked_sites.get(site_id, []), False, [], False
        if emitter and fresh:
            problems, zones = list(emitter.problems), fresh.zones
            has_zones, barred_codes = bool(zones), [building.code for building in fresh.barred]
            neighbours = self.calculation.index.reaching(emitter.centre, emitter.zone_radius_m)
            # If the zones were kept through a neighbour's change, their consequences are checked against them.
            if were_kept := inputs.get("sites") != sorted(self.digests[other.code] for other in neighbours):
                buildings = self.calculation.around(emitter)
                has_zones = bool(stored_zones)
                positions = barred_positions(stored_zones, buildings, self.rules)
                barred_codes = [buildings[position].code for position in positions]
        # Zones may differ within their accuracy, so coverage is checked against the stored ones.
        coverage = self.calculation.coverage.of_site(emitter, lambda: stored_zones) if emitter else SiteCoverage(True)
        on_air = self.connection.scalar(select(SiteVersion.snapshot).filter_by(site_id=site_id, is_current=True))
        yield from _unequal(
            subject,
            on_air=(on_air and str(on_air), emitter and self.digests[code]),
            is_covered=(row and row.is_covered, coverage.is_covered),
            is_near_hole=(row and row.is_near_hole, coverage.is_near_hole),
            rules=(inputs.get("rules"), self.rules_digest),
            engine_version=(inputs.get("engine_version"), ENGINE_VERSION),
            problems=(row and row.problems, problems),
            has_zones=(row and row.has_zones, has_zones),
            has_buildings=(row and row.has_buildings, fresh.has_buildings if fresh else False),
            barred=(self._stored_in_protection_zone(site_id), sorted(barred_codes)),
        )
        zone_differences = list(_zone_differences(subject, stored_zones, zones, zones, emitter))
        if emitter and fresh:
            patches = self.calculation.terrain.within(emitter.centre.bounds(emitter.zone_radius_m))
            yield from _unequal(
                subject,
                top_m=(inputs.get("top_m"), fresh.top_m),
                site=(inputs.get("site"), self.digests[code]),
                terrain=(inputs.get("terrain"), [patch.digest for patch in patches]),
            )
            if zone_differences and were_kept:
                least, most = self._zone_bounds(emitter, fresh.top_m)
                zone_differences = list(_zone_differences(subject, stored_zones, least, most, emitter))
        yield from zone_differences

    def _compare_status_facts(self, site_id: int) -> Iterator[Difference]:
        """The differences in those facts behind a site's status that its zones and buildings do not show."""
        code = self.site_codes[site_id]
        emitter = self.calculation.emitters.get(code)
        row = run(self.connection, "incomputable.status_facts", site_id=site_id).one_or_none()
        yield from _unequal(
            f"site {code}",
            is_off_air=(row and row.is_off_air, emitter is None),
            has_doubtful_height=(row and row.has_doubtful_height, bool(emitter and emitter.has_doubtful_height)),
            has_incomputable_neighbour=(row and row.has_neighbour, bool(self.facts.incomputable_neighbour(code))),
        )

    def _zone_bounds(self, emitter: Emitter, top_m: float) -> tuple[list[Zone], list[Zone]]:
        """The smallest and the largest zones that the promised accuracy allows.

        Zones that were kept through a neighbour's change can differ from fresh ones by a speck at the very limit.
        """
        index, terrain = self.calculation.index, self.calculation.terrain
        return (
            zones_of(emitter, index, self.rules, top_m, terrain, -_QUOTIENT_ACCURACY, PROMISED_FACTOR),
            zones_of(emitter, index, self.rules, top_m, terrain, _QUOTIENT_ACCURACY, 1 / PROMISED_FACTOR),
        )

    def _stored_in_protection_zone(self, site_id: int) -> list[str]:
        """The codes of the buildings that are stored as standing in the site's protection zone."""
        query = select(Conflict.building_id).filter_by(site_id=site_id, kind="protection_zone")
        return sorted(self.building_codes.get(building_id, "?") for building_id in self.connection.scalars(query))

    def _sites_by_building(
        self, table: type[Violation | Conflict | Finding], condition: ColumnElement[bool], label_column: str
    ) -> defaultdict[int, list[_SiteLabel]]:
        """For each picked building, the sorted sites of its rows in the table that meet the condition."""
        by_building: defaultdict[int, list[_SiteLabel]] = defaultdict(list)
        query = select(table).where(condition, records.is_among(table.building_id, self.building_ids))
        for row in self.connection.execute(query).mappings():
            by_building[row["building_id"]].append((self.site_codes.get(row["site_id"], "?"), row[label_column]))
        for sites in by_building.values():
            sites.sort()
        return by_building

    def _digests_behind(self, result: Row[Any]) -> Iterator[str]:
        """The snapshot of each site in a building's result, as far as it must match the present one.

        A result with both figures under the limit may rest on earlier snapshots, and the figures then show whether it
        still holds. So for such a result the site's present snapshot is given instead.
        """
        for site_id, snapshot in zip(result.site_ids, result.snapshots, strict=False):
            present = self.digests.get(self.site_codes.get(site_id, ""))
            yield present if present and max(result.quotient, result.worst_case or 0) <= 1 else str(snapshot)


def _unequal(subject: str, **pairs: tuple[object, object]) -> Iterator[Difference]:
    """A difference for each named pair of a stored and a fresh value that are not equal."""
    for what, (stored, fresh) in pairs.items():
        if stored != fresh:
            yield Difference(subject, what, stored, fresh)


def _are_close(stored: float | None, fresh: float | None) -> bool:
    if stored is None or fresh is None:
        return stored is fresh
    return abs(stored - fresh) <= _QUOTIENT_ACCURACY * max(fresh, 1)


def _zone_differences(
    subject: str, stored: Sequence[Zone], least: Sequence[Zone], most: Sequence[Zone], emitter: Emitter | None
) -> Iterator[Difference]:
    """A difference for each stored zone that does not lie between the zones of its kind in `least` and `most`."""
    old, inner, outer = (
        {f"{zone.kind} at {zone.height_m:g} m" if zone.kind == "restriction" else zone.kind: zone for zone in zones}
        for zones in (stored, least, most)
    )
    for what in sorted(old.keys() | inner.keys()):
        if not _covers(old.get(what), inner.get(what), emitter):
            yield Difference(subject, what, _describe(old.get(what), emitter), _describe(inner[what], emitter))
        elif not _covers(outer.get(what), old.get(what), emitter):
            yield Difference(subject, what, _describe(old[what], emitter), _describe(outer.get(what), emitter))


def _covers(larger: Zone | None, smaller: Zone | None, emitter: Emitter | None) -> bool:
    """Whether one zone takes in the other: to 2 m or 3 % of the farthest edge on the ground, and 0.5 m in height."""
    if smaller is None or larger == smaller:
        return True
    if larger is None or emitter is None:
        return False
    outer, inner = (emitter.centre.to_metres(zone.shape) for zone in (larger, smaller))
    tolerance_m = max(2.0, 0.03 * float(shapely.hausdorff_distance(inner, shapely.Point(0, 0))))
    return bool(outer.buffer(tolerance_m).covers(inner)) and larger.height_m <= smaller.height_m + 0.5


def _describe(zone: Zone | None, emitter: Emitter | None) -> str:
    if zone is None or emitter is None:
        return "drawn" if zone else "none"
    return f"{emitter.centre.to_metres(zone.shape).area:.0f} m² at {zone.height_m:g} m"
