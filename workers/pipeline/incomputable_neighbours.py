"""Keeps the fact behind the reason `neighbour_incomputable` up to date.

Routing stores each place whose field is not known in full, in `incomputable_place`. When one changes, the sites around
it get a job. A site's job looks for a place that makes it unknown, and stores that in `incomputable_neighbour`. Both
name a site by its id as text, as its emitter does.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, Row, insert

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status.incomputable_places import (
    IncomputablePlace,
    PlaceIndex,
    buildings_radius_m,
    incomputable_neighbour,
    places_of,
)
from exposure.model.records import Building, Site
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet
from registry_schema.circles import Circle
from registry_schema.database import run, to_json
from registry_schema.models import results
from registry_schema.models.base import Json
from registry_schema.reference_data import reference_data_for, terrain_within
from workers.inputs.incomputable_places import place_of, skipped_rows, stored_places

# Gives the buildings in a circle for each site, by site id and then by building id.
BuildingLoader = Callable[[Mapping[int, Circle]], Mapping[int, Mapping[int, Building]]]


def route_skipped_rows(
    connection: Connection, events: Sequence[Row[Any]], rules: RuleSet, are_rules_new: bool, changed: set[Circle]
) -> set[int]:
    """Gives the sites whose skipped rows the events change, and stores the places of the rows that have no site.

    The circle around each place that comes or goes is added to `changed`.
    """
    event_ids = [event.id for event in events if event.table_name == "rejected_row"]
    site_ids = set(
        run(connection, "incomputable.sites_of_skipped_rows", event_ids=event_ids).scalars() if event_ids else ()
    )
    if None in site_ids or are_rules_new or any(event.row_id is None for event in events):
        rows = skipped_rows(connection, [], siteless=True)
        places = [place for row in rows for place in places_of(None, [row], rules, ReferenceData())]
        changed |= _replace_places(connection, [], True, places, rules)
    return site_ids - {None}


def place_sites(
    connection: Connection,
    site_ids: Collection[int],
    sites: Mapping[int, Site],
    with_problems: Collection[int],
    rules: RuleSet,
) -> set[Circle]:
    """Stores the places of those of the sites that are incomputable. Gives a circle around each that comes or goes.

    `sites` has those of the ids that are still in the register.
    """
    skipped = defaultdict(list)
    for row in skipped_rows(connection, site_ids, siteless=False):
        skipped[row.site].append(row)
    incomputable = {key: site for key, site in sites.items() if key in with_problems or site.code in skipped}
    reference_data = reference_data_for(connection, incomputable.values(), whole_reach=False)
    places = [
        place
        for site_id, site in incomputable.items()
        for place in places_of(replace(site, code=str(site_id)), skipped[site.code], rules, reference_data)
    ]
    return _replace_places(connection, site_ids, False, places, rules)


@dataclass
class NeighbourSearch:
    """The part of some sites' jobs that looks for an incomputable neighbour of each."""

    rules: RuleSet
    places: dict[int, list[IncomputablePlace]]
    buildings: Mapping[int, Mapping[int, Building]]
    terrain: Terrain
    found: dict[int, Json] = field(default_factory=dict)

    @classmethod
    def load(
        cls, connection: Connection, emitters: Mapping[int, Emitter], rules: RuleSet, buildings_in: BuildingLoader
    ) -> "NeighbourSearch":
        """Reads the places near the sites, by id. Buildings are read only for a site that may share one with them."""
        rows = stored_places(connection, [Circle.reach_of(emitter) for emitter in emitters.values()])
        index = PlaceIndex([place_of(row, row.site_id and str(row.site_id)) for row in rows], rules)
        places = {site_id: index.near(emitter) for site_id, emitter in emitters.items()}
        circles = {
            site_id: Circle.at(emitter.centre, radius_m)
            for site_id, emitter in emitters.items()
            if (radius_m := buildings_radius_m(emitter, places[site_id], rules)) is not None
        }
        terrain = terrain_within(connection, circles.values()) if circles else LEVEL_GROUND
        return cls(rules, places, buildings_in(circles), terrain)

    def compute(self, site_id: int, emitter: Emitter) -> None:
        """Looks for one site's incomputable neighbour."""
        buildings = self.buildings.get(site_id, {})
        found = incomputable_neighbour(
            emitter, self.places[site_id], list(buildings.values()), self.rules, self.terrain
        )
        if found:
            self.found[site_id] = {
                "site_id": site_id,
                "neighbour_id": found.place.site and int(found.place.site),
                "rejected_row_id": found.place.skipped_row,
                "building_id": next((key for key, each in buildings.items() if each is found.building), None),
            }

    def store(self, connection: Connection, site_ids: Collection[int]) -> None:
        """Stores what was found for these sites, in place of what they had."""
        run(connection, "incomputable.delete_neighbours", site_ids=list(site_ids))
        if rows := [self.found[site_id] for site_id in site_ids if site_id in self.found]:
            connection.execute(insert(results.IncomputableNeighbour), rows)


def _replace_places(
    connection: Connection,
    site_ids: Collection[int],
    siteless: bool,
    places: Sequence[IncomputablePlace],
    rules: RuleSet,
) -> set[Circle]:
    """Stores these places instead of those of the sites, or of no site. Gives a circle around each that differs."""
    deleted = run(connection, "incomputable.delete_places", site_ids=list(site_ids), siteless=siteless)
    changed = {IncomputablePlace._make(row) for row in deleted} ^ set(places)
    rows = [
        {
            "site_id": place.site and int(place.site),
            "rejected_row_id": place.skipped_row,
            "latitude": place.latitude,
            "longitude": place.longitude,
            "spread_m": place.spread_m,
            "power_radius_m": place.power_radius_m,
            "area": Circle.at(place, place.radius_m(rules)).area,
        }
        for place in places
    ]
    if rows:
        run(connection, "incomputable.insert_places", rows=to_json(rows))
    return {Circle.at(place, place.radius_m(rules)) for place in changed}
