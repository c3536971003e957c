"""Site jobs: a site's zones, whether they lie within coverage, and which buildings stand in its protection zone.

`routing` enqueues a job for each site whose zones a change may move, and `jobs` calls `load`, `compute` and `store` in
turn. Zones are slow to draw, so those that still hold are kept, with the inputs that they were drawn from. New zones go
on to `workers.compliance.approved_zones`, which compares them with the approved ones.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypedDict
from uuid import UUID

import shapely
from sqlalchemy import Connection, insert

from exposure import ENGINE_VERSION
from exposure.assessment.coverage import Coverage, SiteCoverage, zones_in_plan
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.verdicts import barred_positions, is_in_reach, top_of_zones_m
from exposure.assessment.zone_tolerance import zones_still_hold
from exposure.assessment.zones import zones_of
from exposure.model.records import Building, Zone
from exposure.model.serialisation import OMIT_IF_NONE, as_json_value
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import driver, run, to_json
from registry_schema.models import results
from registry_schema.reference_data import terrain_within
from workers.compliance import approved_zones, obligations
from workers.compliance.approved_zones import SiteZones
from workers.compliance.audit_log import ChangeContext
from workers.inputs.coverage import stored_coverage
from workers.inputs.snapshots import load_snapshots, routed_rules, sites_reaching
from workers.pipeline.incomputable_neighbours import NeighbourSearch

_BOUNDARY = "protection_boundary"
# If more neighbours than this have changed, the zones can hardly have stayed, and are drawn without a check.
_MAX_CHANGED_NEIGHBOURS = 20


@dataclass(frozen=True)
class ZoneInputs:
    """What a site's zones were drawn from, as `site_result.inputs` holds it.

    `rules`, `site` and `sites` are digests of snapshots; `sites` are all that reach the zones, the site itself among
    them. `top_m` is how high the zones go, and `terrain` has the digests of the patches under them. A site with nothing
    on the air has only `rules` and `engine_version`.
    """

    rules: str
    engine_version: str
    site: str | None = field(default=None, metadata=OMIT_IF_NONE)
    sites: list[str] | None = field(default=None, metadata=OMIT_IF_NONE)
    top_m: float | None = field(default=None, metadata=OMIT_IF_NONE)
    terrain: list[str] | None = field(default=None, metadata=OMIT_IF_NONE)


class _NeighbourChange(NamedTuple):
    """The neighbours that a site has lost and gained since its zones were drawn. One that was edited is in both."""

    removed: list[Emitter]
    added: list[Emitter]


class _ConflictRow(TypedDict):
    """A row of `conflict`, for a protected building in a site's protection zone."""

    site_id: int
    building_id: int
    kind: str


@dataclass
class _SiteJob:
    """One site's inputs and results. With no `emitter` it has nothing on the air."""

    inputs: ZoneInputs
    emitter: Emitter | None = None
    neighbours: Sequence[Emitter] = ()
    top_m: float = 0
    has_buildings: bool = False
    has_zones: bool = False
    keeps_zones: bool = False
    # Another version of the engine drew the stored zones, to the same height.
    is_upgrade: bool = False
    # If only a few neighbours have changed: the inputs of the stored zones, and how the neighbours differ from those.
    former: tuple[ZoneInputs, _NeighbourChange] | None = None
    # All the zones, if they were drawn again. Of zones that are kept, only the protection boundary is loaded.
    zones: list[Zone] = field(default_factory=list)


