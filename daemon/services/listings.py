"""Lists and finds the register's records and results, as far as a caller's scope allows.

Another operator's record is treated as if it did not exist. A listing gives up to `limit` items whose id is over
`after`; with no limit it gives them all. An empty filter is no filter.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, RowMapping, select

from daemon.access.problems import Problem
from daemon.access.scope import Scope
from daemon.services.models import (
    Antenna,
    Building,
    Conflict,
    Contact,
    Obligation,
    Operator,
    Page,
    Protocol,
    Queue,
    Site,
    Succession,
    UnprovenBuilding,
    Violation,
)
from exposure.model.errors import Refused, suggestion
from exposure.reporting.doubt_lists import doubts_from_json
from registry_schema import measured_figures
from registry_schema.database import run
from registry_schema.models import register
from workers.user_tasks import redaction

T = TypeVar("T")
Listed = TypeVar("Listed", Operator, Site, Antenna, Building, Violation, Obligation, Protocol, Contact)
# The `after` that gives the work queue's first page.
FIRST_IN_QUEUE = "0-0"


def operators(connection: Connection, scope: Scope, limit: int | None = None, after: int = 0) -> Page[Operator]:
    """The operators. An operator's user sees only its own."""
    return _page(Operator, _rows(connection, scope, "operators", limit, after=after), limit)


def regions(connection: Connection, scope: Scope) -> list[str]:
    """The names of the regions that have sites, in order, and at most 500."""
    return list(run(connection, "services.regions", operator_id=scope.operator_id).scalars())


def sites(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    id: int | None = None,
    code: str | None = None,
    operator: str | None = None,
    region: str | None = None,
    status: str | None = None,
    search: str | None = None,
    reason: str | None = None,
) -> Page[Site]:
    """The sites with their statuses. `search` is looked for in the code, name, address, region and operator.

    The `reason` "none" gives the sites whose status has no reason.
    """
    filters = {"id": id, "code": code, "operator": operator, "region": region, "status": status, "reason": reason}
    page = _page(Site, _rows(connection, scope, "sites", limit, after=after, search=_regex(search), **filters), limit)
    for site in page.items:
        # For any other reason, the detail may name a neighbour's site.
        if scope.operator_id is not None and site.reason not in ("incomputable", "not_proven"):
            site.detail = None
    return page


def site(connection: Connection, scope: Scope, site_id: int) -> Site:
    """The site with that id, or a 404."""
    return _only(sites(connection, scope, id=site_id), f"site {site_id}")


def find_site(connection: Connection, code: str) -> int:
    """The id of the site with that code, whoever runs it. A refusal suggests a similar code."""
    if (site_id := connection.scalar(select(register.Site.id).filter_by(code=code))) is None:
        raise Refused(f"there is no site {code!r}{suggestion(code, connection.scalars(select(register.Site.code)))}")
    return site_id


def antennas(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    id: int | None = None,
    site_id: int | None = None,
) -> Page[Antenna]:
    """The antennas, whatever their status."""
    table = register.Antenna
    query = select(table, register.Site.code.label("site")).join(register.Site).where(table.id > after)
    for column, wanted in ((table.id, id), (table.site_id, site_id), (register.Site.operator_id, scope.operator_id)):
        if wanted is not None:
            query = query.where(column == wanted)
    return _page(Antenna, connection.execute(query.order_by(table.id).limit(_one_more(limit))).mappings().all(), limit)


def antenna(connection: Connection, scope: Scope, antenna_id: int) -> Antenna:
    """The antenna with that id, or a 404."""
    return _only(antennas(connection, scope, id=antenna_id), f"antenna {antenna_id}")


def buildings(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    id: int | None = None,
    code: str | None = None,
) -> Page[Building]:
    """The buildings with their results. An operator gets those that its sites reach or answer for, redacted."""
    rows = _rows(connection, scope, "buildings", limit, after=after, id=id, code=code)
    return _page(Building, _as_shown(connection, scope, rows, "id"), limit)


def building(connection: Connection, scope: Scope, building_id: int) -> Building:
    """The building with that id, or a 404."""
    return _only(buildings(connection, scope, id=building_id), f"building {building_id}")


def violations(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    site_id: int | None = None,
    building_id: int | None = None,
) -> Page[Violation]:
    """The open violations. A removed site's is listed until it is closed, though no longer to its operator."""
    filters = {"site_id": site_id, "building_id": building_id}
    rows = _rows(connection, scope, "violations", limit, after=after, as_report=False, **filters)
    return _page(Violation, _as_shown(connection, scope, rows, "building_id"), limit)


def all_violations(connection: Connection, scope: Scope) -> list[Violation]:
    """Every open violation, by the codes of site and building."""
    rows = _rows(connection, scope, "violations", None, after=0, as_report=True, site_id=None, building_id=None)
    shown = _as_shown(connection, scope, rows, "building_id")
    return [Violation.model_construct(**{**row, "doubts": list(doubts_from_json(row["doubts"]))}) for row in shown]


