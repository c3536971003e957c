"""Workers' exposure at the registered workplaces. It is computed on request and never stored, so it is never stale."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, select

from exposure.assessment.points import Point
from exposure.assessment.workplaces import Workplace, WorkplaceExposure, stays, workplace_exposure
from exposure.model.errors import Incomputable
from registry_schema import records, settings
from registry_schema.circles import Circle
from registry_schema.models import surroundings
from registry_schema.reference_data import reference_data_for
from workers.inputs.areas import INCOMPUTABLE_NEARBY, has_incomputable_site, site_ids_within


@dataclass(frozen=True)
class AssessedWorkplace(WorkplaceExposure):
    """A workplace with its figures. It has an empty `problem`, so that every row of a listing has that column."""

    problem: None = None


@dataclass(frozen=True, kw_only=True)
class IncomputableWorkplace:
    """A workplace where some antenna's field is not known. It has no figures, and `problem` says why."""

    workplace: str
    e_v_m: None = None
    flux_uw_cm2: None = None
    hours: float
    shift_quotient: None = None
    ceiling_quotient: None = None
    permitted_hours: None = None
    problem: str


def listing(connection: Connection) -> Iterator[AssessedWorkplace | IncomputableWorkplace]:
    """Every workplace, in the order of their codes. The connection must be in a repeatable-read transaction."""
    rules = settings.rules_in_force(connection)
    for row in connection.execute(select(surroundings.Workplace).order_by(surroundings.Workplace.code)):
        place = Workplace(Point(row.code, row.latitude, row.longitude, row.height_m, row.ground_elevation_m), row.hours)
        vicinity = Circle.at(row, rules.values.neighbour_distance_m.value)
        sites = records.sites(connection, site_ids_within(connection, [vicinity])).values()
        antennas = [antenna for site in sites for antenna in site.antennas]
        try:
            [stay] = stays([place], antennas, rules, reference_data_for(connection, sites))
            if has_incomputable_site(connection, Circle.at(row)):
                raise Incomputable(INCOMPUTABLE_NEARBY)
        except Incomputable as error:
            yield IncomputableWorkplace(workplace=row.code, hours=row.hours, problem=str(error))
        else:
            yield AssessedWorkplace(**vars(workplace_exposure(place, stay)))
