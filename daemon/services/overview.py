"""The figures of the national dashboard: how many sites comply, by region, by operator and by day."""

from sqlalchemy import Connection, RowMapping

from daemon.access.scope import Scope
from daemon.services import status
from daemon.services.models import Day, Overview, Totals
from exposure.assessment.site_status.table import UNKNOWN_REASONS
from registry_schema import settings
from registry_schema.database import run

# An obligation is upcoming if it is due within this many days.
UPCOMING_DAYS = 30
TREND_DAYS = 90


def overview(connection: Connection, scope: Scope) -> Overview:
    """The totals of the sites in scope. The trend ends with today's figures, unless no site is on the air."""
    total_rows = run(connection, "overview.totals", operator_id=scope.operator_id, days=UPCOMING_DAYS)
    groups = [_totals(row) for row in total_rows.mappings()]
    [total] = (group for group in groups if group.kind is None)
    trend_rows = run(connection, "overview.trend", operator_id=scope.operator_id, days=TREND_DAYS)
    trend = [Day(**row) for row in trend_rows.mappings()]
    if total.sites:
        trend.append(Day(day=settings.today(connection), sites=total.sites, compliant=total.compliant))
    backlog = status.backlog(connection)
    return Overview(
        rules=status.rules_in_force(connection).name,
        as_of=backlog.now,
        unassessed_since=backlog.since,
        total=total,
        regions=[group for group in groups if group.kind == "region"],
        operators=[group for group in groups if group.kind == "operator"],
        trend=trend,
    )


def _totals(row: RowMapping) -> Totals:
    """One group's totals. Its row has a pair of a reason and a count for each region and operator within it."""
    by_reason = dict.fromkeys(UNKNOWN_REASONS, 0)
    for reason, count in row["unknown_counts"]:
        by_reason[reason] += count
    return Totals.model_validate({**row, "unknown_by_reason": by_reason})
