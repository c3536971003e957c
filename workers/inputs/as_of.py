"""The register as it stood at an earlier moment: its present rows, with every later change undone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError
from sqlalchemy import Connection, Double, select

from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.site_status.calculated import Omissions
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.model.errors import Refused, suggestion
from exposure.model.geodesy import Bounds, Frame
from exposure.model.records import Building, Site
from exposure.model.terrain import Patch, Terrain
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models import Base, register, surroundings
from registry_schema.reference_data import reference_data_for, terrain_within
from workers.inputs import areas
from workers.inputs.coverage import stored_coverage
from workers.inputs.distant_sites import other_sites
from workers.inputs.incomputable_places import place_of, skipped_row_of, stored_places

# A table's rows by id. Each is a present row, or the JSON of a former one from a change event.
Rows = dict[int, Mapping[Any, Any]]
_Table = (
    register.Setting
    | register.Operator
    | register.Site
    | register.Antenna
    | register.Pattern
    | register.Building
    | register.RejectedRow
    | surroundings.WireModel
    | surroundings.Terrain
)


class RegisterAsOf:
    """Reads the register as it stood at `moment`, with the `rules` and `engine_version` that were then in force.

    The connection must be repeatable-read.
    """

    def __init__(self, connection: Connection, moment: datetime) -> None:
        self.connection, self.moment = connection, moment
        # By table and id, each row that has changed since the moment, as it was then. None means that it was not there.
        self._changed_since: dict[str, dict[int, Any]] = defaultdict(dict)
        for row in run(connection, "as_of.changed_rows", moment=moment):
            self._changed_since[row.table_name][row.row_id] = row.before and with_floats(row.table_name, row.before)
        if not (settings := self._rows(register.Setting)):
            raise Refused(f"the registry did not exist yet at {moment:%Y-%m-%d %H:%M}")
        self.rules = _rules_of(settings[1]["rules"])
        self.engine_version: str = settings[1]["engine_version"]

    def site_named(self, code: str, viewer: str | None = None) -> tuple[int, Site]:
        """The id and the site that had this code, or a refusal. An operator as `viewer` finds only its own."""
        ids = {key for key, row in self._changed_since["site"].items() if row and row["code"] == code}
        ids.update(areas.ids_of(self.connection, register.Site, [code]).values())
        for key, site in self._sites(ids).items():
            if site.code == code and viewer in (None, site.operator):
                return key, site
        codes = [row["code"] for row in self._rows(register.Site).values()] if viewer is None else []
        raise Refused(f"there was no site {code!r} at {self.moment:%Y-%m-%d %H:%M}{suggestion(code, codes)}")

    def calculation(
        self,
        sites: Collection[Site],
        buildings: Collection[Building] = (),
        ground: Collection[Circle] = (),
        others: OtherSites = NO_OTHER_SITES,
    ) -> Calculation:
        """A calculation of these sites and buildings, with the rules, patterns, decks and terrain of the moment.

        `ground` is where terrain is needed beyond what the sites reach under the present rules.
        """
        reference_data = reference_data_for(self.connection, sites)
        changed_names = {row["name"] for row in self._present_versions(register.Pattern)}
        patterns = [pattern for name, pattern in reference_data.patterns.items() if name not in changed_names]
        patterns += [records.pattern_of(row["name"], row) for row in self._former_versions("pattern")]
        changed_names = {row["name"] for row in self._present_versions(surroundings.WireModel)}
        decks = [deck for name, deck in reference_data.decks.items() if name not in changed_names]
        decks += [stored_deck(row["name"], row["deck"]) for row in self._former_versions("wire_model")]
        patches = {
            (p.name, p.bounds): p
            for p in (*reference_data.terrain.patches, *terrain_within(self.connection, ground).patches)
        }
        for row in self._present_versions(surroundings.Terrain):
            patches.pop((row["name"], _bounds(row)), None)
        terrain = Terrain([*patches.values(), *map(_patch_of, self._former_versions("terrain"))])
        coverage = stored_coverage(self.connection, self._changed_since)
        return Calculation(sites, buildings, self.rules, ReferenceData(patterns, decks, terrain), others, coverage)

    def within(self, circle: Circle) -> Calculation:
        """A calculation of the buildings that stood in the circle, and of the sites that reached them or the circle."""
        area = shapely.box(*Frame(circle.latitude, circle.longitude).bounds(circle.radius_m))
        rows = self._rows(register.Building, "id", areas.ids_within(self.connection, [circle])[1]).values()
        standing = (records.building_of(row) for row in rows if row["status"] != "demolished")
        buildings = [building for building in standing if area.intersects(building.footprint)]
        margin_m = 2 * max((Circle.around(building.footprint).radius_m for building in buildings), default=0)
        wider = circle.widened(margin_m)
        ids = areas.site_ids_within(self.connection, [wider])
        # Under other rules or reference data any site may have been different, so the present index says nothing.
        if (
            ids is None
            or self._changed_since["setting"]
            or self._changed_since["terrain"]
            or self._former_versions("pattern")
            or self._former_versions("wire_model")
        ):
            return self.calculation(self._sites(None).values(), buildings, [wider])
        ids |= self._changed_site_ids
        # Every other site is still as it was then.
        others = other_sites(self.connection, [wider], ids)
        return self.calculation(self._sites(ids).values(), buildings, [wider], others)

    def building_ids(self, buildings: Collection[Building]) -> dict[str, int]:
        """The id of each of these buildings of that time, by the code that it had."""
        codes, changed = {building.code for building in buildings}, self._changed_since["building"]
        present = areas.ids_of(self.connection, register.Building, codes)
        former = {row["code"]: key for key, row in changed.items() if row and row["code"] in codes}
        return {code: key for code, key in present.items() if key not in changed} | former

    def omissions(self, calculation: Calculation, circle: Circle) -> Omissions:
        """What the calculation `within` the circle lacks of the fields that were not known then."""
        # That calculation holds each site that has changed. Any other has the places that it had.
        places = [
            place_of(row, row.site)
            for row in stored_places(self.connection, [circle])
            if row.site and row.site_id not in self._changed_site_ids
            if row.is_parked or row.site not in calculation.sites
        ]
        skipped = self._rows(register.RejectedRow).values()
        sites = self._rows(register.Site, "id", {row["site_id"] for row in skipped} - {None})
        codes = {None: None} | {key: row["code"] for key, row in sites.items()}
        return Omissions(
            places, [skipped_row_of(row, codes[row["site_id"]]) for row in skipped if row["site_id"] in codes]
        )

    @cached_property
    def _changed_site_ids(self) -> set[int]:
        """The sites that have changed since the moment, or whose skipped rows, patterns or wire models have."""
        queries = ("as_of.sites_changed", "as_of.sites_with_other_gaps")
        return {key for query in queries for key in run(self.connection, query, moment=self.moment).scalars()}

    def _present_versions(self, table: type[_Table]) -> Iterable[Mapping[Any, Any]]:
        """The table's rows that have changed or been added since the moment, as they are now."""
        return self.connection.execute(
            select(table).where(records.is_among(table.id, self._changed_since[table.__tablename__]))
        ).mappings()

    def _former_versions(self, table_name: str) -> list[Mapping[Any, Any]]:
        """The table's rows that have changed or been deleted since the moment, as they were then."""
        return [row for row in self._changed_since[table_name].values() if row]

    def _sites(self, ids: Collection[int] | None) -> dict[int, Site]:
        """The sites with these ids (with None, all) as they were, with their antennas."""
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

    def _rows(self, table: type[_Table], column: str = "id", ids: Collection[int] | None = None) -> Rows:
        """Rows as they were: those that now have one of these ids in the column, and all that have changed since."""
        present = self.connection.execute(select(table).where(records.is_among(getattr(table, column), ids))).mappings()
        rows = {row["id"]: row for row in present} | self._changed_since[table.__tablename__]
        return {key: row for key, row in rows.items() if row is not None}


def with_floats(table_name: str, row: Mapping[str, Any]) -> dict[str, Any]:
    """A row of a change event, with floats where the table has them. As 40, 40.0 would give another snapshot."""
    names = (column.name for column in Base.metadata.tables[table_name].columns if isinstance(column.type, Double))
    return {**row, **{name: float(row[name]) for name in names if isinstance(row.get(name), int)}}


def _rules_of(stored: dict[str, Any]) -> RuleSet:
    """The rule set from its stored JSON. Values that an earlier version did not know take their defaults."""
    try:
        return RuleSet.model_validate(stored)
    except ValidationError:
        defaults = loader.upgraded(stored).as_document()
        return RuleSet.model_validate(stored | {part: defaults[part] | stored[part] for part in ("values", "duties")})


def _bounds(row: Mapping[Any, Any]) -> Bounds:
    return row["west"], row["south"], row["east"], row["north"]


def _patch_of(row: Mapping[Any, Any]) -> Patch:
    """A patch of terrain from its row in a change event, which holds the bytes in hexadecimal."""
    elevations_m = np.frombuffer(bytes.fromhex(row["elevations"].removeprefix("\\x")), "<f4")
    return Patch(row["name"], _bounds(row), elevations_m.reshape(-1, row["width"]))
