"""Loads the reference data that a calculation of some sites needs: antenna patterns, NEC decks and terrain."""

from collections.abc import Collection, Iterable

import numpy as np
from sqlalchemy import Connection, RowMapping, Text, any_, literal, or_, select
from sqlalchemy.dialects.postgresql import ARRAY

from exposure.antennas.nec_decks import Deck, stored_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import emitter_of
from exposure.model.records import Site
from exposure.model.surface_models import SEARCH_RADIUS_M
from exposure.model.terrain import LEVEL_GROUND, Patch, Terrain
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models import register, surroundings
from registry_schema.records import pattern_of

# Terrain is loaded to a multiple of a site's reach, since a proposed change may make the site stronger.
_REACH_MULTIPLE = 2
# It is loaded this much further still, for the middle of a building that only touches the reach.
_MARGIN_M = 1000


def reference_data_for(connection: Connection, sites: Collection[Site], *, whole_reach: bool = True) -> ReferenceData:
    """The patterns and decks that these sites' antennas name, and the terrain around the sites.

    Without `whole_reach`, the terrain is only that under the antennas.
    """
    antennas = [antenna for site in sites for antenna in site.antennas]
    rows = _rows_named(connection, register.Pattern, {antenna.pattern for antenna in antennas})
    patterns = [pattern_of(row["name"], row) for row in rows]
    rows = _rows_named(connection, surroundings.WireModel, {antenna.wire_model for antenna in antennas})
    decks: list[Deck] = [stored_deck(row["name"], row["deck"]) for row in rows]
    if not antennas or not run(connection, "assessment.has_terrain").scalar():
        return ReferenceData(patterns, decks)
    circles = {Circle.at(antenna, 1) for antenna in antennas}
    if whole_reach:
        rules, no_terrain = settings.rules_in_force(connection), ReferenceData(patterns, decks)
        emitters = (emitter for site in sites if (emitter := emitter_of(site, rules, no_terrain, planned=True)))
        circles |= {Circle.at(emitter.centre, emitter.reach_m * _REACH_MULTIPLE + _MARGIN_M) for emitter in emitters}
    return ReferenceData(patterns, decks, terrain_within(connection, circles))


def terrain_within(connection: Connection, circles: Iterable[Circle]) -> Terrain:
    """The terrain patches that may bear on an elevation in any of the circles. With none, the ground is level."""
    areas = [circle.widened(SEARCH_RADIUS_M).area for circle in circles]
    rows = run(connection, "assessment.terrain_within", areas=areas).all()
    patches = [
        Patch(
            row.name,
            (row.west, row.south, row.east, row.north),
            np.frombuffer(row.elevations, "<f4").reshape(-1, row.width),
        )
        for row in rows
    ]
    return Terrain(patches) if patches else LEVEL_GROUND


def _rows_named(
    connection: Connection, table: type[register.Pattern | surroundings.WireModel], wanted: set[str | None]
) -> list[RowMapping]:
    """The rows whose file name, with or without its ending, is among those wanted."""
    if not (names := [name for name in wanted if name]):
        return []
    among = any_(literal(names, ARRAY(Text)))
    return list(connection.execute(select(table).where(or_(table.name == among, table.stem == among))).mappings())
