"""Loads the places whose field is not known in full: those that routing has stored, and the skipped rows."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, Row

from exposure.assessment.calculation import Calculation
from exposure.assessment.site_status.calculated import Omissions
from exposure.assessment.site_status.incomputable_places import IncomputablePlace, SkippedRow
from exposure.model.records import Antenna
from registry_schema.circles import Circle, as_json
from registry_schema.database import run


def omissions_around(connection: Connection, *calculations: Calculation) -> Omissions:
    """What the first calculation lacks of the fields that are not known, around the sites of all the calculations."""
    held = calculations[0].sites
    rows = stored_places(connection, reaches_in(calculations))
    places = [place_of(row, row.site) for row in rows if row.site and (row.site not in held or row.is_parked)]
    return Omissions(places, skipped_rows(connection, None, siteless=True))


def reaches_in(calculations: Iterable[Calculation]) -> set[Circle]:
    """The reach of each site in the calculations, with its planned antennas off and on."""
    return {Circle.reach_of(e) for each in calculations for pair in each.site_emitters.values() for e in pair if e}


def stored_places(connection: Connection, reaches: Collection[Circle]) -> list[Row[Any]]:
    """The rows of `incomputable_place` that may matter to a site with one of these reaches."""
    return list(run(connection, "incomputable.places_near", circles=as_json(reaches)))


def place_of(row: Row[Any], site: str | None) -> IncomputablePlace:
    """The place in a row of `incomputable_place`, with its site named by this code."""
    return IncomputablePlace(row.latitude, row.longitude, row.spread_m, row.power_radius_m, site, row.rejected_row_id)


def skipped_rows(connection: Connection, site_ids: Collection[int] | None, *, siteless: bool) -> list[SkippedRow]:
    """The skipped rows of these sites (with None, of all), and with `siteless` those whose site could not be read."""
    ids = None if site_ids is None else list(site_ids)
    rows = run(connection, "incomputable.skipped_rows", site_ids=ids, siteless=siteless).mappings()
    return [skipped_row_of(row, row["site"]) for row in rows]


def skipped_row_of(row: Mapping[Any, Any], site: str | None) -> SkippedRow:
    """A row of `rejected_row`, with its site named by this code. A frequency that could not be read has no limit."""
    values: dict[str, Any] = {"frequency_mhz": 0.0} | (row.get("power_values") or {})
    position = None if row["latitude"] is None else (row["latitude"], row["longitude"])
    return SkippedRow(row["id"], site, position, Antenna(latitude=0, longitude=0, height_m=0, **values))
