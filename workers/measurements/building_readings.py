"""Decides what a protocol's readings at buildings do: confirm, clear or resolve violations, and clear a worst case.

Evidence is lopsided. One sound reading over the limit confirms a violation, but only a valid, complete and current
protocol clears one, or clears a building whose worst case is over the limit.
`protocols` calls this module, and stores the outcome.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from functools import cached_property
from uuid import UUID

from sqlalchemy import Connection, select

from exposure.antennas.bands import at_strictest
from exposure.assessment.emitters import emitter_of
from exposure.assessment.storeys import building_field_of, by_storey, contributors
from exposure.assessment.worst_case.distant_sites import DISTANT_RADIUS_M
from exposure.measurement import evaluation
from exposure.measurement.clearing import ClearingTerms, clearing_terms, distant_part, part_besides
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol, covers
from exposure.model.errors import Refused
from exposure.model.records import Antenna, Building
from exposure.model.roles import roles_of
from exposure.model.rounding import figure
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.results import BuildingResult
from registry_schema.records import antenna_of
from workers.compliance import clearances, violations
from workers.compliance.causes import Causes
from workers.compliance.clearances import MeasuredStorey, WorstCaseBasis
from workers.compliance.violations import MeasuredExcess, ProtocolFacts, ViolationUpdate
from workers.inputs import neighbourhood
from workers.inputs.snapshots import equipment_digests


@dataclass
class Outcome:
    """The updates to violations that a protocol calls for, and remarks that explain them or their absence.

    `cleared` has the basis of each building that it clears, by id, and `lapsed_ids` those that it found over the limit.
    """

    updates: list[ViolationUpdate] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    cleared: dict[int, WorstCaseBasis] = field(default_factory=dict)
    lapsed_ids: list[int] = field(default_factory=list)


def judge(
    connection: Connection,
    site_id: int,
    protocol: Protocol,
    results: Sequence[PointResult],
    buildings: Mapping[int, Building],
    is_valid: bool,
) -> Outcome:
    """What the results of a site's protocol do at the measured `buildings`, which are by id.

    Of a protocol that is not valid, only sound readings over the limit count. A building that is not assessed yet is
    refused.
    """
    outcome = Outcome()
    # The lock keeps a building job from changing these buildings' violations before the updates are stored.
    building_states = {
        row.building_id: row for row in run(connection, "violations.lock_buildings", ids=list(buildings))
    }
    cleared_before = clearances.standing(connection, buildings)
    for building_id, building in buildings.items():
        if building.status != "existing":
            outcome.remarks.append(f"building {building.code} is {building.status}, so it has no violations")
            continue
        if building_id not in building_states or building_states[building_id].stale:
            raise Refused(f"building {building.code} is not assessed yet; try again after `emfwatch wait`")
        measured = _MeasuredBuilding(
            connection, building_id, building, protocol, [r for r in results if r.building == building.code]
        )
        if not measured.rules.protects(building.use):
            continue
        if over := [result for result in measured.results if result.quotient > 1 and not result.faults]:
            updates = list(measured.confirmations(site_id, over))
            outcome.lapsed_ids.append(building_id)
        elif not is_valid:
            continue
        elif all(violation.state == "cleared" for violation in measured.open_violations.values()):
            updates = []
        elif obstacles := list(measured.obstacles_to_clearing()):
            outcome.remarks.append(f"building {building.code} is not cleared: {'; '.join(obstacles)}")
            continue
        else:
            updates = list(measured.clearances())
        outcome.updates += updates
        if new_states := sorted({update.state for update in updates}):
            worst = max(result.quotient for result in over or measured.results)
            outcome.remarks.append(f"building {building.code} at {figure(worst)}: violation {' and '.join(new_states)}")
        if not over and building_id not in cleared_before and (measured.stored_result.worst_case or 0) > 1:
            _judge_worst_case(measured, building.code, outcome)
    outcome.remarks += [
        f"point {result.point} is at {figure(result.quotient)} of the limit, "
        "on ground where the register has no building"
        for result in results
        if result.quotient > 1 and result.building is None
    ]
    return outcome


def _judge_worst_case(measured: "_MeasuredBuilding", code: str, outcome: Outcome) -> None:
    """Adds a clearance of the building to the outcome, or else a remark on what stands in the way."""
    if obstacles := list(measured.obstacles_to_proving()):
        outcome.remarks.append(f"building {code} is still not proven: {'; '.join(obstacles)}")
    else:
        outcome.cleared[measured.building_id] = measured.worst_case_basis()
        highest = max(result.quotient for result in measured.results)
        outcome.remarks.append(f"building {code} at {figure(highest)}: cleared, whatever its worst case")


class _MeasuredBuilding:
    """One protocol's results at one building, with the building's calculated field and its open violations."""

    def __init__(
        self,
        connection: Connection,
        building_id: int,
        building: Building,
        protocol: Protocol,
        results: list[PointResult],
    ) -> None:
        self.connection, self.building_id, self.protocol, self.results = connection, building_id, protocol, results
        self.stored_result = connection.execute(select(BuildingResult).filter_by(building_id=building_id)).one()
        self.open_violations = {
            site_id: violation for (_, site_id), violation in violations.open_at(connection, [building_id]).items()
        }
        nearby = neighbourhood.among(connection, self.stored_result.site_ids)
        self.sites, self.rules = nearby.sites, nearby.rules
        self.site_ids = {
            emitter: site_id
            for site_id, site in nearby.sites.items()
            if (emitter := emitter_of(site, self.rules, nearby.reference_data))
        }
        terrain = nearby.reference_data.terrain
        self.building_field = building_field_of(building, self.site_ids, self.rules, terrain, nearby.others)
        self.exposure = self.building_field.exposure()
        self.contributor_ids = [self.site_ids[emitter] for emitter in contributors(self.exposure, self.rules)]
        self.predicted_roles = {self.site_ids[emitter]: role for emitter, role in self.exposure.roles.items()}
        self.facts = ProtocolFacts(protocol=protocol.code, measured_on=protocol.measured_on)

    def confirmations(self, measured_site_id: int, over: list[PointResult]) -> Iterator[ViolationUpdate]:
        """Confirms a violation for each site that is responsible for the worst of the results `over` the limit."""
        worst = max(over, key=lambda result: result.quotient)
        shares = self._shares(measured_site_id, worst)
        least_share = min(self.rules.values.responsible_share.value, max(shares.values()))
        responsible_share = self.rules.values.responsible_share.value
        measured_roles = [roles_of(self._shares(measured_site_id, result), responsible_share) for result in over]
        storeys = {result.storey for result in over} | violations.storeys_over(self.open_violations.values())
        bands = {
            band
            for result in over
            for band, part in result.bands.items()
            if part >= min(least_share, max(result.bands.values()))
        }
        exceeded_mhz = sorted({sum(band) / 2 for band in bands} | self._exceeded_mhz())
        for site_id, share in shares.items():
            if share >= least_share:
                old = self.open_violations.get(site_id)
                earlier = violations.measured_excesses([old] if old else [])
                measured_role = violations.stronger_role(
                    *(roles.get(site_id) for roles in measured_roles), *(excess.role for excess in earlier)
                )
                evidence = MeasuredExcess(
                    measured_on=max([self.protocol.measured_on, *(excess.measured_on for excess in earlier)]),
                    storeys=tuple(sorted(storeys, key=lambda storey: storey or 0)),
                    frequencies_mhz=tuple(exceeded_mhz),
                    role=measured_role,
                )
                update = ViolationUpdate(
                    site_id, self.building_id, "confirmed", worst.quotient, share, "confirmed", evidence=evidence
                )
                role = violations.stronger_role(measured_role, self.predicted_roles.get(site_id))
                facts = self.facts.with_fields(storey=worst.storey)
                yield replace(update, id=old.id if old else None, facts=facts, role=role)
        # Another site's band is over the limit, so this site's clearance no longer shows that the building is safe.
        for site_id, old in self.open_violations.items():
            if old.state == "cleared" and shares.get(site_id, 0) < least_share:
                yield replace(old, state="predicted", transition="lapsed", evidence=None, facts=self.facts)

    def obstacles_to_clearing(self) -> Iterator[str]:
        """Each reason why readings that are all under the limit still do not clear the building's violations."""
        open_violations = self.open_violations.values()
        required_storeys = {storey for storey, worst in by_storey(self.building_field).items() if worst.quotient > 1}
        # A reading over the limit that named no storey is answered at the storey that the calculation puts highest.
        required_storeys |= {storey or self.exposure.storey for storey in violations.storeys_over(open_violations)}
        return self._obstacles(required_storeys or {self.exposure.storey}, self.contributor_ids)

    def clearances(self) -> Iterator[ViolationUpdate]:
        """Clears each violation that is still predicted, and resolves each that rested on a measurement alone."""
        digests = self._equipment_digests()
        basis = violations.clearance_basis(
            self.stored_result.event_id, [digests[site_id] for site_id in self.contributor_ids], self.rules
        )
        predicted = {self.site_ids[emitter]: share for emitter, share in self.exposure.responsible.items()}
        worst = max(self.results, key=lambda result: result.quotient)
        facts = self.facts.with_fields(measured_quotient=worst.quotient)
        for site_id, violation in self.open_violations.items():
            if site_id not in predicted:
                yield replace(violation, state="resolved", transition="resolved", facts=facts)
            elif violation.state != "cleared":
                cleared = replace(violation, state="cleared", transition="cleared", evidence=basis, facts=facts)
                yield replace(
                    cleared,
                    quotient=self.exposure.quotient,
                    share=predicted[site_id],
                    role=self.predicted_roles[site_id],
                )

    def obstacles_to_proving(self) -> Iterator[str]:
        """Each reason why readings that are all under the limit still do not answer the building's worst case."""
        if obstacles := list(self._obstacles(self._terms.storeys, self._worst_case_contributor_ids)):
            yield from obstacles
            return
        for result, at_most in self._totals:
            if at_most > 1:
                what = "the background"
                if self._changed_site_ids:
                    what += " and the sites that have changed since"
                if unread := ", ".join(f"{mhz:g}" for mhz in self._unread_around(result)):
                    what += f" and the sites at {unread} MHz, which were not read"
                yield f"point {result.point} may be at {figure(at_most)} (with {what})"

    def worst_case_basis(self) -> WorstCaseBasis:
        """What the building's clearance rests on. There must be no obstacle to it."""
        digests = self._equipment_digests()
        material = [digests.pop(site_id) for site_id in self._worst_case_contributor_ids]
        storeys = (
            MeasuredStorey(
                storey=storey,
                most_besides=part_besides(worst, self._terms.contributors)
                + 1
                - max(at_most for result, at_most in self._totals if result.storey == storey),
            )
            for storey, worst in self._terms.storeys.items()
        )
        return WorstCaseBasis(
            **dict(violations.clearance_basis(self.stored_result.event_id, material, self.rules)),
            faint_sites=tuple(sorted(map(str, digests.values()))),
            storeys=tuple(storeys),
        )

    def _equipment_digests(self) -> dict[int, UUID]:
        snapshots = dict(zip(self.stored_result.site_ids, self.stored_result.snapshots, strict=True))
        return equipment_digests(self.connection, snapshots, self.rules)

    @cached_property
    def _terms(self) -> ClearingTerms:
        return clearing_terms(self.building_field)

    @property
    def _worst_case_contributor_ids(self) -> list[int]:
        return sorted(self.site_ids[emitter] for emitter in self._terms.contributors)

    @cached_property
    def _totals(self) -> list[tuple[PointResult, float]]:
        """Each complete point on the storeys in doubt, and the most that it can be with all that it did not read.

        Sites that are each too faint to need a reading can together put a building over the limit. One that has changed
        since the measurement is not in the readings, whatever bands they cover.
        """
        totals, antennas = [], self._antennas_of(self._worst_case_contributor_ids)
        unchanged = {emitter: key for emitter, key in self.site_ids.items() if key not in self._changed_site_ids}
        has_distant_change = bool(self._changed_site_ids - self.sites.keys())
        for result in self.results:
            if (worst := self._terms.storeys.get(result.storey)) and not self._unread_mhz(result, antennas):
                read = [e for e, key in unchanged.items() if not self._unread_mhz(result, self._antennas_of([key]))]
                has_read_distant = not has_distant_change and not self._unread_around(result)
                unread = part_besides(worst, read) - (distant_part(worst) if has_read_distant else 0)
                totals.append((result, result.at_most + max(unread, 0)))
        return totals

    @cached_property
    def _end_of_measurement(self) -> datetime:
        return datetime.combine(self.protocol.measured_on + timedelta(1), time(), settings.time_zone(self.connection))

    @cached_property
    def _changed_site_ids(self) -> set[int]:
        """The sites, in reach or distant, that have been added or changed since the measurement. No baseline counts."""
        around = run(
            self.connection, "clearances.sites_around", building_id=self.building_id, distance_m=DISTANT_RADIUS_M
        )
        site_ids = {*self.sites, *around.scalars()}
        causes = Causes(self.connection, self._end_of_measurement, site_ids, rules_too=False)
        return {site_id for site_id in site_ids if (event := causes.of([site_id])) and not event.baseline}

    @cached_property
    def _frequencies_around_mhz(self) -> Sequence[float]:
        around = {"building_id": self.building_id, "distance_m": DISTANT_RADIUS_M}
        rows = run(self.connection, "clearances.frequencies_around", **around).mappings()
        return sorted({at_strictest(antenna_of(row), self.rules).frequency_mhz for row in rows})

    def _unread_around(self, result: PointResult) -> list[float]:
        """The frequencies that this point lacks, of all that count in the building's worst case."""
        bands = result.bands.keys() - result.radar_bands
        antennas = self._antennas_of(self.sites)
        # Only a radar in reach is known to be one, and so to be answered by a radar's reading.
        read = {antenna.frequency_mhz for antenna in antennas}.difference(self._unread_mhz(result, antennas))
        return [
            mhz
            for mhz in self._frequencies_around_mhz
            if mhz not in read and not any(covers(band, mhz, self.rules.duties) for band in bands)
        ]

    def _antennas_of(self, site_ids: Collection[int]) -> list[Antenna]:
        return [antenna for site_id in site_ids for antenna in self.sites[site_id].antennas if antenna.radiates]

    def _obstacles(self, storeys: Collection[int | None], site_ids: Collection[int]) -> Iterator[str]:
        """Each way in which the readings fail to show these storeys within the limit, in these sites' bands."""
        day, since = self.protocol.measured_on, self._end_of_measurement
        is_altered = run(self.connection, "clearances.is_building_altered", building_id=self.building_id, since=since)
        if is_altered.scalar() or not self._changed_site_ids.isdisjoint(site_ids):
            yield "it, or a site that contributes there, has changed since the measurement"
        if any(excess.measured_on > day for excess in violations.measured_excesses(self.open_violations.values())):
            yield "a later measurement found it over the limit"
        antennas = self._antennas_of(site_ids)
        for storey in sorted(storeys, key=lambda storey: storey or 0):
            on_storey = [result for result in self.results if result.storey == storey]
            where = f"on storey {storey}" if storey else "in the open"
            if not on_storey:
                yield f"no reading {where}"
            elif missed := min((self._unread_mhz(result, antennas) for result in on_storey), key=len):
                yield f"no reading at {', '.join(f'{mhz:g}' for mhz in missed)} MHz {where}"
        for result in self.results:
            if result.at_most > 1:
                why = "the calculation governs" if result.remarks else "with its uncertainty"
                yield f"point {result.point} may be at {figure(result.at_most)} ({why})"

    def _exceeded_mhz(self) -> set[float]:
        """The frequencies that earlier measurements found over the limit. They need not be in the register."""
        excesses = violations.measured_excesses(self.open_violations.values())
        return {mhz for excess in excesses for mhz in excess.frequencies_mhz}

    def _unread_mhz(self, result: PointResult, antennas: Sequence[Antenna]) -> list[float]:
        """The frequencies that this point lacks: of the antennas, and those once found over the limit."""
        obligation_rules = self.rules.duties
        exceeded_mhz = {
            mhz for mhz in self._exceeded_mhz() if not any(covers(band, mhz, obligation_rules) for band in result.bands)
        }
        return sorted(exceeded_mhz.union(evaluation.unread_frequencies_mhz([result], antennas, obligation_rules)))

    def _shares(self, measured_site_id: int, result: PointResult) -> dict[int, float]:
        """Each site's share of a measured result, by site id.

        A band is split among the sites that use it, in proportion to their calculated shares. A band that no site uses
        counts as the measured site's.
        """
        shares: dict[int, float] = defaultdict(float)
        for band, quotient in result.bands.items():
            weights = {
                self.site_ids[emitter]: max(share, 1e-9)
                for emitter, share in self.exposure.shares.items()
                for antenna in self.sites[self.site_ids[emitter]].antennas
                if antenna.radiates and covers(band, antenna.frequency_mhz, self.rules.duties)
            } or {measured_site_id: 1}
            for site_id, weight in weights.items():
                shares[site_id] += quotient * weight / sum(weights.values())
        return shares
