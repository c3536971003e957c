"""Loads rows of the register, and stored zones, as the records that the engine in `exposure` takes."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any, cast

import shapely
from sqlalchemy import BigInteger, ColumnElement, Connection, Row, any_, literal, select, true
from sqlalchemy.dialects.postgresql import ARRAY

from exposure.antennas.patterns import Cut, Pattern
from exposure.model.records import ANTENNA_FIELDS, ZONE_KINDS, Antenna, Building, Footprint, Site, Zone
from registry_schema.models import register, results

# The fields of each record that are columns of its own table.
SITE_COLUMNS = tuple(field.name for field in fields(Site) if field.name not in ("antennas", "operator"))
BUILDING_COLUMNS = tuple(field.name for field in fields(Building))


def is_among(column: Any, ids: Collection[int] | None) -> ColumnElement[bool]:
    """The condition that the column is one of `ids`. With None, it is always true.

    The ids go as one array, where IN would take a parameter for each and run out of them.
    """
    return true() if ids is None else column == any_(literal(list(ids), ARRAY(BigInteger)))


def sites(connection: Connection, ids: Collection[int] | None = None) -> dict[int, Site]:
    """The sites with these ids, or all of them, by id. Each has all its antennas, in order of code."""
    antennas = defaultdict(list)
    columns = (getattr(register.Antenna, name) for name in ("site_id", *ANTENNA_FIELDS))
    query = select(*columns).where(is_among(register.Antenna.site_id, ids)).order_by(register.Antenna.code)
    for site_id, *values in connection.execute(query):
        antennas[site_id].append(Antenna(**dict(zip(ANTENNA_FIELDS, values, strict=True))))
    rows = connection.execute(
        select(register.Site, register.Operator.name.label("operator"))
        .outerjoin(register.Operator)
        .where(is_among(register.Site.id, ids))
    )
    return {
        row["id"]: Site(
            antennas=tuple(antennas[row["id"]]), **{name: row[name] for name in (*SITE_COLUMNS, "operator")}
        )
        for row in rows.mappings()
    }


def stored_roofs_m(connection: Connection) -> dict[str, float]:
    """The `roof_height_m` of each site that has one, by the site's code."""
    query = select(register.Site.code, register.Site.roof_height_m).where(register.Site.roof_height_m.is_not(None))
    return {row.code: row.roof_height_m for row in connection.execute(query)}


def antenna_of(row: Mapping[Any, Any]) -> Antenna:
    """The antenna of a database row, or of that row's JSON in a change event."""
    return Antenna(**{name: row[name] for name in ANTENNA_FIELDS if name in row})


def pattern_of(name: str, row: Mapping[Any, Any]) -> Pattern:
    """The pattern whose columns are in `row`. It is the reverse of `pattern_columns`."""
    horizontal = Cut(tuple(row["h_angles_deg"]), tuple(row["h_losses_db"]))
    vertical = Cut(tuple(row["v_angles_deg"]), tuple(row["v_losses_db"]))
    return Pattern(name, row["gain_dbi"], horizontal, vertical)


def pattern_columns(pattern: Pattern) -> dict[str, float | list[float] | None]:
    """The values of a pattern's row, other than its name, by column."""
    return {
        "gain_dbi": pattern.gain_dbi,
        "h_angles_deg": list(pattern.horizontal.angles_deg),
        "h_losses_db": list(pattern.horizontal.losses_db),
        "v_angles_deg": list(pattern.vertical.angles_deg),
        "v_losses_db": list(pattern.vertical.losses_db),
    }


def buildings(connection: Connection, ids: Collection[int] | None = None) -> dict[int, Building]:
    """The buildings with these ids, or all of them, by id. Demolished ones are left out."""
    query = select(register.Building).where(
        register.Building.status != "demolished", is_among(register.Building.id, ids)
    )
    return {row["id"]: building_of(row) for row in connection.execute(query).mappings()}


def building_of(row: Mapping[Any, Any]) -> Building:
    """The building of a database row, or of that row's JSON in a change event."""
    values = {name: row[name] for name in BUILDING_COLUMNS if name in row}
    values["footprint"] = footprint_of(row["footprint"])
    return Building(**values)


def zones(connection: Connection, site_id: int) -> list[Zone]:
    """A site's stored zones, in order of kind and then of height."""
    rows = connection.execute(select(results.Zone).where(results.Zone.site_id == site_id))
    return sorted(map(zone_of, rows), key=lambda zone: (ZONE_KINDS.index(zone.kind), zone.height_m))


def zone_of(row: Row[Any]) -> Zone:
    """The zone of a row that has `kind`, `height_m` and `wkb`."""
    return Zone(row.kind, row.height_m, cast(shapely.MultiPolygon, shapely.from_wkb(row.wkb)))


def footprint_of(geometry: Mapping[str, Any]) -> Footprint:
    """The shape of a GeoJSON Polygon or MultiPolygon, without any third coordinate."""
    is_single = geometry["type"] == "Polygon"
    polygons = []
    for rings in [geometry["coordinates"]] if is_single else geometry["coordinates"]:
        shell, *holes = ([corner[:2] for corner in ring] for ring in rings)
        polygons.append(shapely.Polygon(shell, holes))
    return polygons[0] if is_single else shapely.MultiPolygon(polygons)
