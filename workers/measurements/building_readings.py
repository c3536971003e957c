"""What readings at a building do to its violations: confirm, clear or resolve them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta

from sqlalchemy import Connection, select

from exposure.assessment.emitters import emitter_of
from exposure.assessment.storeys import building_field_of, by_storey, contributors
from exposure.measurement import evaluation
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol, covers
from exposure.model.errors import Refused
from exposure.model.records import Antenna, Building
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.results import BuildingResult
from workers.compliance import violations
from workers.compliance.causes import Causes
from workers.compliance.violations import ViolationUpdate
from workers.inputs import neighbourhood


@dataclass
class Outcome:
    moves: list[ViolationUpdate] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def judge(
    connection: Connection,
    site_id: int,
    protocol: Protocol,
    results: Sequence[PointResult],
    buildings: Mapping[int, Building],
    is_valid: bool,
) -> Outcome:
    """A sound reading over the limit counts even in a protocol too thin to be valid. Nothing else in it does."""
    outcome = Outcome()
    states = {row.building_id: row for row in run(connection, "violations.hold_buildings", ids=list(buildings))}
    for key, building in buildings.items():
        if building.status != "existing":
            outcome.remarks.append(f"building {building.code} is {building.status}, so it has no violations")
            continue
        if key not in states or states[key].stale:
            raise Refused(f"building {building.code} is not assessed yet; try again after `emfwatch wait`")
        visit = _Visit(connection, key, building, protocol, [r for r in results if r.building == building.code])
        if not visit.rules.protects(building.use):
            continue
        if over := [result for result in visit.results if result.quotient > 1 and not result.faults]:
            moves = list(visit.confirmed(site_id, over))
        elif not is_valid or all(held.state == "cleared" for held in visit.held.values()):
            continue
        elif obstacles := list(visit.obstacles()):
            outcome.remarks.append(f"building {building.code} is not cleared: {'; '.join(obstacles)}")
            continue
        else:
            moves = list(visit.cleared())
        outcome.moves += moves
        if turns := sorted({move.state for move in moves}):
            worst = max(result.quotient for result in over or visit.results)
            outcome.remarks.append(f"building {building.code} at {worst:.2f}: violation {' and '.join(turns)}")
    outcome.remarks += [
        f"point {result.point} is at {result.quotient:.2f} of the limit, on ground where the register has no building"
        for result in results
        if result.quotient > 1 and result.building is None
    ]
    return outcome


class _Visit:
    """One protocol's readings at one building, beside the calculation for it."""

    def __init__(
        self, connection: Connection, key: int, building: Building, protocol: Protocol, results: list[PointResult]
    ) -> None:
        self.connection, self.key, self.protocol, self.results = connection, key, protocol, results
        self.stored = connection.execute(select(BuildingResult).filter_by(building_id=key)).one()
        self.held = {site_id: held for (_, site_id), held in violations.open_at(connection, [key]).items()}
        near = neighbourhood.among(connection, self.stored.site_ids)
        self.sites, self.rules = near.sites, near.rules
        self.ids = {e: n for n, site in near.sites.items() if (e := emitter_of(site, self.rules, near.reference_data))}
        self.building_field = building_field_of(building, self.ids, self.rules, near.reference_data.terrain)
        self.exposure = self.building_field.exposure()
        self.contributors = [self.ids[emitter] for emitter in contributors(self.exposure, self.rules)]
        self.facts = {"protocol": protocol.code, "measured_on": protocol.measured_on}

    def confirmed(self, site_id: int, over: list[PointResult]) -> Iterator[ViolationUpdate]:
        worst = max(over, key=lambda result: result.quotient)
        shares = self._shares(site_id, worst)
        least = min(self.rules.values.responsible_share.value, max(shares.values()))
        storeys = {result.storey for result in over} | violations.storeys_over(self.held.values())
        bands = {
            band
            for result in over
            for band, part in result.bands.items()
            if part >= min(least, max(result.bands.values()))
        }
        culprits_mhz = sorted({sum(band) / 2 for band in bands} | self._culprits_mhz())
        for key, share in shares.items():
            if share >= least:
                old = self.held.get(key)
                day = max(str(self.protocol.measured_on), (old.evidence or {}).get("measured_on", "") if old else "")
                evidence: Json = {"measured_on": day, "storeys": sorted(storeys, key=lambda storey: storey or 0)}
                evidence["frequencies_mhz"] = culprits_mhz
                move = ViolationUpdate(
                    key, self.key, "confirmed", worst.quotient, share, "confirmed", evidence=evidence
                )
                yield replace(move, id=old.id if old else None, facts=self.facts | {"storey": worst.storey})
        # The clearance of a site whose band was not the culprit no longer shows that the building is safe.
        for key, old in self.held.items():
            if old.state == "cleared" and shares.get(key, 0) < least:
                yield replace(old, state="predicted", turn="lapsed", evidence=None, facts=self.facts)

    def obstacles(self) -> Iterator[str]:
        """Why readings that are all under the limit still do not clear the building."""
        day = self.protocol.measured_on
        midnight = datetime.combine(day + timedelta(1), time(), settings.time_zone(self.connection))
        causes = Causes(self.connection, midnight, self.contributors, [self.stored.event_id], rules_too=False)
        later = causes.of(self.contributors, self.stored.event_id)
        if later and not later.baseline:
            yield "it, or a site that contributes there, has changed since the measurement"
        if any((held.evidence or {}).get("measured_on", "") > str(day) for held in self.held.values()):
            yield "a later measurement found it over the limit"
        due = {storey for storey, worst in by_storey(self.building_field).items() if worst.quotient > 1}
        # A reading over the limit that named no storey is answered at the storey that the calculation puts highest.
        due |= {storey or self.exposure.storey for storey in violations.storeys_over(self.held.values())}
        antennas = [a for key in self.contributors for a in self.sites[key].antennas if a.radiates]
        for storey in sorted(due or {self.exposure.storey}, key=lambda storey: storey or 0):
            here = [result for result in self.results if result.storey == storey]
            where = f"on storey {storey}" if storey else "in the open"
            if not here:
                yield f"no reading {where}"
            elif missed := min((self._unread(result, antennas) for result in here), key=len):
                yield f"no reading at {', '.join(f'{mhz:g}' for mhz in missed)} MHz {where}"
        for result in self.results:
            if result.at_most > 1:
                why = "the calculation governs" if result.remarks else "with its uncertainty"
                yield f"point {result.point} may be at {result.at_most:.2f} ({why})"

    def cleared(self) -> Iterator[ViolationUpdate]:
        digests = dict(zip(self.stored.site_ids, self.stored.snapshots, strict=True))
        basis = violations.basis(self.stored.event_id, [digests[key] for key in self.contributors], self.rules)
        predicted = {self.ids[emitter]: share for emitter, share in self.exposure.responsible.items()}
        worst = max(self.results, key=lambda result: result.quotient)
        facts = self.facts | {"measured_quotient": worst.quotient}
        for key, held in self.held.items():
            if key not in predicted:
                yield replace(held, state="resolved", turn="resolved", facts=facts)
            elif held.state != "cleared":
                cleared = replace(held, state="cleared", turn="cleared", evidence=basis, facts=facts)
                yield replace(cleared, quotient=self.exposure.quotient, share=predicted[key])

    def _culprits_mhz(self) -> set[float]:
        """The bands that a measurement found over the limit, which need not be in the register."""
        return {mhz for held in self.held.values() for mhz in (held.evidence or {}).get("frequencies_mhz", ())}

    def _unread(self, result: PointResult, antennas: Sequence[Antenna]) -> list[float]:
        duties = self.rules.duties
        culprits = {mhz for mhz in self._culprits_mhz() if not any(covers(band, mhz, duties) for band in result.bands)}
        return sorted(culprits.union(evaluation.unread([result], antennas, duties)))

    def _shares(self, site_id: int, result: PointResult) -> dict[int, float]:
        """Each band is split among the sites that use it, as their calculated shares are; one that none uses is the
        measured site's."""
        shares: dict[int, float] = defaultdict(float)
        for band, quotient in result.bands.items():
            users = {
                self.ids[emitter]: max(share, 1e-9)
                for emitter, share in self.exposure.shares.items()
                for antenna in self.sites[self.ids[emitter]].antennas
                if antenna.radiates and covers(band, antenna.frequency_mhz, self.rules.duties)
            } or {site_id: 1}
            for key, weight in users.items():
                shares[key] += quotient * weight / sum(users.values())
        return shares
