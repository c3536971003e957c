"""The calculated field around a measurement, with the equipment of its day: what its readings are set against."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import shapely

from exposure.antennas.bands import site_at_strictest
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.buildings import BuildingField, Exposure
from exposure.assessment.emitters import Emitter, EmitterIndex, emitter_of
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import building_field_of, storey_fields
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.assessment.zones import zones_of
from exposure.measurement.evaluation import Band
from exposure.measurement.readings import covers
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site
from exposure.regulations.rules import RuleSet
from registry_schema.circles import Circle
from workers.evidence.past import PastSite


@dataclass(frozen=True)
class Spot:
    """Where a point is for the calculation: a storey of a building, or else a position, or else the whole building."""

    building: Building | None
    storey: int | None
    position: Point | None


@dataclass(frozen=True)
class Prediction:
    """The quotient and the worst case at a spot, and the position of that quotient."""

    quotient: float
    worst_case: float
    position: Point


class PastField:
    """The field of some sites, each of which has its id as its code."""

    def __init__(self, sites: Collection[Site], rules: RuleSet, reference_data: ReferenceData) -> None:
        self.rules, self.reference_data, self.terrain = rules, reference_data, reference_data.terrain
        self.sites = {int(site.code): site_at_strictest(site, rules) for site in sites}
        self._parts: dict[tuple[frozenset[Band], bool], PastField] = {}
        self._storeys: dict[Building, dict[int | None, BuildingField]] = {}
        self._exposures: dict[tuple[Building, int | None], Exposure] = {}
        self._boundaries: dict[Emitter, list[shapely.Geometry]] = {}

    @cached_property
    def emitters(self) -> dict[int, Emitter]:
        """The sites that were on the air, by id."""
        emitters = ((key, emitter_of(site, self.rules, self.reference_data)) for key, site in self.sites.items())
        return {key: emitter for key, emitter in emitters if emitter}

    def antennas_of(self, site_id: int) -> list[Antenna]:
        """The site's antennas that were on the air."""
        return [antenna for antenna in self.sites[site_id].antennas if antenna.radiates]

    def in_bands(self, bands: Collection[Band], radars_only: bool = False) -> "PastField":
        """The part of the field that readings of these bands take in. Radars alone have no background."""
        if (key := (frozenset(bands), radars_only)) not in self._parts:
            sites = list(self._sites_in(*key))
            is_whole = all(len(s.antennas) == len(self.antennas_of(int(s.code))) for s in sites) and not radars_only
            self._parts[key] = self if is_whole else PastField(sites, self.rules, self.reference_data)
        return self._parts[key]

    def exposure(self, building: Building, storey: int | None = None) -> Exposure:
        """The exposure of one storey, or of the whole building if it has no such storey."""
        if (building, storey) not in self._exposures:
            self._exposures[building, storey] = self._field_of(building, storey).exposure()
        return self._exposures[building, storey]

    def storeys_over(self, building: Building) -> list[int | None]:
        """The building's storeys that were predicted over the limit."""
        if self.exposure(building).quotient <= 1:
            return []
        return [s for s in storey_fields(self._field_of(building, None)) if self.exposure(building, s).quotient > 1]

    def quotient(self, spot: Spot) -> float | None:
        """The quotient at a spot, or None if that is not known."""
        if spot.building and (spot.storey or not spot.position):
            return self.exposure(spot.building, spot.storey).quotient
        return None if spot.position is None else self._level(spot.position, self.emitters.values())

    def predictions(self, spots: Collection[Spot]) -> dict[Spot, Prediction]:
        """The prediction at each of the spots whose place is known."""
        predictions, outdoors = {}, {}
        for spot in spots:
            if spot.building and (spot.storey or not spot.position):
                exposure = self.exposure(spot.building, spot.storey)
                worst_case = self._field_of(spot.building, spot.storey).worst_case(exposure.quotient).value
                position = Point("", exposure.latitude, exposure.longitude, exposure.height_m)
                predictions[spot] = Prediction(exposure.quotient, worst_case, position)
            elif spot.position:
                outdoors[spot] = spot.position
        if outdoors and self.emitters:
            arguments = list(outdoors.values()), list(self.emitters.values()), self.rules, self.terrain
            figures = zip(levels_at(*arguments).quotient.tolist(), worst_cases_at(*arguments), strict=True)
            for (spot, position), (quotient, worst) in zip(outdoors.items(), figures, strict=True):
                predictions[spot] = Prediction(quotient, worst.value, position)
        return {spot: Prediction(0.0, 0.0, position) for spot, position in outdoors.items()} | predictions

    def weights(self, spot: Spot) -> dict[int, float]:
        """What each site is taken to have given at the spot, by id. Each is more than 0.

        That is its calculated share. A site that cannot be computed in full counts for as much as all the rest.
        """
        shares = {}
        if spot.building and (spot.storey or not spot.position):
            shares = {int(e.code): share for e, share in self.exposure(spot.building, spot.storey).shares.items()}
        elif position := spot.position:
            reaching = self._index.reaching(Frame(position.latitude, position.longitude), 0)
            shares = {int(e.code): self._level(position, [replace(e, background=0.0)]) for e in reaching}
        unknown = {key: sum(shares.values()) for key, emitter in self.emitters.items() if emitter.problems}
        return {key: max(share, 1e-9) for key, share in (shares | unknown).items()}

    def is_in_protection_zone(self, position: Point) -> bool:
        """Whether the position is at head height or under, and within some site's protection boundary."""
        head_height_m = self.rules.duties.outdoor_height_m.value
        if position.height_m > head_height_m:
            return False
        for emitter in self._index.reaching(Frame(position.latitude, position.longitude), 0):
            if emitter not in self._boundaries:
                zones = zones_of(emitter, self._index, self.rules, head_height_m, self.terrain)
                self._boundaries[emitter] = [zone.shape for zone in zones if zone.kind == "protection_boundary"]
            if shapely.intersects_xy(self._boundaries[emitter], position.longitude, position.latitude).any():
                return True
        return False

    @cached_property
    def _index(self) -> EmitterIndex:
        return EmitterIndex(self.emitters.values())

    def _sites_in(self, bands: Collection[Band], radars_only: bool) -> Iterator[Site]:
        for site_id, site in self.sites.items():
            antennas = tuple(
                antenna
                for antenna in self.antennas_of(site_id)
                if any(covers(band, antenna.frequency_mhz, self.rules.duties) for band in bands)
                and (antenna.service == "radar" or not radars_only)
            )
            yield replace(site, antennas=antennas, background=None if radars_only else site.background)

    def _field_of(self, building: Building, storey: int | None) -> BuildingField:
        if building not in self._storeys:
            whole = building_field_of(building, self.emitters.values(), self.rules, self.terrain)
            self._storeys[building] = storey_fields(whole) | {None: whole}
        return self._storeys[building].get(storey) or self._storeys[building][None]

    def _level(self, position: Point, emitters: Collection[Emitter]) -> float:
        return float(levels_at([position], list(emitters), self.rules, self.terrain).quotient[0]) if emitters else 0.0


