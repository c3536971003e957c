"""The released listings that a program could name to `registry_schema.database.run`, and that today's queries lack."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from sqlalchemy import Connection, CursorResult, text

from emfwatch_compat.wrappers import warn

Run = Callable[..., CursorResult[Any]]

# Each one's successor in `daemon.services`, and its statement.
_LISTINGS = {
    "listings.violations": (
        "listings.all_violations",
        """SELECT coalesce(site.code, v.site_code) AS site, operator.name AS operator,
            coalesce(building.code, v.building_code) AS building, v.quotient, v.state, v.share,
            (v.opened_at AT TIME ZONE setting.time_zone)::date AS opened_on
        FROM violation AS v CROSS JOIN setting LEFT JOIN site ON site.id = v.site_id
        LEFT JOIN operator ON operator.id = site.operator_id LEFT JOIN building ON building.id = v.building_id
        WHERE v.closed_at IS NULL ORDER BY 1, 3""",
    ),
    "listings.conflicts": (
        "listings.conflicts",
        """SELECT site.code AS site, operator.name AS operator, building.code AS building, c.kind, c.quotient
        FROM conflict AS c JOIN site ON site.id = c.site_id JOIN building ON building.id = c.building_id
        LEFT JOIN operator ON operator.id = site.operator_id ORDER BY 1, 3, 4""",
    ),
    "listings.protocols": (
        "reports.protocols",
        """SELECT p.code AS protocol, site.code AS site, p.handset, p.measured_on, p.valid, p.quotient,
            p.quotient > 1 AS over_limit, p.faults, p.remarks, p.results
        FROM protocol AS p LEFT JOIN site ON site.id = p.site_id
        WHERE CAST(:site_id AS bigint) IS NULL OR p.site_id = :site_id ORDER BY p.id""",
    ),
    "listings.contacts": (
        "listings.contacts",
        """SELECT c.id, CASE WHEN c.operator_id IS NULL THEN 'regulator' ELSE 'operator' END AS role,
            operator.name AS operator, c.channel, c.address, c.language
        FROM contact AS c LEFT JOIN operator ON operator.id = c.operator_id
        WHERE c.removed_at IS NULL ORDER BY c.id""",
    ),
}


def with_old_listings(run: Run) -> Run:
    """Today's `run`, knowing those listings too."""

    @wraps(run)
    def run_old_or_new(connection: Connection, query: str, /, **parameters: Any) -> CursorResult[Any]:
        if query not in _LISTINGS:
            return run(connection, query, **parameters)
        successor, statement = _LISTINGS[query]
        warn(f"the query {query}", f"daemon.services.{successor}")
        return connection.execute(text(statement), parameters)

    return run_old_or_new
