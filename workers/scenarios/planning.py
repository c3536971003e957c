"""Headroom, explanations and vertical sections for the live register.

Each function loads what the engine needs and calls it. It writes nothing, and its connection must be in a
repeatable-read transaction. `viewer` is an operator: it may ask only about its own sites, and sees of other sites only
each operator's share.

The engine cannot know of rows that an import skipped, so a result near such a gap is marked here as incomplete.
"""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from exposure.assessment.points import Point
from exposure.model.records import Footprint
from exposure.planning import explanations, headroom
from exposure.planning.explanations import Explanation, StoreyExposure
from exposure.planning.headroom import AntennaHeadroom, PlotHeadroom
from exposure.planning.proposals import antenna_named
from exposure.reporting.vertical_sections import VerticalSection, vertical_section
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.inputs import areas

# The uncut sum stops at about the radio horizon of a mast.
HORIZON_M = 30_000.0


@dataclass(frozen=True, kw_only=True)
class RegisterExplanation(Explanation):
    """An explanation from the register, whose uncut sum takes in the sites within `uncut_within_m`."""

    uncut_within_m: float


def antenna_headroom(
    connection: Connection, site: str, antenna: str, margin: float = 0.0, viewer: str | None = None
) -> AntennaHeadroom:
    """How much more power an antenna can take. `site` and `antenna` are codes."""
    present = areas.site_named(connection, site, viewer)
    result = headroom.of_antenna(
        lambda raised: areas.around(connection, [raised]).base_case, present, antenna, margin, viewer
    )
    is_near_gap = areas.has_incomputable_site(connection, Circle.at(antenna_named(present, antenna)))
    return replace(result, incomplete=result.incomplete or is_near_gap)


def plot_headroom(
    connection: Connection,
    plot: Footprint,
    margin: float = 0.0,
    ground_elevation_m: float | None = None,
    roof: str | None = None,
) -> PlotHeadroom:
    """How high one may build on a plot."""
    circle = Circle.around(plot)
    # The protection zones that may cover the plot take in the fields of their own sites' neighbours.
    near = run(connection, "planning.reaches", ids=list(areas.sites_near(connection, [circle], whole_reach=False)))
    circles = [circle, *(Circle.at(site, site.zone_radius_m) for site in near)]
    result = headroom.of_plot(areas.calculation_within(connection, circles), plot, margin, ground_elevation_m, roof)
    return replace(result, incomplete=result.incomplete or areas.has_incomputable_site(connection, circle))


def explain_building(connection: Connection, building: str, viewer: str | None = None) -> RegisterExplanation:
    """How the quotient comes about at the worst point of the building with this code."""
    record = areas.building_named(connection, building)
    plot = Circle.around(record.footprint)
    calculation = areas.calculation_within(connection, [Circle.at(plot, HORIZON_M)], [record])
    return _of_register(connection, explanations.of_building(calculation, record, viewer), plot)


def explain_point(connection: Connection, point: Point, viewer: str | None = None) -> RegisterExplanation:
    """How the quotient comes about at a point in the open."""
    calculation = areas.calculation_within(connection, [Circle.at(point, HORIZON_M)])
    return _of_register(connection, explanations.of_point(calculation, point, viewer), Circle.at(point))


def storeys(connection: Connection, building: str, viewer: str | None = None) -> list[StoreyExposure]:
    """Both figures, and each operator's share, on each storey of the building with this code."""
    record = areas.building_named(connection, building)
    calculation = areas.calculation_within(connection, [Circle.around(record.footprint)], [record])
    return explanations.storeys_of(calculation, record, viewer)


def section(
    connection: Connection, site: str, antenna: str, viewer: str | None = None, only_this: bool = False
) -> VerticalSection:
    """The field in the vertical plane along an antenna's azimuth: of all sites, or with `only_this` of that antenna."""
    present = areas.site_named(connection, site, viewer)
    # An unknown antenna is refused before the study area is loaded.
    antenna_named(present, antenna)
    return vertical_section(areas.around(connection, [present]).calculation, site, antenna, only_this=only_this)


def _of_register(connection: Connection, explanation: Explanation, place: Circle) -> RegisterExplanation:
    """The explanation with its horizon, and with a problem if the register has a gap near the place."""
    if not explanation.problems and areas.has_incomputable_site(connection, place):
        explanation = replace(explanation, problems=[areas.INCOMPUTABLE_NEARBY])
    return RegisterExplanation(**vars(explanation), uncut_within_m=HORIZON_M)
