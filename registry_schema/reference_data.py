"""What antennas' rows refer to: pattern files, NEC decks and the ground."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from sqlalchemy import Connection, Text, any_, literal, or_, select
from sqlalchemy.dialects.postgresql import ARRAY

from exposure.antennas.nec_decks import Deck, stored_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import emitter_of
from exposure.model.records import Site
from exposure.model.terrain import LEVEL_GROUND, Patch, Terrain
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models import register, surroundings
from registry_schema.records import pattern_of

# Ground is loaded this far past a reach, for the middle of a building at its edge and for a site that may grow.
_GROWTH, _MARGIN_M = 2, 1000


def reference_data_for(connection: Connection, sites: Collection[Site], *, whole_reach: bool = True) -> ReferenceData:
    """Without `whole_reach`, the terrain is only that under the antennas."""
    antennas = [antenna for site in sites for antenna in site.antennas]
    rows = _named(connection, register.Pattern, {antenna.pattern for antenna in antennas})
    patterns = [pattern_of(row["name"], row) for row in rows]
    rows = _named(connection, surroundings.WireModel, {antenna.wire_model for antenna in antennas})
    decks: list[Deck] = [stored_deck(row["name"], row["deck"]) for row in rows]
    if not antennas or not run(connection, "assessment.has_terrain").scalar():
        return ReferenceData(patterns, decks)
    circles = {Circle.at(antenna, 1) for antenna in antennas}
    if whole_reach:
        rules, level = settings.rules_in_force(connection), ReferenceData(patterns, decks)
        emitters = (emitter for site in sites if (emitter := emitter_of(site, rules, level, planned=True)))
        circles |= {Circle.at(e.centre, e.reach_m * _GROWTH + _MARGIN_M) for e in emitters}
    return ReferenceData(patterns, decks, terrain_within(connection, circles))


def terrain_within(connection: Connection, circles: Iterable[Circle]) -> Terrain:
    rows = run(connection, "assessment.terrain_within", areas=[circle.area for circle in circles]).all()
    patches = [
        Patch(
            row.name,
            (row.west, row.south, row.east, row.north),
            np.frombuffer(row.elevations, "<f4").reshape(-1, row.width),
        )
        for row in rows
    ]
    return Terrain(patches) if patches else LEVEL_GROUND


def _named(connection: Connection, table: Any, wanted: set[str | None]) -> list[Any]:
    if not (names := [name for name in wanted if name]):
        return []
    among = any_(literal(names, ARRAY(Text)))
    return list(connection.execute(select(table).where(or_(table.name == among, table.stem == among))).mappings())
