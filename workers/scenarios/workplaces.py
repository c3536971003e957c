"""Workers' exposure at the registered workplaces. It is worked out when asked for, so it is never stale."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from exposure.assessment.points import Point
from exposure.assessment.workplaces import COLUMNS, Workplace, stays, workplace_exposure
from exposure.model.errors import Incomputable
from registry_schema import records, settings
from registry_schema.circles import Circle
from registry_schema.models import surroundings
from registry_schema.models.base import Json
from registry_schema.reference_data import reference_data_for
from workers.inputs.areas import INCOMPUTABLE_NEARBY, has_incomputable_site, site_ids_within


def listing(connection: Connection) -> Iterator[Json]:
    """The connection must be frozen. A place that some antenna's field is missing from has no figures, and says why."""
    rules = settings.rules_in_force(connection)
    for row in connection.execute(select(surroundings.Workplace).order_by(surroundings.Workplace.code)):
        place = Workplace(Point(row.code, row.latitude, row.longitude, row.height_m, row.ground_elevation_m), row.hours)
        here = Circle.at(row, rules.values.neighbour_distance_m.value)
        sites = records.sites(connection, site_ids_within(connection, [here])).values()
        antennas = [antenna for site in sites for antenna in site.antennas]
        try:
            [stay] = stays([place], antennas, rules, reference_data_for(connection, sites))
            if has_incomputable_site(connection, Circle.at(row)):
                raise Incomputable(INCOMPUTABLE_NEARBY)
        except Incomputable as error:
            yield dict.fromkeys(COLUMNS) | {"workplace": row.code, "hours": row.hours, "problem": str(error)}
        else:
            yield vars(workplace_exposure(place, stay)) | {"problem": None}
