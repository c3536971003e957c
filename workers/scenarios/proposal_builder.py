"""Builds a proposal from a user's edits and files, with the result that an UPDATE or an import of them would have."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from exposure.antennas.required_fields import missing_fields
from exposure.model.errors import Refused, suggestion
from exposure.model.records import ANTENNA_FIELDS, BAND_FIELDS, Antenna, Site
from exposure.model.value_ranges import ANTENNA_CHOICES, ANTENNA_RANGES
from exposure.planning.proposals import POWERS, Proposal, antenna_named, with_antennas
from readers.antenna_checks import band_problems
from readers.antennas import ALWAYS_SET, REQUIRED, UNSTATED, column_parsers, read_antennas
from readers.files.errors import Report
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.values import parsers
from readers.values.bands import band_fields, parse_band
from registry_schema import settings
from registry_schema.importing.imports import stored_regions
from registry_schema.models import register
from registry_schema.records import stored_roofs_m
from workers.inputs import areas

ALL_ANTENNAS = "*"
_BUILDING_FILE_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".kmz", ".zip")
# The fields that an edit may set.
_ANTENNA_FIELDS = [name for name in ANTENNA_FIELDS if name != "code"]
_BUILDING_FIELDS = ("roof", "height_m", "floors", "ground_elevation_m", "use", "status")
_SITE_FIELDS = [field.name for field in fields(Site) if field.name not in ("code", "antennas")]


def with_edit(
    connection: Connection,
    proposal: Proposal,
    site_code: str,
    antenna_code: str | None,
    values: Mapping[str, str],
    viewer: str | None = None,
) -> Proposal:
    """The proposal with new values for one antenna, for all (`*`), or with no antenna for the site itself.

    Values are text, as in a file, and an empty one unsets its field. The operator `viewer` may edit only its own sites.
    """
    site = proposal.sites.get(site_code) or areas.site_named(connection, site_code, viewer)
    parsed = _parsed(connection, values, _SITE_FIELDS if antenna_code is None else _ANTENNA_FIELDS)
    if antenna_code is None:
        site = replace(site, **parsed)
    else:
        is_all = antenna_code == ALL_ANTENNAS and all(antenna.code != ALL_ANTENNAS for antenna in site.antennas)
        antennas = site.antennas if is_all else [antenna_named(site, antenna_code)]
        if any(parsed.get(name) for name in POWERS):
            # An antenna states its power in one field only, so a new power replaces the other two.
            parsed = dict.fromkeys(POWERS) | parsed
        site = with_antennas(site, [_updated(antenna, parsed) for antenna in antennas])
    return replace(proposal, sites={**proposal.sites, site_code: site})


def with_building_edit(connection: Connection, proposal: Proposal, code: str, values: Mapping[str, str]) -> Proposal:
    """The proposal with new values for one building. They are text, as in a file, and an empty one unsets its field."""
    # The libraries for map formats are slow to load, and most proposals need none.
    from readers.buildings import PARSERS

    building, parsed = proposal.buildings.get(code) or areas.building_named(connection, code), dict[str, Any]()
    for name, text in values.items():
        if name not in _BUILDING_FIELDS:
            raise Refused(f"a building has no field {name!r} to change{suggestion(name, _BUILDING_FIELDS)}")
        if not text.strip() and name == "status":
            raise Refused("status cannot be empty")
        try:
            parsed[name] = PARSERS[name](text.strip()) if text.strip() else None
        except ValueError as error:
            raise Refused(f"{name}: {error}") from None
    return replace(proposal, buildings={**proposal.buildings, code: replace(building, **parsed)})


def with_change(connection: Connection, proposal: Proposal, change: str, viewer: str | None = None) -> Proposal:
    """The proposal with one more change, written `TARGET.field=value`.

    The target is `SITE/ANTENNA`, `SITE/*`, `SITE` or `BUILDING`. No field of a site is one that a building may change.
    """
    left, equals, value = change.rpartition("=")
    target, dot, name = left.strip().rpartition(".")
    if not (equals and dot and target):
        raise Refused(f"{change!r} is not a change; write it as SITE/ANTENNA.power_w=80")
    if _is_of_building(connection, proposal, target, name):
        return with_building_edit(connection, proposal, target, {name: value})
    site_code, antenna_code = split_target(connection, target, proposal.sites)
    if antenna_code is None and name in _ANTENNA_FIELDS:
        # An unknown site is the more useful thing to report, so it is refused first.
        areas.site_named(connection, site_code, viewer)
        raise Refused(f"{name} is a field of an antenna; write {site_code}/ANTENNA.{name}, or {site_code}/*.{name}")
    return with_edit(connection, proposal, site_code, antenna_code, {name: value}, viewer)


def split_target(connection: Connection, target: str, proposed: Iterable[str] = ()) -> tuple[str, str | None]:
    """The codes of the site and the antenna in `SITE/ANTENNA`, or of the site alone in `SITE`.

    Either code may itself hold a slash, so the longest site code that is in the register or in `proposed` is taken.
    """
    splits: list[tuple[str, str | None]] = [
        (target[:i], target[i + 1 :]) for i, char in enumerate(target) if char == "/"
    ]
    splits.append((target, None))
    known = {*proposed, *areas.sites_named(connection, [code for code, _ in splits if "\0" not in code])}
    return next((split for split in reversed(splits) if split[0] in known), splits[0])


def with_file(
    connection: Connection, proposal: Proposal, path: Path, report: Report, mapping: FileMapping = NO_MAPPING
) -> Proposal:
    """The proposal with a file's contents: buildings from a map file, and antennas from any other."""
    if path.suffix.lower() not in _BUILDING_FILE_SUFFIXES:
        return _with_antenna_file(connection, proposal, path, report, mapping)
    # The libraries for map formats are slow to load, and most proposals need none.
    from readers.buildings import read_buildings

    buildings = {building.code: building for building in read_buildings([path], report, mapping)}
    return replace(proposal, buildings={**proposal.buildings, **buildings})


