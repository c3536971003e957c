"""Loads a study area: the part of the live register that bears on a place, ready for a calculation.

What-ifs, remedies and dossiers start here. They read the live tables, not snapshots, so they see a change at once, even
before it is routed.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from sqlalchemy import Connection, Text, any_, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import site_emitters_of
from exposure.assessment.site_status.incomputable_places import IncomputablePlace
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.model.errors import Refused, suggestion
from exposure.model.geodesy import Frame
from exposure.model.records import Building, Footprint, Site
from exposure.planning.comparisons import BaseCase
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.circles import Circle, as_json
from registry_schema.database import run
from registry_schema.models import register
from registry_schema.models.base import Json
from registry_schema.reference_data import reference_data_for
from workers.inputs.coverage import stored_coverage
from workers.inputs.distant_sites import other_sites

# What to tell the user when `has_incomputable_site` is true.
INCOMPUTABLE_NEARBY = "a site nearby has an antenna that cannot be computed, or that an import skipped"


@dataclass(frozen=True)
class StudyArea:
    """The sites and buildings around a place, with their calculation as the base case for any proposal.

    `sites` are as the register has them, with no elevation from the terrain. They and the ids are by code.
    `is_routed` is false while some change is so new that no stored result can be trusted.
    """

    base_case: BaseCase
    sites: dict[str, Site]
    site_ids: dict[str, int]
    building_ids: dict[str, int]
    is_routed: bool

    @property
    def calculation(self) -> Calculation:
        """The calculation of the area as it is."""
        return self.base_case.calculation


def calculation_of(
    connection: Connection,
    sites: Collection[Site],
    buildings: Iterable[Building],
    rules: RuleSet,
    proposed: Collection[Site] = (),
    others: OtherSites = NO_OTHER_SITES,
) -> Calculation:
    """A calculation of these sites and buildings, with the reference data for them and for the `proposed` sites.

    Its worst cases are too low unless `others` has the rest of the register. Its coverage is read when it is asked
    about, so the connection must then still be open.
    """
    reference_data = reference_data_for(connection, [*sites, *proposed])
    return Calculation(sites, buildings, rules, reference_data, others, stored_coverage(connection))


def calculation_within(
    connection: Connection, circles: Collection[Circle], buildings: Iterable[Building] = ()
) -> Calculation:
    """A calculation of the sites that reach the circles, with no buildings but these. Distant sites are its others."""
    site_ids = site_ids_within(connection, circles)
    sites, others = records.sites(connection, site_ids), other_sites(connection, circles, site_ids)
    return calculation_of(connection, sites.values(), buildings, settings.rules_in_force(connection), others=others)


def load(connection: Connection, circles: Collection[Circle] | None, proposed: Collection[Site] = ()) -> StudyArea:
    """The study area of the buildings in the circles, and of the sites that reach those buildings or the circles.

    With None for `circles`, it is the whole register. The present form of each `proposed` site is in it too, wherever
    that stands. The connection must be repeatable-read.
    """
    site_ids, building_ids, is_routed = ids_within(connection, circles)
    if site_ids is not None:
        site_ids.update(ids_of(connection, register.Site, [site.code for site in proposed]).values())
    sites, buildings = records.sites(connection, site_ids), buildings_among(connection, building_ids)
    rules, others = settings.rules_in_force(connection), other_sites(connection, circles, site_ids)
    calculation = calculation_of(connection, sites.values(), buildings.values(), rules, proposed, others)
    stored = run(connection, "planning.quotients", ids=list(buildings)).all() if is_routed else []
    quotients = {buildings[row.building_id].code: row.quotient for row in stored if row.is_clear}
    worst_cases = {buildings[row.building_id].code: row.worst_case for row in stored if row.worst_case is not None}
    return StudyArea(
        BaseCase(calculation, quotients, worst_cases=worst_cases),
        {site.code: site for site in sites.values()},
        {site.code: key for key, site in sites.items()},
        {building.code: key for key, building in buildings.items()},
        is_routed,
    )


def ids_within(
    connection: Connection, circles: Collection[Circle] | None
) -> tuple[set[int] | None, set[int] | None, bool]:
    """The ids of the sites and of the buildings that `load` takes, None being all; and whether all is routed."""
    unrouted = run(connection, "planning.unrouted").all()
    if circles is None or any(event.is_general for event in unrouted):
        return None, None, not unrouted
    building_ids = set(run(connection, "routing.buildings_in_circles", circles=as_json(circles)).scalars())
    # What has not been routed has no place in the index yet, and may be anywhere.
    unrouted_ids = {event.building_id for event in unrouted if event.building_id}
    unrouted_buildings = buildings_among(connection, unrouted_ids).values()
    # A building may stick out of its circle by its whole width, and a site may reach only that part of it.
    widest_m = run(connection, "planning.widest_building", ids=list(building_ids)).scalar_one()
    margin_m = 2 * max([widest_m, *(Circle.around(building.footprint).radius_m for building in unrouted_buildings)])
    wider = [circle.widened(margin_m) for circle in circles]
    return site_ids_within(connection, wider), building_ids | unrouted_ids, not unrouted


def site_ids_within(connection: Connection, circles: Collection[Circle]) -> set[int] | None:
    """The id of every site that may reach a circle, routed or not, or None if any site may."""
    unrouted = run(connection, "planning.unrouted").all()
    if any(event.is_general for event in unrouted):
        return None
    changed = {key for event in unrouted for key in (event.site_id, event.former_site_id) if key}
    return sites_near(connection, circles) | changed


def sites_near(connection: Connection, circles: Collection[Circle], whole_reach: bool = True) -> set[int]:
    """The ids of the routed sites that reach a circle or, without `whole_reach`, whose zones may lie in one."""
    return set(
        run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=whole_reach).scalars()
    )


def stored_reaches(connection: Connection, site_ids: Collection[int]) -> set[Circle]:
    """The reach of each of these sites, as it was last routed."""
    return {Circle.at(row, row.reach_m) for row in run(connection, "planning.reaches", ids=list(site_ids))}


def reaches_of(connection: Connection, sites: Collection[Site], rules: RuleSet) -> set[Circle]:
    """The reach of each of these sites, both as it is on the air and with its planned antennas on."""
    calculation = calculation_of(connection, [], [], rules, sites)
    emitters = (e for site in sites for e in site_emitters_of(site, rules, calculation.reference_data) if e)
    return {Circle.reach_of(e) for e in emitters}


def around(connection: Connection, sites: Collection[Site]) -> StudyArea:
    """The study area of all that these sites would reach. They may differ from those in the register."""
    return load(connection, reaches_of(connection, sites, settings.rules_in_force(connection)), sites)


def has_incomputable_site(connection: Connection, circle: Circle) -> bool:
    """Whether a field that is not known in full can matter in the circle, by its nearness or by its stated power."""
    rules, rows = settings.rules_in_force(connection), run(connection, "planning.gaps", ids=[])
    places = [IncomputablePlace(**row._asdict()) for row in rows]
    east, north, _ = Frame(circle.latitude, circle.longitude).locate(
        [place.latitude for place in places], [place.longitude for place in places]
    )
    return bool((np.hypot(east, north) - circle.radius_m <= [place.radius_m(rules) for place in places]).any())


def ids_of(
    connection: Connection, table: type[register.Site | register.Building], codes: Collection[str]
) -> dict[str, int]:
    """The id for each of these codes that the table has."""
    query = select(table.code, table.id).where(table.code == any_(literal(list(codes), ARRAY(Text))))
    return dict(connection.execute(query).all()) if codes else {}


def sites_named(connection: Connection, codes: Collection[str]) -> dict[str, Site]:
    """The sites with these codes, by code. An unknown code is left out."""
    by_id = records.sites(connection, ids_of(connection, register.Site, codes).values())
    return {site.code: site for site in by_id.values()}


def site_named(connection: Connection, code: str, viewer: str | None = None) -> Site:
    """The site with this code, or a refusal that suggests another. An operator as `viewer` finds only its own."""
    site = sites_named(connection, [code] if "\0" not in code else []).get(code)
    if site is None or (viewer is not None and site.operator != viewer):
        query = select(register.Site.code)
        if viewer is not None:
            query = query.join(register.Operator).where(register.Operator.name == viewer)
        whose = "" if viewer is None else f" of {viewer}"
        raise Refused(f"there is no site {code!r}{whose}{suggestion(code, connection.scalars(query))}")
    return site


def building_named(connection: Connection, code: str) -> Building:
    """The building with this code. An unknown or demolished one is refused."""
    ids = ids_of(connection, register.Building, [code] if "\0" not in code else [])
    if not ids:
        hint = suggestion(code, connection.scalars(select(register.Building.code)))
        raise Refused(f"there is no building {code!r}{hint}")
    if not (by_id := buildings_among(connection, ids.values())):
        raise Refused(f"building {code} is demolished")
    return by_id[ids[code]]


def buildings_among(connection: Connection, ids: Collection[int] | None) -> dict[int, Building]:
    """The buildings with these ids (with None, all) that are not demolished, by id."""
    table = register.Building
    query = select(table).where(table.status != "demolished", records.is_among(table.id, ids)).order_by(table.id)
    rows = connection.execute(query).mappings().all()
    names = [name for name in records.BUILDING_COLUMNS if name != "footprint"]
    return {
        row["id"]: Building(footprint=footprint, **{name: row[name] for name in names})
        for row, footprint in zip(rows, _footprints([row["footprint"] for row in rows]), strict=True)
    }


def _footprints(geometries: Sequence[Json]) -> list[Footprint]:
    """The footprints from their GeoJSON. Nearly all are one ring, and those are made in one call, for speed."""
    simple = [n for n, shape in enumerate(geometries) if shape["type"] == "Polygon" and len(shape["coordinates"]) == 1]
    by_position: dict[int, Footprint] = {}
    if rings := [geometries[n]["coordinates"][0] for n in simple]:
        corners = np.array([corner[:2] for ring in rings for corner in ring], float)
        owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        polygons = shapely.polygons(np.asarray(shapely.linearrings(corners, indices=owners)))
        by_position = dict(zip(simple, np.asarray(polygons).tolist(), strict=True))
    return [by_position[n] if n in by_position else records.footprint_of(shape) for n, shape in enumerate(geometries)]