class FieldHistory:
    """The field at each moment of a measurement, of the measured site and of those that then reached its points."""

    def __init__(
        self,
        sites: Mapping[int, PastSite],
        circles: Collection[Circle],
        own_ids: Collection[int],
        rules: RuleSet,
        reference_data: ReferenceData,
    ) -> None:
        self._rules, self._reference_data = rules, reference_data
        # A site that has only since come to reach the points is left out, or the verdict would change with it.
        emitters = (emitter_of(state, rules, reference_data) for site in sites.values() for state in site.states)
        index = EmitterIndex(emitter for emitter in emitters if emitter)
        reaching = {int(e.code) for c in circles for e in index.reaching(Frame(c.latitude, c.longitude), c.radius_m)}
        self._sites = [site for key, site in sorted(sites.items()) if key in reaching or key in own_ids]
        self._fields: dict[tuple[int, ...], PastField] = {}

    def antennas(self) -> list[Antenna]:
        """Every antenna that was on the air at any moment, at the frequency at which it is judged."""
        states = (site_at_strictest(state, self._rules) for site in self._sites for state in site.states)
        return [antenna for state in states for antenna in state.antennas if antenna.radiates]

    def during(self, start: datetime, end: datetime) -> list[PastField]:
        """The field at the start, and after each change until the end."""
        moments = sorted({start, *(at for site in self._sites for at in site.changed_at if start <= at < end)})
        positions = [[bisect_left(site.changed_at, start) for site in self._sites]]
        positions += [[bisect_right(site.changed_at, moment) for site in self._sites] for moment in moments]
        return list(dict.fromkeys(self._field(tuple(each)) for each in positions))

    def _field(self, positions: tuple[int, ...]) -> PastField:
        """The field with each site in its state of that position."""
        if positions not in self._fields:
            states = [site.states[position] for site, position in zip(self._sites, positions, strict=True)]
            self._fields[positions] = PastField(states, self._rules, self._reference_data)
        return self._fields[positions]
