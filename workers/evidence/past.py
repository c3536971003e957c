"""The sites and buildings around a measurement as they were when it was made, read from the change events.

What a baseline entered before the protocol counts as having been there already, since it is an existing installation.
Nothing that happens after a protocol is entered can alter what this module gives for it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection, Row

from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.patterns import ReferenceData
from exposure.model.records import Building, Site
from registry_schema import records
from registry_schema.circles import Circle, as_json
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.reference_data import reference_data_for
from workers.inputs.as_of import with_floats
from workers.inputs.distant_sites import search_bounds


@dataclass(frozen=True)
class Period:
    """The span of time in which a protocol's readings were taken, and the event with which it was entered."""

    began_at: datetime
    ended_at: datetime
    entry_event_id: int


@dataclass(frozen=True)
class PastSite:
    """A site at the start of a period, and after each transaction in it that changed the site.

    Each state has the site's id as its code. `event_ids` has the last event of each of those transactions, and
    `changed_at` its time.
    """

    states: tuple[Site, ...]
    event_ids: tuple[int, ...]
    changed_at: tuple[datetime, ...]

    @property
    def on_air(self) -> Site:
        """The first state in which anything radiated, or else the first of all."""
        return next((site for site in self.states if any(a.radiates for a in site.antennas)), self.states[0])


@dataclass(frozen=True)
class PastBuilding:
    """A building at the start of a period, with the event that holds it so; both None if it was not on file then.

    `latest` is the building as it last was, with its latest code, and `is_on_file` says that its row is still there.
    `present_id` is the row that stands for it now.
    """

    id: int
    event_id: int | None
    past: Building | None
    latest: Building
    is_on_file: bool
    present_id: int


def site_ids_near(connection: Connection, circles: Collection[Circle]) -> set[int]:
    """The sites whose reach touches a circle, or ever has."""
    if not circles:
        return set()
    return set(run(connection, "past.sites_near", circles=as_json(circles), **search_bounds(circles)).scalars())


def sites(connection: Connection, site_ids: Collection[int], period: Period) -> dict[int, PastSite]:
    """These sites during the period, by id. One that did not exist then has no antennas."""
    parameters = {"ids": list(site_ids), **vars(period)}
    rows: dict[int, dict[tuple[str, int], Json]] = defaultdict(dict)
    for event in run(connection, "past.site_rows", **parameters):
        _apply(rows, event)
    states = {site_id: [_site_of(site_id, rows[site_id])] for site_id in site_ids}
    changes = defaultdict(list)
    for _, events in groupby(run(connection, "past.site_changes", **parameters), attrgetter("batch")):
        last_events = {site_id: event for event in events for site_id in _apply(rows, event)}
        for site_id in last_events.keys() & states.keys():
            states[site_id].append(_site_of(site_id, rows[site_id]))
            changes[site_id].append(last_events[site_id])
    return {
        site_id: PastSite(
            tuple(each), tuple(e.id for e in changes[site_id]), tuple(e.happened_at for e in changes[site_id])
        )
        for site_id, each in states.items()
    }


def reference_data(connection: Connection, past_sites: Iterable[PastSite], period: Period) -> ReferenceData:
    """The patterns and decks of these sites as they were at the start of the period, and the terrain as it is known."""
    states = [state for site in past_sites for state in site.states]
    present = reference_data_for(connection, states)
    patterns, decks = dict(present.patterns), dict(present.decks)
    names = {name for site in states for a in site.antennas for name in (a.pattern, a.wire_model) if name}
    for row in run(connection, "past.replaced_files", names=list(names), began_at=period.began_at):
        name = row.before["name"]
        if row.table_name == "pattern":
            patterns[name] = records.pattern_of(name, _with_float_cuts(row.before))
        else:
            decks[name] = stored_deck(name, row.before["deck"])
    return ReferenceData(patterns.values(), decks.values(), present.terrain)


def buildings(
    connection: Connection, circles: Collection[Circle], named_ids: Collection[int], period: Period
) -> dict[int, PastBuilding]:
    """The named buildings, and all that touch a circle or ever have, by id."""
    rows = run(connection, "past.buildings", circles=as_json(circles), ids=list(named_ids), **vars(period))
    return {
        row.id: PastBuilding(
            row.id,
            row.event_id if row.past else None,
            records.building_of(row.past) if row.past else None,
            records.building_of(row.latest),
            row.is_on_file,
            row.present_id,
        )
        for row in rows
    }


def _apply(rows: Mapping[int, dict[tuple[str, int], Json]], event: Row[Any]) -> set[int]:
    """Makes an event's change to the rows, which are by site. Gives the sites that it touches."""
    key, site_ids = (event.table_name, event.row_id), {event.site_id, event.former_site_id} - {None}
    for site_id in site_ids:
        rows[site_id].pop(key, None)
    if event.after:
        rows[event.site_id][key] = with_floats(event.table_name, event.after)
    return site_ids


def _site_of(site_id: int, rows: Mapping[tuple[str, int], Json]) -> Site:
    """The site that has these rows, with only the values that bear on its field."""
    antennas = sorted((records.antenna_of(row) for (table, _), row in rows.items() if table == "antenna"), key=repr)
    values = rows.get(("site", site_id), {})
    return Site(
        code=str(site_id),
        antennas=tuple(antennas),
        background=values.get("background", 0.0),
        roof_height_m=values.get("roof_height_m"),
    )


def _with_float_cuts(row: Json) -> Json:
    """A pattern's row from a change event, with floats as the table has them. Whole numbers would alter its digest."""
    cuts = {name: list(map(float, value)) for name, value in row.items() if isinstance(value, list)}
    return with_floats("pattern", row) | cuts