def unproven_buildings(connection: Connection, scope: Scope, site_id: int) -> list[UnprovenBuilding]:
    """The buildings at which a site is not proven and has no open violation, the highest worst case first."""
    rows = _rows(connection, scope, "unproven_buildings", None, site_id=site_id)
    return [UnprovenBuilding(**row) for row in _as_shown(connection, scope, rows, "id")]


def conflicts(connection: Connection, scope: Scope, *, site_id: int | None = None) -> list[Conflict]:
    """The conflicts, by the codes of site and building."""
    return [Conflict(**row) for row in _rows(connection, scope, "conflicts", None, site_id=site_id)]


def queue(
    connection: Connection,
    scope: Scope,
    limit: int | None,
    after: str = FIRST_IN_QUEUE,
    overdue: bool = False,
    *,
    site_id: int | None = None,
    kind: str | None = None,
    operator: str | None = None,
    region: str | None = None,
    search: str | None = None,
) -> Queue:
    """The work queue: the open obligations, most urgent first. `after` is `URGENCY-ID`, as `next` gives it."""
    urgency, obligation_id = map(int, after.split("-"))
    filters = {"site_id": site_id, "kind": kind, "operator": operator, "region": region, "search": _regex(search)}
    rows = _rows(
        connection, scope, "obligations", limit, urgency=urgency, after=obligation_id, overdue=overdue, **filters
    )
    page = _page(Obligation, redaction.for_viewer(connection, scope.operator, rows), limit)
    return Queue(items=page.items, next=f"{page.items[-1].urgency}-{page.next}" if page.next else None)


def protocols(
    connection: Connection,
    scope: Scope,
    limit: int | None = None,
    after: int = 0,
    *,
    site_id: int | None = None,
    with_predictions: bool = True,
) -> Page[Protocol]:
    """The protocols, valid or not.

    With predictions, each result gains the `building_id` of its building and that building's `predicted_quotient`.
    """
    rows = _rows(connection, scope, "protocols", limit, after=after, site_id=site_id, with_predictions=with_predictions)
    return _page(Protocol, redaction.for_viewer(connection, scope.operator, rows), limit)


def successions(connection: Connection, doubtful_only: bool) -> list[Succession]:
    """The successions, oldest first. They name two operators' sites, so they are not for an operator to see."""
    return [Succession(**row) for row in run(connection, "identity.listing", doubtful_only=doubtful_only).mappings()]


def contacts(connection: Connection, scope: Scope, limit: int | None = None, after: int = 0) -> Page[Contact]:
    """The contacts that have not been removed."""
    return _page(Contact, _rows(connection, scope, "contacts", limit, after=after), limit)


def _rows(
    connection: Connection, scope: Scope, query: str, limit: int | None, **filters: object
) -> Sequence[RowMapping]:
    """The rows of a statement in `services.sql`, with one beyond the limit if there is another page."""
    filters = {name: None if value == "" else value for name, value in filters.items()}
    result = run(connection, f"services.{query}", **filters, limit=_one_more(limit), operator_id=scope.operator_id)
    return result.mappings().all()


def _as_shown(connection: Connection, scope: Scope, rows: Sequence[RowMapping], key: str) -> list[dict[str, Any]]:
    """The rows, redacted, each with the `measured` figure of the building whose id is in its column `key`."""
    figures = measured_figures.load(connection, {row[key] for row in rows}, scope.operator)
    redacted = redaction.for_viewer(connection, scope.operator, rows)
    return [{**row, "measured": figures.get(row[key])} for row in redacted]


def _one_more(limit: int | None) -> int | None:
    """How many rows to fetch for a page of `limit` items, so as to learn whether another page follows."""
    return None if limit is None else limit + 1


def _page(model: type[Listed], rows: Sequence[Mapping[Any, Any]], limit: int | None) -> Page[Listed]:
    """The first `limit` rows as records. A row beyond those shows that there is a next page."""
    items = [model.model_validate(dict(row)) for row in rows[:limit]]
    return Page(items=items, next=items[-1].id if len(rows) > len(items) else None)


def _only(page: Page[T], description: str) -> T:
    """The one record of a look-up by id, or a 404 that names it by `description`."""
    if not page.items:
        raise Problem(404, f"there is no {description} that you may see")
    return page.items[0]


def _regex(search: str | None) -> str | None:
    """A regular expression that finds the text in upper or lower case.

    ILIKE would follow the database's locale, and in the C locale it knows no Cyrillic.
    """

    def either_case(character: str) -> str:
        cases = sorted({case for case in (character, character.lower(), character.upper()) if len(case) == 1})
        return f"[{''.join(cases)}]" if len(cases) > 1 else re.escape(character)

    return search and "".join(map(either_case, search.strip()))