@dataclass
class SiteJobs:
    """The jobs for some sites, by id, with their inputs. An emitter from a snapshot has its site's id as its code."""

    rules: RuleSet
    index: EmitterIndex
    terrain: Terrain
    sites: dict[int, _SiteJob]
    neighbour_search: NeighbourSearch = field(init=False)

    @classmethod
    def load(cls, connection: Connection, site_ids: Sequence[int]) -> "SiteJobs":
        """Reads the snapshots of the sites and their neighbours, and compares those with the stored zones' inputs."""
        rules_digest, rules = routed_rules(connection)
        states = run(connection, "assessment.sites", ids=list(site_ids), zone_kind=_BOUNDARY).all()
        circles = [Circle.at(state, state.zone_radius_m) for state in states if state.snapshot]
        snapshots = sites_reaching(connection, circles, rules_digest, rules)
        digests = {snapshot.live: str(snapshot.digest) for snapshot in snapshots if snapshot.live}
        codes = {str(site_id) for site_id in site_ids}
        emitters = {int(emitter.code): emitter for emitter in digests if emitter.code in codes}
        zone_circles = [Circle.at(emitter.centre, emitter.zone_radius_m) for emitter in emitters.values()]
        terrain = terrain_within(connection, zone_circles) if emitters else LEVEL_GROUND
        jobs = cls(rules, EmitterIndex(digests), terrain, {})

        planned_m = {state.site_id: state.planned_height_m or rules.values.planned_height_m.value for state in states}
        reaches = {site_id: Circle.reach_of(emitter) for site_id, emitter in emitters.items()}
        tall_buildings = jobs._buildings_in(connection, reaches, taller_than_m=planned_m)
        jobs.neighbour_search = NeighbourSearch.load(
            connection, emitters, rules, partial(jobs._buildings_in, connection)
        )
        built_up_ids = jobs._sites_with_buildings(connection, emitters, reaches)
        for state in states:
            site_id = state.site_id
            job = jobs.sites[site_id] = _SiteJob(ZoneInputs(str(rules_digest), ENGINE_VERSION))
            if (emitter := emitters.get(site_id)) is None:
                continue
            job.emitter, job.has_buildings, job.has_zones = emitter, site_id in built_up_ids, state.has_zones
            job.neighbours = jobs.index.reaching(emitter.centre, emitter.zone_radius_m)
            job.top_m = top_of_zones_m(emitter, planned_m[site_id], list(tall_buildings[site_id].values()), rules)
            job.zones = [records.zone_of(state)] if state.wkb else []
            job.inputs = replace(
                job.inputs,
                site=digests[emitter],
                sites=sorted(digests[neighbour] for neighbour in job.neighbours),
                top_m=job.top_m,
                terrain=[patch.digest for patch in terrain.within(emitter.centre.bounds(emitter.zone_radius_m))],
            )
            if state.inputs and state.inputs["engine_version"] != ENGINE_VERSION:
                job.is_upgrade = state.inputs.get("top_m") == job.top_m
            # The stored zones can be kept only if their inputs differ in nothing but the neighbours.
            former_digests = (state.inputs or {}).get("sites", [])
            former_inputs = replace(job.inputs, sites=former_digests)
            if as_json_value(former_inputs) != state.inputs:
                continue
            if former_inputs == job.inputs:
                job.keeps_zones = True
            elif change := _neighbour_change(connection, former_digests, job, digests, rules):
                job.former = (former_inputs, change)
        return jobs

    def compute(self) -> Iterator[int]:
        """Draws each site's zones, unless the stored ones still hold, and gives the site's id when it is done."""
        for site_id, job in self.sites.items():
            if job.emitter and job.former:
                former_inputs, change = job.former
                if zones_still_hold(job.emitter, job.neighbours, change, self.rules, job.top_m, self.terrain):
                    # The former inputs stay on record, so that small changes are added up against them.
                    job.keeps_zones, job.inputs = True, former_inputs
            if job.emitter and not job.keeps_zones:
                job.zones = zones_of(job.emitter, self.index, self.rules, job.top_m, self.terrain)
                job.has_zones = bool(job.zones)
            if job.emitter:
                self.neighbour_search.compute(site_id, job.emitter)
            yield site_id

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        """Stores the results of the sites in `keys`, and the conflicts and obligations that follow."""
        done = {site_id: self.sites[site_id] for site_id in sorted(keys)}
        redrawn = {site_id: job for site_id, job in done.items() if not job.keeps_zones}
        coverage = stored_coverage(connection)
        rows = [
            {"site_id": site_id, "has_zones": job.has_zones, "has_buildings": job.has_buildings, "inputs": job.inputs}
            | asdict(_site_coverage(connection, coverage, site_id, job))
            for site_id, job in done.items()
        ]
        run(connection, "assessment.save_site_results", rows=to_json(rows), ids=list(done), redrawn_ids=list(redrawn))
        _insert_zones(connection, redrawn)
        self.neighbour_search.store(connection, done)
        if conflicts := list(self._protection_zone_conflicts(connection, done)):
            connection.execute(insert(results.Conflict), conflicts)
        new_zones = [
            SiteZones(site_id, job.emitter, job.zones, job.neighbours, job.is_upgrade)
            for site_id, job in redrawn.items()
            if job.emitter
        ]
        if site_ids := approved_zones.update_growth(connection, new_zones, self.rules.duties, change_context):
            obligations.refresh(connection, site_ids, self.rules, bulk=change_context.bulk)

    def _sites_with_buildings(
        self, connection: Connection, emitters: Mapping[int, Emitter], reaches: Mapping[int, Circle]
    ) -> set[int]:
        """The sites with an existing building in reach. Footprints are read only where a quick test cannot tell."""
        circles = to_json([circle.parameters() | {"site_id": site_id} for site_id, circle in reaches.items()])
        certain_ids = set(run(connection, "assessment.sites_with_buildings", circles=circles).scalars())
        undecided = {site_id: reaches[site_id] for site_id in reaches.keys() - certain_ids}
        return certain_ids | {
            site_id
            for site_id, buildings in self._buildings_in(connection, undecided, planned_too=False).items()
            if any(is_in_reach(building, emitters[site_id]) for building in buildings.values())
        }

    def _protection_zone_conflicts(
        self, connection: Connection, jobs: Mapping[int, _SiteJob]
    ) -> Iterator[_ConflictRow]:
        """A conflict for each building that stands in a site's protection zone and may not."""
        boundaries = {site_id: zone for site_id, job in jobs.items() for zone in job.zones if zone.kind == _BOUNDARY}
        circles = {site_id: Circle.around(zone.shape) for site_id, zone in boundaries.items()}
        for site_id, buildings in self._buildings_in(connection, circles).items():
            building_ids = list(buildings)
            for position in barred_positions([boundaries[site_id]], list(buildings.values()), self.rules):
                yield {"site_id": site_id, "building_id": building_ids[position], "kind": "protection_zone"}

    def _buildings_in(
        self,
        connection: Connection,
        circles: Mapping[int, Circle],
        taller_than_m: Mapping[int, float] | None = None,
        planned_too: bool = True,
    ) -> dict[int, dict[int, Building]]:
        """The buildings that may touch each site's circle, by site id and then by building id."""
        by_site: dict[int, dict[int, Building]] = defaultdict(dict)
        if not circles:
            return by_site
        searches = [
            circle.parameters() | {"site_id": site_id, "taller_than_m": taller_than_m[site_id] if taller_than_m else -1}
            for site_id, circle in circles.items()
        ]
        for row in run(
            connection,
            "assessment.buildings_around",
            circles=to_json(searches),
            unknown_height_m=self.rules.values.unknown_height_m.value,
            planned_too=planned_too,
        ):
            building = records.building_of(row.after)
            for site_id in row.site_ids:
                by_site[site_id][row.building_id] = building
        return by_site