def require_valid(proposal: Proposal, present: Mapping[str, Site]) -> None:
    """Refuses an altered antenna that the register or its readers would refuse. `present` has the sites as they are."""
    for site in proposal.sites.values():
        unchanged = set(present[site.code].antennas) if site.code in present else set()
        for antenna in (antenna for antenna in site.antennas if antenna not in unchanged):
            faults = [f"{column} {cause}" for column, cause in (*band_problems(antenna), *missing_fields(antenna))]
            if sum(getattr(antenna, name) is not None for name in POWERS) != 1:
                faults.append("exactly one of power_w, eirp_w and erp_w must be stated")
            has_gain = antenna.gain_dbi is not None or antenna.pattern or antenna.wire_model
            if antenna.power_w and not has_gain and antenna.service != "dish":
                faults.append("power_w needs gain_dbi or a pattern")
            if faults:
                raise Refused(f"antenna {site.code}/{antenna.code}: {'; '.join(faults)}")


def _is_of_building(connection: Connection, proposal: Proposal, target: str, name: str) -> bool:
    """Whether a change is to a building: only buildings have its field, or it names one and no antenna."""
    if name not in _BUILDING_FIELDS or "\0" in target:
        return False
    if name not in _ANTENNA_FIELDS:
        return True
    site_code, antenna_code = split_target(connection, target, proposal.sites)
    is_antenna = antenna_code and (site_code in proposal.sites or areas.ids_of(connection, register.Site, [site_code]))
    return not is_antenna and bool(
        target in proposal.buildings or areas.ids_of(connection, register.Building, [target])
    )


def _parsed(connection: Connection, values: Mapping[str, str], names: Iterable[str]) -> dict[str, Any]:
    """The texts parsed as a file's cells are, as keywords for `replace`. Only the fields in `names` are allowed."""
    parser_for, names = column_parsers(settings.today(connection)), list(names)
    parsed: dict[str, Any] = {}
    # The register holds only heights over the ground.
    parser_for["height_from"] = parsers.choice(ANTENNA_CHOICES["height_from"])
    for name, text in values.items():
        if name not in names:
            owner = "an antenna" if "height_m" in names else "a site"
            raise Refused(f"{owner} has no field {name!r}{suggestion(name, names)}")
        if not text.strip() and name in REQUIRED:
            raise Refused(f"{name} cannot be empty")
        try:
            if name == "frequency_mhz" and (band := parse_band(text.strip(), parsers.number(ANTENNA_RANGES[name]))):
                parsed |= band_fields(band)
            else:
                parsed[name] = parser_for[name](text.strip()) if text.strip() else UNSTATED.get(name)
        except ValueError as error:
            raise Refused(f"{name}: {error}") from None
    return parsed


def _updated(antenna: Antenna, values: Mapping[str, Any]) -> Antenna:
    """The antenna with new values. As in the table, a new frequency outside its band drops the band."""
    new = replace(antenna, **values)
    if not new.has_band and all(getattr(new, name) == getattr(antenna, name) for name in BAND_FIELDS):
        return replace(new, band_low_mhz=None, band_high_mhz=None)
    return new


def _with_antenna_file(
    connection: Connection, proposal: Proposal, path: Path, report: Report, mapping: FileMapping
) -> Proposal:
    """The proposal with the file's antennas merged into their sites, as an import would merge them."""
    rules = proposal.rules or settings.rules_in_force(connection)
    proposed_roofs_m = {code: s.roof_height_m for code, s in proposal.sites.items() if s.roof_height_m is not None}
    roofs_m = stored_roofs_m(connection) | proposed_roofs_m
    contents = read_antennas([path], settings.today(connection), report, mapping, rules, roofs_m)
    present = areas.sites_named(connection, [site.code for site in contents.sites]) | dict(proposal.sites)
    region_index, sites = stored_regions(connection), {}
    for new in contents.sites:
        old = present.get(new.code, Site(code=new.code))
        old_antennas = {antenna.code: antenna for antenna in old.antennas}
        antennas = [_merged(old_antennas.get(a.code), a, contents.columns[new.code, a.code]) for a in new.antennas]
        stated = {name: value for name in _SITE_FIELDS if (value := getattr(new, name)) is not None}
        if region_index and (region := region_index.region_at(antennas[0].latitude, antennas[0].longitude)):
            stated["region"] = region
        sites[new.code] = with_antennas(replace(old, **stated), antennas)
    return replace(proposal, sites={**proposal.sites, **sites})


def _merged(old: Antenna | None, new: Antenna, columns: frozenset[str]) -> Antenna:
    """The old antenna with the values of the file's `columns`. Any other value stays as it is.

    A dismantled antenna that a file lists again is active, unless the file states its status.
    """
    if old is None:
        return new
    values = {name: getattr(new, name) for name in _ANTENNA_FIELDS if name in columns or name in ALWAYS_SET}
    if new.height_m != old.height_m:
        values.setdefault("height_from", None)
    return replace(replace(old, status="active") if old.status == "dismantled" else old, **values)
