"""Loads a site with its neighbours from the live register, for an approval, a survey plan or a protocol."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, select

from exposure.antennas.bands import site_at_strictest
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.model.errors import Refused
from exposure.model.records import Site
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.circles import Circle, as_json
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.work import SiteState
from registry_schema.reference_data import reference_data_for
from workers.inputs.areas import stored_reaches
from workers.inputs.distant_sites import other_sites


@dataclass(frozen=True)
class Neighbourhood:
    """Some sites by id, with all else that is needed to compute their fields. A worst case needs the `others` too."""

    sites: dict[int, Site]
    reference_data: ReferenceData
    rules: RuleSet
    others: OtherSites = NO_OTHER_SITES


def lock_site(connection: Connection, site_id: int) -> dict[str, Json]:
    """Keeps the site as it is until the transaction ends. Gives its antennas' rows by id, as JSON for a permit."""
    run(connection, "compliance.lock_site", site_id=site_id)
    return {str(row.id): row.antenna for row in run(connection, "compliance.lock_antennas", site_id=site_id)}


def require_assessed(connection: Connection, site_id: int) -> None:
    """Refuses to go on while a change that touches the site is not assessed yet."""
    if run(connection, "compliance.is_pending", ids=[site_id]).scalar():
        code = run(connection, "listings.status", site_id=site_id).one().site
        raise Refused(f"a change that touches site {code} is not assessed yet; try again after `emfwatch wait`")


def among(connection: Connection, site_ids: Collection[int]) -> Neighbourhood:
    """The neighbourhood of exactly these sites. An antenna with a band is at the frequency at which it is judged."""
    rules = settings.rules_in_force(connection)
    sites = {key: site_at_strictest(site, rules) for key, site in records.sites(connection, site_ids).items()}
    reaches = stored_reaches(connection, site_ids)
    reference_data, others = reference_data_for(connection, sites.values()), other_sites(connection, reaches, site_ids)
    return Neighbourhood(sites, reference_data, rules, others)


def around(connection: Connection, site_id: int, widened: float = 1) -> Neighbourhood:
    """The site, and every site whose reach touches its own. The site's reach is first multiplied by `widened`."""
    state = connection.execute(select(SiteState).filter_by(site_id=site_id)).one_or_none()
    ids = {site_id}
    if state and state.snapshot:
        circle = Circle.at(state, state.reach_m * widened)
        ids.update(run(connection, "assessment.sites_reaching", circles=as_json([circle])).scalars())
    return among(connection, ids)