def _site_coverage(connection: Connection, coverage: Coverage, site_id: int, job: _SiteJob) -> SiteCoverage:
    """Whether the site's masts and zones, new or kept, lie within coverage."""

    def zones() -> list[Zone]:
        if not job.keeps_zones:
            return zones_in_plan(job.zones, job.top_m)
        return list(map(records.zone_of, run(connection, "coverage.zones_in_plan", site_id=site_id, top_m=job.top_m)))

    return coverage.of_site(job.emitter, zones) if job.emitter else SiteCoverage(True)


def _insert_zones(connection: Connection, jobs: Mapping[int, _SiteJob]) -> None:
    """Writes the sites' zones with a binary COPY, since there may be thousands of large shapes."""
    statement = "COPY zone (site_id, kind, height_m, wkb) FROM STDIN (FORMAT BINARY)"
    with driver(connection).cursor().copy(statement) as copy:
        copy.set_types(["int8", "text", "float8", "bytea"])
        for site_id, job in jobs.items():
            for zone, wkb in zip(job.zones, shapely.to_wkb([zone.shape for zone in job.zones]), strict=True):
                copy.write_row((site_id, zone.kind, zone.height_m, wkb))


def _neighbour_change(
    connection: Connection, former_digests: list[str], job: _SiteJob, digests: Mapping[Emitter, str], rules: RuleSet
) -> _NeighbourChange | None:
    """How the job's neighbours differ from the former snapshots, or None if too many have changed."""
    unmatched, added = Counter(former_digests), []
    # The site itself is matched first, in case a neighbour has the very same snapshot.
    for neighbour in sorted(job.neighbours, key=lambda neighbour: neighbour is not job.emitter):
        if unmatched[digests[neighbour]]:
            unmatched[digests[neighbour]] -= 1
        else:
            added.append(neighbour)
    if max(len(added), unmatched.total()) > _MAX_CHANGED_NEIGHBOURS:
        return None
    # The inputs do not say whose a snapshot was, and only its field matters here, so any site id will do.
    removed = (
        load_snapshots(connection, {0: UUID(digest)}, UUID(job.inputs.rules), rules)[0]
        for digest in unmatched.elements()
    )
    return _NeighbourChange([snapshot.live for snapshot in removed if snapshot.live], added)
