"""The register as it stood at an earlier moment: its present rows, with every later change undone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError
from sqlalchemy import Connection, select

from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.errors import Refused, suggestion
from exposure.model.geodesy import Bounds, Frame
from exposure.model.records import Building, Site
from exposure.model.terrain import Patch, Terrain
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models import register, surroundings
from registry_schema.reference_data import reference_data_for, terrain_within
from workers.inputs import areas

Rows = dict[int, Mapping[Any, Any]]


class RegisterAsOf:
    """The connection must be frozen."""

    def __init__(self, connection: Connection, moment: datetime) -> None:
        self.connection, self.moment = connection, moment
        self._undone: dict[str, dict[int, Any]] = defaultdict(dict)
        for row in run(connection, "as_of.undone", moment=moment):
            self._undone[row.table_name][row.row_id] = row.before
        if not (settings := self._rows(register.Setting)):
            raise Refused(f"the registry did not exist yet at {moment:%Y-%m-%d %H:%M}")
        self.rules = _rules_of(settings[1]["rules"])
        self.engine_version: str = settings[1]["engine_version"]

    def site_named(self, code: str, viewer: str | None = None) -> tuple[int, Site]:
        ids = {key for key, row in self._undone["site"].items() if row and row["code"] == code}
        ids.update(areas.ids_of(self.connection, register.Site, [code]).values())
        for key, site in self._sites(ids).items():
            if site.code == code and viewer in (None, site.operator):
                return key, site
        known = [row["code"] for row in self._rows(register.Site).values()] if viewer is None else []
        raise Refused(f"there was no site {code!r} at {self.moment:%Y-%m-%d %H:%M}{suggestion(code, known)}")

    def calculation(
        self, sites: Collection[Site], buildings: Collection[Building] = (), ground: Collection[Circle] = ()
    ) -> Calculation:
        """`ground` is where terrain is needed beyond what the sites reach under the present rules."""
        reference_data = reference_data_for(self.connection, sites)
        later = {row["name"] for row in self._later(register.Pattern)}
        patterns = [pattern for name, pattern in reference_data.patterns.items() if name not in later]
        patterns += [records.pattern_of(row["name"], row) for row in self._former("pattern")]
        later = {row["name"] for row in self._later(surroundings.WireModel)}
        decks = [deck for name, deck in reference_data.decks.items() if name not in later]
        decks += [stored_deck(row["name"], row["deck"]) for row in self._former("wire_model")]
        patches = {
            (p.name, p.bounds): p
            for p in (*reference_data.terrain.patches, *terrain_within(self.connection, ground).patches)
        }
        for row in self._later(surroundings.Terrain):
            patches.pop((row["name"], _bounds(row)), None)
        terrain = Terrain([*patches.values(), *map(_patch_of, self._former("terrain"))])
        return Calculation(sites, buildings, self.rules, ReferenceData(patterns, decks, terrain))

    def within(self, circle: Circle) -> Calculation:
        """The buildings that stood in the circle, and the sites that reached those or the circle."""
        area = shapely.box(*Frame(circle.latitude, circle.longitude).bounds(circle.radius_m))
        rows = self._rows(register.Building, "id", areas.ids_within(self.connection, [circle])[1]).values()
        standing = (records.building_of(row) for row in rows if row["status"] != "demolished")
        buildings = [building for building in standing if area.intersects(building.footprint)]
        rim_m = 2 * max((Circle.around(building.footprint).radius_m for building in buildings), default=0)
        wider = circle.widened(rim_m)
        ids = areas.site_ids_within(self.connection, [wider])
        # Under other rules or patterns every reach was another, so the present index says nothing.
        if ids is None or self._undone["setting"] or self._former("pattern") or self._former("wire_model"):
            return self.calculation(self._sites(None).values(), buildings, [wider])
        ids.update(run(self.connection, "as_of.sites_changed", moment=self.moment).scalars())
        return self.calculation(self._sites(ids).values(), buildings, [wider])

    def _later(self, table: Any) -> Iterable[Mapping[Any, Any]]:
        """The present rows that were otherwise, or not there, at the moment."""
        return self.connection.execute(
            select(table).where(records.is_among(table.id, self._undone[table.__tablename__]))
        ).mappings()

    def _former(self, table_name: str) -> list[Mapping[Any, Any]]:
        return [row for row in self._undone[table_name].values() if row]

    def _sites(self, ids: Collection[int] | None) -> dict[int, Site]:
        antennas, operators = defaultdict(list), self._rows(register.Operator)
        for row in sorted(self._rows(register.Antenna, "site_id", ids).values(), key=lambda row: row["code"]):
            antennas[row["site_id"]].append(records.antenna_of(row))
        return {
            key: Site(
                antennas=tuple(antennas[key]),
                operator=operators[row["operator_id"]]["name"] if row["operator_id"] in operators else None,
                # An event holds a date as text.
                **{name: row[name] for name in records.SITE_COLUMNS if name in row and name != "last_measured_on"},
                last_measured_on=(day := row["last_measured_on"]) and date.fromisoformat(str(day)),
            )
            for key, row in self._rows(register.Site, "id", ids).items()
            if ids is None or key in ids
        }

    def _rows(self, table: Any, column: str = "id", ids: Collection[int] | None = None) -> Rows:
        """Those that have one of these ids in the column now, and all that have changed since."""
        found = self.connection.execute(select(table).where(records.is_among(getattr(table, column), ids))).mappings()
        rows = {row["id"]: row for row in found} | self._undone[table.__tablename__]
        return {key: row for key, row in rows.items() if row is not None}


def _rules_of(stored: dict[str, Any]) -> RuleSet:
    """With the values that it had then. Those that an earlier version did not know take their defaults."""
    try:
        return RuleSet.model_validate(stored)
    except ValidationError:
        defaults = loader.upgraded(stored).as_document()
        return RuleSet.model_validate(stored | {part: defaults[part] | stored[part] for part in ("values", "duties")})


def _bounds(row: Mapping[Any, Any]) -> Bounds:
    return row["west"], row["south"], row["east"], row["north"]


def _patch_of(row: Mapping[Any, Any]) -> Patch:
    """From an event, which holds bytes in hexadecimal."""
    elevations_m = np.frombuffer(bytes.fromhex(row["elevations"].removeprefix("\\x")), "<f4")
    return Patch(row["name"], _bounds(row), elevations_m.reshape(-1, row["width"]))
