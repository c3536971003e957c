"""Whether the readings at a building show it to be within the limit as it now stands, and if not, what is missing.

Each storey that matters needs a valid reading that is current, of the present equipment, and later than any reading
over the limit there. The storeys may come from several protocols.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from exposure.assessment.buildings import BuildingField, Exposure
from exposure.assessment.emitters import Emitter
from exposure.assessment.storeys import by_storey, contributors
from exposure.assessment.worst_case.distant_sites import OtherSites, peak_sum
from exposure.measurement.clearing import ClearingTerms, clearing_terms, distant_part, part_besides
from exposure.model.rounding import figure
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.compliance import violations
from workers.compliance.building_changes import is_as_measured, measured_buildings
from workers.compliance.clearances import MeasuredStorey, WorstCaseBasis
from workers.compliance.violations import ClearanceBasis
from workers.evidence.excesses import CHANGED_SINCE, MEASURED_OVER_SINCE, inconclusive, lacking, where
from workers.evidence.points import SAME_PLACE_M, StoredPoint
from workers.inputs.distant_sites import search_bounds

# A point of an open area speaks for all of it if the calculated field there is this part of the highest, or more.
_NEARLY_AS_HIGH = 0.8


@dataclass
class Cover:
    """The `points` that show some storeys to be within the limit, or else the `obstacles` to that."""

    points: list[StoredPoint] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)

    @property
    def last(self) -> StoredPoint:
        """A point of the protocol that completed the evidence."""
        return max(self.points, key=lambda point: point.event_id)

    @property
    def highest(self) -> StoredPoint:
        """The point with the highest result."""
        return max(self.points, key=lambda point: point.quotient)


class MeasuredBuilding:
    """A building in its field, with all its `points`. `digests` are of the equipment of the sites in reach.

    The field is the present one, or else that of the moment `at`.
    """

    def __init__(
        self,
        connection: Connection,
        building_field: BuildingField,
        exposure: Exposure,
        digests: Mapping[Emitter, UUID],
        points: Sequence[StoredPoint],
        at: datetime | None = None,
    ) -> None:
        self._connection, self._field, self._exposure, self._digests = connection, building_field, exposure, digests
        self._rules, self._points, self._at = building_field.rules, points, at
        self._totals: dict[int, tuple[float, str]] = {}
        self._distant: dict[object, tuple[float, bool, set[float]]] = {}

    @cached_property
    def violation_cover(self) -> Cover:
        """What clears the building's predicted violations: each storey that is predicted over the limit."""
        storeys = [storey for storey, worst in by_storey(self._field).items() if worst.quotient > 1]
        return self._cover(storeys or [self._exposure.storey], contributors(self._exposure, self._rules))

    @cached_property
    def worst_case_cover(self) -> Cover:
        """What clears the building whatever its worst case: each storey in doubt, with all that was not read added."""
        return self._cover(self.terms.storeys, self.terms.contributors, self._excess_of_total)

    def violation_basis(self) -> ClearanceBasis:
        """What the clearing of a violation rests on. There must be no obstacle to it."""
        return self._basis(self.violation_cover, contributors(self._exposure, self._rules))

    def worst_case_basis(self) -> WorstCaseBasis:
        """What the building's clearance rests on. There must be no obstacle to it."""
        cover, material = self.worst_case_cover, self.terms.contributors
        storeys = (
            MeasuredStorey(
                storey=storey,
                most_besides=part_besides(worst, material)
                + 1
                - max(self._total(point)[0] for point in cover.points if point.storey == storey),
            )
            for storey, worst in self.terms.storeys.items()
        )
        read = set.intersection(*(set(self._read(point)) for point in cover.points))
        return WorstCaseBasis(
            **dict(self._basis(cover, material)),
            faint_sites=tuple(sorted(str(self._digests[emitter]) for emitter in read - material)),
            storeys=tuple(storeys),
        )

    def _basis(self, cover: Cover, emitters: Iterable[Emitter]) -> ClearanceBasis:
        assert cover.last.building_event_id is not None
        digests = [self._digests[emitter] for emitter in emitters]
        return violations.clearance_basis(cover.last.building_event_id, digests, self._rules)

    @cached_property
    def terms(self) -> ClearingTerms:
        """The storeys and the sites that matter to the building's worst case."""
        return clearing_terms(self._field)

    def _cover(
        self,
        storeys: Collection[int | None],
        emitters: Collection[Emitter],
        more_faults: Callable[[StoredPoint], Iterable[str]] = lambda _: (),
    ) -> Cover:
        """For each storey, the latest protocol that shows it to be within the limit in these sites' bands.

        If none does, the obstacles are those of the protocol that was entered last.
        """
        cover = Cover()
        for storey in sorted(storeys, key=lambda storey: storey or 0):
            on_storey = [point for point in self._points if point.can_settle and point.storey == storey]
            faults: dict[int, list[str]] = {}
            for protocol_id in dict.fromkeys(point.protocol_id for point in reversed(on_storey)):
                own = [point for point in on_storey if point.protocol_id == protocol_id]
                complete = [point for point in own if not any(self._faults(point, emitters))]
                found = [text for point in complete for text in more_faults(point)]
                if complete and not found:
                    cover.points += complete
                    break
                faults[protocol_id] = found or min((list(self._faults(point, emitters)) for point in own), key=len)
            else:
                cover.obstacles += faults[max(faults)] if faults else [f"no reading {where(storey)}"]
        cover.obstacles = list(dict.fromkeys(cover.obstacles))
        return cover

    def _faults(self, point: StoredPoint, emitters: Collection[Emitter]) -> Iterator[str]:
        """Each reason why one point does not speak for its storey, in these sites' bands."""
        unread = self._unread_mhz(point)
        if point.is_expired:
            yield f"protocol {point.protocol} is older than the routine period"
        elif point.building_event_id not in self._versions_as_measured or not unread.keys() >= set(emitters):
            yield CHANGED_SINCE
        elif any(other.excess and point.began_at < other.ended_at for other in self._points):
            yield MEASURED_OVER_SINCE
        else:
            if unread_mhz := [mhz for emitter in emitters for mhz in unread[emitter]]:
                yield lacking(unread_mhz, point.storey)
            yield from inconclusive(self._points, point)
            if self._field.is_open_area and not self._is_at_worst_place(point):
                yield f"point {point.point} is not where the field is highest"

    def _is_at_worst_place(self, point: StoredPoint) -> bool:
        """Whether a point in an open area is near the place that the plan gives, or where the field is nearly as high.

        One with no position names the area, and is taken at its word.
        """
        exposure, worst = self._exposure, self.terms.storeys[None]
        position: tuple[float | None, float | None]
        if exposure.quotient > 1:
            position, part = (exposure.latitude, exposure.longitude), (point.predicted or 0) / exposure.quotient
        else:
            position, part = worst.position or (None, None), (point.worst_case or 0) / worst.value
        return point.latitude is None or part >= _NEARLY_AS_HIGH or point.is_within(SAME_PLACE_M, *position)

    def _unread_mhz(self, point: StoredPoint) -> dict[Emitter, list[float]]:
        """For each site in reach whose equipment is as it was during the reading, the frequencies that it lacks."""
        steady = {site.equipment: site for site in point.sites.values() if site.is_steady}
        counts, unread = Counter(site.equipment for site in point.sites.values() if site.is_steady), {}
        # Two sites may have the very same equipment, and then the reading is only of as many as there were.
        for emitter in self._exposure.shares:
            if counts[digest := self._digests[emitter]] > 0:
                counts[digest] -= 1
                unread[emitter] = point.lacks(steady[digest].frequencies, self._rules.duties)
        return unread

    def _read(self, point: StoredPoint) -> list[Emitter]:
        """The sites in reach that are in the point's result in full, as they are now."""
        return [emitter for emitter, unread_mhz in self._unread_mhz(point).items() if not unread_mhz]

    @cached_property
    def _versions_as_measured(self) -> Collection[int]:
        """The events of those measured versions of the building from which it has not been altered."""
        event_ids = {point.building_event_id for point in self._points if point.building_event_id}
        unaltered = measured_buildings(self._connection, event_ids, self._at, routed_only=True)
        return {key for key, building in unaltered.items() if is_as_measured(building, self._field.building)}

    def _excess_of_total(self, point: StoredPoint) -> Iterator[str]:
        total, what = self._total(point)
        if total > 1:
            yield f"point {point.point} may be at {figure(total)} (with {what})"

    def _total(self, point: StoredPoint) -> tuple[float, str]:
        """The most that a point can be with all that it did not read, and that in words.

        Sites that are each too faint to need a reading can together put a building over the limit. One that has changed
        since the measurement is not in the readings, whatever bands they cover.
        """
        if point.id not in self._totals:
            worst, unread = self.terms.storeys[point.storey], self._unread_mhz(point)
            total = point.at_most + part_besides(worst, self._read(point))
            has_changed, unread_mhz = len(unread) < len(self._exposure.shares), set().union(*unread.values())
            if distant_part(worst):
                if (key := (point.protocol_id, point.bands)) not in self._distant:
                    self._distant[key] = self._distant_unread(point)
                most, has_distant_change, distant_mhz = self._distant[key]
                total -= min(max(distant_part(worst) - most, 0), total - point.at_most)
                has_changed, unread_mhz = has_changed or has_distant_change, unread_mhz | distant_mhz
            what = "the background" + " and the sites that have changed since" * has_changed
            if unread_mhz:
                what += (
                    f" and the sites at {', '.join(f'{mhz:g}' for mhz in sorted(unread_mhz))} MHz, which were not read"
                )
            self._totals[point.id] = total, what
        return self._totals[point.id]

    def _distant_unread(self, point: StoredPoint) -> tuple[float, bool, set[float]]:
        """Of the distant sites that are not in the reading: their most, whether any has changed, and their bands."""
        circle, tolerance = Circle.around(self._field.building.footprint), self._rules.duties.band_tolerance.value
        bands = [band for band in point.bands if band not in point.radar_bands]
        rows = run(
            self._connection,
            "evidence.distant_sites_unread",
            **search_bounds([circle]),
            near_ids=[int(emitter.code) for emitter in self._exposure.shares],
            began_at=point.began_at,
            entry_event_id=point.event_id,
            lows_mhz=[low * (1 - tolerance) for low, _ in bands],
            highs_mhz=[high * (1 + tolerance) for _, high in bands],
        ).all()
        figures = np.array([row[:4] for row in rows], float).reshape(-1, 4).T
        others = OtherSites(figures[0], figures[1], figures[2], figures[3], lambda _: ())
        most = peak_sum(others, (circle.latitude, circle.longitude, circle.radius_m), self._rules)
        return most, any(row.has_changed for row in rows), {mhz for row in rows for mhz in row.unread_mhz}
