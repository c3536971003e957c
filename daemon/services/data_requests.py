"""The request for data: the answers that would settle the doubts of unproven sites, those that prove most first.

An answer proves a site if it alone would bring the worst case within the limit at every building that leaves the site
unproven, given that it bears out the typical values. One site's answer may prove its neighbours too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, select

from daemon.access.scope import Scope
from daemon.services.models import DataRequest, DataRequests
from exposure.assessment.worst_case.answers import antennas_concerned
from exposure.model.doubts import ANSWERS
from exposure.reporting.doubt_lists import doubts_from_json
from registry_schema import records, settings
from registry_schema.database import run, to_json
from registry_schema.models import register
from registry_schema.reference_data import reference_data_for

# The columns of a table or a CSV file.
COLUMNS = (
    *("operator", "site", "answer", "antennas", "antenna_models", "buildings"),
    *("sites_proven", "proves", "sites_proven_by_models", "sites_concerned", "effect", "doubts"),
)
_MOST_BUILDINGS = 10
# The sites of this many answers are in memory at once.
_CHUNK_ROWS = 2000


def data_requests(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    operator: str | None = None,
    site_id: int | None = None,
) -> DataRequests:
    """The answers wanted of every operator, or of one, or for one site. An operator's user gets only its own."""
    operator_id = scope.operator_id
    if operator:
        operator_id = connection.scalar(select(register.Operator.id).filter_by(name=operator))
        if operator_id is None or scope.operator_id not in (None, operator_id):
            return DataRequests(items=[], next=None)
    elif operator_id is None and site_id is not None:
        # The answer is the same, and there is less to rank.
        operator_id = connection.scalar(select(register.Site.operator_id).filter_by(id=site_id))
    rows = run(
        connection,
        "data_requests.ranked",
        operator_id=operator_id,
        viewer_id=scope.operator_id,
        site_id=site_id,
        after=after,
        limit=None if limit is None else limit + 1,
        answers=to_json(ANSWERS),
        most_buildings=_MOST_BUILDINGS,
    ).all()
    shown = rows[:limit]
    chunks = (shown[start : start + _CHUNK_ROWS] for start in range(0, len(shown), _CHUNK_ROWS))
    items = [request for chunk in chunks for request in _with_antennas(connection, chunk)]
    return DataRequests(items=items, next=items[-1].rank if len(rows) > len(items) else None)


def _with_antennas(connection: Connection, rows: Sequence[Row[Any]]) -> Iterator[DataRequest]:
    """Each row of the query as a record, with the antennas that it concerns as the register now has them."""
    sites = records.sites(connection, {row.site_id for row in rows if row.answer not in ("roof", "measurement")})
    rules = settings.rules_in_force(connection)
    reference_data = reference_data_for(connection, sites.values(), whole_reach=False)
    for row in rows:
        doubts = [replace(doubt, site=doubt.site and row.site) for doubt in doubts_from_json(row.doubts)]
        site = sites.get(row.site_id)
        antennas = antennas_concerned(site, row.answer, doubts, rules, reference_data) if site else []
        models = {antenna.antenna_model for antenna in antennas if row.answer == "pattern_file"}
        yield DataRequest(
            **{**row._mapping, "doubts": doubts},
            antennas=[antenna.code for antenna in antennas],
            antenna_models=sorted(filter(None, models)),
        )
