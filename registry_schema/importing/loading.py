"""Stores records that are already in memory: each is added, or updated by its code or name.

These work in the caller's transaction. Each gives its tallies, and with a `preview` also lists the changes there.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import shapely
from sqlalchemy import Connection, func, select

from exposure.antennas.patterns import Pattern
from exposure.model.records import ANTENNA_FIELDS, Building, Site
from readers.antennas import ALWAYS_SET, SiteValues
from registry_schema.importing.upsert import Preview, Tally, upsert
from registry_schema.models import register
from registry_schema.records import BUILDING_COLUMNS, SITE_COLUMNS, pattern_columns

__all__ = ["Tally", "load_buildings", "load_patterns", "load_site_values", "load_sites", "set_actor"]


def set_actor(connection: Connection, actor: str, *, baseline: bool = False) -> None:
    """Names the author of this transaction's changes.

    With `baseline`, new rows are treated as existing installations, so that they need no measurement or approval.
    """
    connection.execute(select(func.set_config("emfwatch.actor", actor, True)))
    connection.execute(select(func.set_config("emfwatch.baseline", "on" if baseline else "off", True)))


def load_sites(
    connection: Connection, sites: Sequence[Site], columns: Mapping[tuple[str, str], frozenset[str]] | None = None
) -> dict[str, Tally]:
    """Adds or updates sites and their antennas. A site's value that is None stays as it is.

    `columns` has, by site and antenna code, the columns that the antenna's file had. An update leaves the others alone.
    """
    site_tally = load_site_values(connection, {site.code: _values_of(site) for site in sites})
    site_ids = dict(connection.execute(select(register.Site.code, register.Site.id)).all())
    by_file_columns = defaultdict(list)
    for site in sites:
        for antenna in site.antennas:
            by_file_columns[columns[site.code, antenna.code] if columns else None].append(
                (site_ids[site.code], antenna)
            )
    antenna_tally = Tally()
    for file_columns, antennas in by_file_columns.items():
        written = {"code", *ALWAYS_SET, *(ANTENNA_FIELDS if file_columns is None else file_columns)}
        names = [name for name in ANTENNA_FIELDS if name in written]
        rows = ((site_id, *(getattr(antenna, name) for name in names)) for site_id, antenna in antennas)
        antenna_tally += upsert(connection, "antenna", ("site_id", "code"), ("site_id", *names), rows)
    return {"sites": site_tally, "antennas": antenna_tally}


def load_site_values(connection: Connection, sites: Mapping[str, SiteValues], preview: Preview | None = None) -> Tally:
    """Adds or updates sites without their antennas, by code, and adds any new operators.

    A value that is absent or None stays as it is.
    """
    operators = sorted({name for values in sites.values() if (name := values.get("operator"))})
    upsert(connection, "operator", ("name",), ("name",), ((name,) for name in operators), preview)
    operator_ids = dict(connection.execute(select(register.Operator.name, register.Operator.id)).all())
    by_columns: dict[tuple[str, ...], list[Sequence[object]]] = defaultdict(list)
    for code, values in sites.items():
        stated = {name: value for name, value in values.items() if value is not None} | {"code": code}
        if "operator" in stated:
            stated["operator_id"] = operator_ids[str(stated.pop("operator"))]
        by_columns[tuple(stated)].append(tuple(stated.values()))
    tallies = []
    for names, rows in by_columns.items():
        amend = "imports.settle_measured_on" if "last_measured_on" in names else None
        tallies.append(upsert(connection, "site", ("code",), names, rows, preview, amend=amend))
    # A preview names operators, and not their ids.
    operator_names = {key: name for name, key in operator_ids.items()}
    for change in preview.changes if preview else ():
        if ids := change.values.pop("operator_id", None):
            change.values["operator"] = operator_names.get(ids[0]), operator_names.get(ids[1])
    return sum(tallies, Tally())


def load_buildings(
    connection: Connection, buildings: Iterable[Building], preview: Preview | None = None
) -> dict[str, Tally]:
    """Adds or updates buildings, by code."""
    rows = (
        [
            shapely.to_geojson(building.footprint) if name == "footprint" else getattr(building, name)
            for name in BUILDING_COLUMNS
        ]
        for building in buildings
    )
    return {"buildings": upsert(connection, "building", ("code",), BUILDING_COLUMNS, rows, preview)}


def load_patterns(
    connection: Connection, patterns: Sequence[Pattern], preview: Preview | None = None
) -> dict[str, Tally]:
    """Adds or updates antenna patterns, by name."""
    if not patterns:
        return {"patterns": Tally()}
    rows = ((pattern.name, *pattern_columns(pattern).values()) for pattern in patterns)
    return {
        "patterns": upsert(connection, "pattern", ("name",), ("name", *pattern_columns(patterns[0])), rows, preview)
    }


def _values_of(site: Site) -> SiteValues:
    return cast(SiteValues, {name: getattr(site, name) for name in (*SITE_COLUMNS, "operator")})
