"""The jobs for sites: their zones, and what stands around them. Zones that still hold are kept, with their inputs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from uuid import UUID

import shapely
from sqlalchemy import Connection, insert

from exposure import ENGINE_VERSION
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.verdicts import barred_positions, is_in_reach, top_of_zones_m
from exposure.assessment.zone_tolerance import zones_still_hold
from exposure.assessment.zones import zones_of
from exposure.model.records import Building, Zone
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import driver, run, to_json
from registry_schema.models import results
from registry_schema.models.base import Json
from registry_schema.reference_data import terrain_within
from workers.compliance import approved_zones, obligations
from workers.compliance.approved_zones import SiteZones
from workers.compliance.audit_log import ChangeContext
from workers.inputs.snapshots import load_snapshots, routed_rules, sites_reaching

_BOUNDARY = "protection_boundary"
_MOST_CHANGED = 20


@dataclass
class _Site:
    inputs: Json
    emitter: Emitter | None = None
    neighbours: Sequence[Emitter] = ()
    has_buildings: bool = False
    has_zones: bool = False
    is_unchanged: bool = False
    # If only neighbours have changed: the inputs that the stored zones have, and the neighbours gone and come since.
    former: tuple[Json, tuple[list[Emitter], list[Emitter]]] | None = None
    # Of stored zones, only the protection boundary.
    zones: list[Zone] = field(default_factory=list)


@dataclass
class SiteJobs:
    rules: RuleSet
    index: EmitterIndex
    terrain: Terrain
    sites: dict[int, _Site]

    @classmethod
    def load(cls, connection: Connection, site_ids: Sequence[int]) -> "SiteJobs":
        digest, rules = routed_rules(connection)
        states = run(connection, "assessment.sites", ids=list(site_ids), kind=_BOUNDARY).all()
        circles = [Circle.at(s, s.zone_radius_m) for s in states if s.snapshot]
        digests = {
            site.live: str(site.digest) for site in sites_reaching(connection, circles, digest, rules) if site.live
        }
        wanted = {str(key) for key in site_ids}
        own = {int(emitter.code): emitter for emitter in digests if emitter.code in wanted}
        terrain = (
            terrain_within(connection, [Circle.at(emitter.centre, emitter.zone_radius_m) for emitter in own.values()])
            if own
            else LEVEL_GROUND
        )
        jobs = cls(rules, EmitterIndex(digests), terrain, {})
        planned_m = {s.site_id: s.planned_height_m or rules.values.planned_height_m.value for s in states}
        reaches = {key: Circle.reach_of(emitter) for key, emitter in own.items()}
        tall = jobs._buildings(connection, reaches, taller_than_m=planned_m)
        built_up = jobs._built_up(connection, own, reaches)
        for state in states:
            key = state.site_id
            site = jobs.sites[key] = _Site({"rules": str(digest), "engine_version": ENGINE_VERSION})
            if (emitter := own.get(key)) is None:
                continue
            site.emitter, site.has_buildings = emitter, key in built_up
            site.neighbours = jobs.index.reaching(emitter.centre, emitter.zone_radius_m)
            site.inputs |= {
                "site": digests[emitter],
                "sites": sorted(digests[other] for other in site.neighbours),
                "top_m": top_of_zones_m(emitter, planned_m[key], list(tall[key].values()), rules),
                "terrain": [patch.digest for patch in terrain.within(emitter.centre.bounds(emitter.zone_radius_m))],
            }
            site.is_unchanged, site.has_zones = state.inputs == site.inputs, state.has_zones
            site.zones = [records.zone_of(state)] if state.wkb else []
            if not site.is_unchanged and state.inputs and state.inputs | {"sites": []} == site.inputs | {"sites": []}:
                change = _change(connection, state.inputs["sites"], site, digests, rules)
                site.former = (state.inputs, change) if change else None
        return jobs

    def compute(self) -> Iterator[int]:
        for key, site in self.sites.items():
            if site.emitter and site.former:
                inputs, change = site.former
                if zones_still_hold(site.emitter, site.neighbours, change, self.rules, inputs["top_m"], self.terrain):
                    site.is_unchanged, site.inputs = True, inputs
            if site.emitter and not site.is_unchanged:
                site.zones = zones_of(site.emitter, self.index, self.rules, site.inputs["top_m"], self.terrain)
                site.has_zones = bool(site.zones)
            yield key

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        done = {key: self.sites[key] for key in sorted(keys)}
        facts = [
            {"site_id": key, "has_zones": site.has_zones, "has_buildings": site.has_buildings, "inputs": site.inputs}
            for key, site in done.items()
        ]
        redrawn = {key: site for key, site in done.items() if not site.is_unchanged}
        run(connection, "assessment.save_sites", rows=to_json(facts), ids=list(done), redrawn=list(redrawn))
        with (
            driver(connection)
            .cursor()
            .copy("COPY zone (site_id, kind, height_m, wkb) FROM STDIN (FORMAT BINARY)") as copy
        ):
            copy.set_types(["int8", "text", "float8", "bytea"])
            for key, site in redrawn.items():
                for zone, wkb in zip(site.zones, shapely.to_wkb([zone.shape for zone in site.zones]), strict=True):
                    copy.write_row((key, zone.kind, zone.height_m, wkb))
        if conflicts := list(self._barred(connection, done)):
            connection.execute(insert(results.Conflict), conflicts)
        drawn = [SiteZones(key, s.emitter, s.zones, s.neighbours) for key, s in redrawn.items() if s.emitter]
        if grown := approved_zones.update_growth(connection, drawn, self.rules.duties, change_context):
            obligations.refresh(connection, grown, self.rules, bulk=change_context.bulk)

    def _built_up(self, connection: Connection, own: Mapping[int, Emitter], reaches: Mapping[int, Circle]) -> set[int]:
        """The sites with a building in reach."""
        asked = to_json([circle.parameters() | {"site_id": key} for key, circle in reaches.items()])
        found = set(run(connection, "assessment.built_up", circles=asked).scalars())
        around = self._buildings(connection, {key: reaches[key] for key in reaches.keys() - found}, planned_too=False)
        return found | {key for key, some in around.items() if any(is_in_reach(b, own[key]) for b in some.values())}

    def _barred(self, connection: Connection, sites: Mapping[int, _Site]) -> Iterator[Json]:
        boundaries = {key: zone for key, site in sites.items() for zone in site.zones if zone.kind == _BOUNDARY}
        circles = {key: Circle.around(zone.shape) for key, zone in boundaries.items()}
        for key, around in self._buildings(connection, circles).items():
            ids = list(around)
            for position in barred_positions([boundaries[key]], list(around.values()), self.rules):
                yield {"site_id": key, "building_id": ids[position], "kind": "protection_zone"}

    def _buildings(
        self,
        connection: Connection,
        circles: Mapping[int, Circle],
        taller_than_m: Mapping[int, float] | None = None,
        planned_too: bool = True,
    ) -> dict[int, dict[int, Building]]:
        """By site, and then by their ids."""
        found: dict[int, dict[int, Building]] = defaultdict(dict)
        if not circles:
            return found
        asked = [
            circle.parameters() | {"site_id": key, "taller_than_m": taller_than_m[key] if taller_than_m else -1}
            for key, circle in circles.items()
        ]
        unknown_m = self.rules.values.unknown_height_m.value
        for row in run(
            connection,
            "assessment.buildings_around",
            circles=to_json(asked),
            unknown_m=unknown_m,
            planned_too=planned_too,
        ):
            building = records.building_of(row.after)
            for key in row.site_ids:
                found[key][row.building_id] = building
        return found


def _change(
    connection: Connection, drawn_with: list[str], site: _Site, digests: Mapping[Emitter, str], rules: RuleSet
) -> tuple[list[Emitter], list[Emitter]] | None:
    """The neighbours gone and come, unless they are so many that the zones can hardly have stayed."""
    unmatched, come = Counter(drawn_with), []
    # The site itself goes first, in case a neighbour is its very twin.
    for other in sorted(site.neighbours, key=lambda other: other is not site.emitter):
        if unmatched[digests[other]]:
            unmatched[digests[other]] -= 1
        else:
            come.append(other)
    if max(len(come), unmatched.total()) > _MOST_CHANGED:
        return None
    thawed = (
        load_snapshots(connection, {0: UUID(key)}, UUID(site.inputs["rules"]), rules)[0] for key in unmatched.elements()
    )
    return [frozen.live for frozen in thawed if frozen.live], come
