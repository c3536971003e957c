"""Prometheus metrics, read from PostgreSQL at each scrape, so that every daemon gives the same answer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import get_args

import structlog
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from sqlalchemy import Connection, Engine, select
from sqlalchemy.exc import SQLAlchemyError

from exposure.assessment.site_status.table import UNKNOWN_REASONS, Status
from registry_schema.database import repeatable_read, run
from registry_schema.models.notices import CHANNELS
from registry_schema.models.register import Setting

log = structlog.get_logger()

# Counts by the values of their labels.
Counts = dict[tuple[str, ...], int]


class RegistryCollector(Collector):
    """Reads every metric from the registry, as of one moment, each time that Prometheus asks."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        """Every family of metrics. If the database cannot be read, there is only `emfwatch_database_up`, at 0."""
        try:
            with repeatable_read(self._engine) as connection:
                families = [*_compliance(connection), *_pipeline(connection), *_notices(connection)]
        except SQLAlchemyError as error:
            log.warning("metrics not read", error=str(getattr(error, "orig", error)))
            # Zeros would read as "no violations".
            families = []
        yield GaugeMetricFamily(
            "emfwatch_database_up", "Whether the registry could be read.", value=int(bool(families))
        )
        yield from families


def _counts(connection: Connection, query: str) -> Counts:
    """The counts from a query in `metrics.sql` whose last column is a count and whose others are labels."""
    return {tuple(row[:-1]): row[-1] for row in run(connection, f"metrics.{query}")}


def _gauge(
    name: str, description: str, counts: Counts, groups: Iterable[tuple[str, ...]], **labels: Sequence[str]
) -> Metric:
    """A gauge by region, operator and these labels, each of which comes with its possible values.

    Each of the `groups`, a region and an operator, has every series, so that a count that falls to zero shows as zero.
    """
    zeros = {(*group, *values): 0 for group in groups for values in product(*labels.values())}
    family = GaugeMetricFamily(name, description, labels=["region", "operator", *labels])
    for values, count in sorted((zeros | counts).items()):
        family.add_metric(values, count)
    return family


def _compliance(connection: Connection) -> Iterator[Metric]:
    """Sites by status, open violations and obligations, and the rule set in force."""
    on_air: Counts = defaultdict(int)
    off_air: Counts = {}
    unknown: Counts = {}
    for row in run(connection, "metrics.sites"):
        # A share is taken of `emfwatch_sites`, so a site with nothing on the air must not be in it.
        if row.reason == "not_on_air":
            off_air[row.region, row.operator] = row.sites
        else:
            on_air[row.region, row.operator, row.status] += row.sites
        if row.status == "unknown":
            unknown[row.region, row.operator, row.reason] = row.sites
    groups = {labels[:2] for labels in (*on_air, *off_air)}
    statuses = get_args(Status)
    yield _gauge("emfwatch_sites", "Sites by status, but for those not on the air.", on_air, groups, status=statuses)
    yield _gauge(
        "emfwatch_sites_unknown", "Sites of unknown status, by reason.", unknown, groups, reason=UNKNOWN_REASONS
    )
    yield _gauge("emfwatch_sites_not_on_air", "Sites with nothing on the air.", off_air, groups)
    violations: Counts = {}
    new_violations: Counts = defaultdict(int)
    for row in run(connection, "metrics.violations"):
        violations[row.region, row.operator, row.state] = row.open
        new_violations[row.region, row.operator] += row.new
    states = ("predicted", "confirmed", "cleared")
    yield _gauge("emfwatch_violations_open", "Open violations.", violations, groups, state=states)
    yield _gauge("emfwatch_violations_new", "Open violations that opened within the last hour.", new_violations, groups)
    obligations = _counts(connection, "obligations")
    yield _gauge(
        "emfwatch_obligations_open",
        "Open obligations.",
        obligations,
        groups,
        kind=("measurement", "re-evaluation", "explanation"),
        overdue=("false", "true"),
    )
    name, engine = connection.execute(select(Setting.rules["name"].astext, Setting.engine_version)).one()
    yield InfoMetricFamily("emfwatch_rules", "The rule set in force.", value={"name": name, "engine_version": engine})


def _pipeline(connection: Connection) -> Iterator[Metric]:
    """The backlog, what is parked, and the time from a change to its verdict."""
    backlog = run(connection, "jobs.backlog").one()
    age_s = max((backlog.now - backlog.since).total_seconds(), 0) if backlog.since else 0
    yield GaugeMetricFamily(
        "emfwatch_backlog_oldest_age_seconds", "Age of the oldest change not yet assessed.", value=age_s
    )
    yield GaugeMetricFamily("emfwatch_backlog_events", "Changes not yet routed.", value=backlog.events)
    yield GaugeMetricFamily("emfwatch_backlog_jobs", "Jobs not yet done.", value=backlog.jobs)
    yield GaugeMetricFamily("emfwatch_jobs_parked", "Jobs given up after repeated failure.", value=backlog.parked)
    yield GaugeMetricFamily("emfwatch_sites_parked", "Sites that crash the calculation.", value=backlog.parked_sites)
    rows = run(connection, "metrics.verdict_times").all()
    yield HistogramMetricFamily(
        "emfwatch_change_to_verdict_seconds",
        "Time from a change until a site that it touches is fully assessed.",
        buckets=[(floatToGoString(row.up_to_s), row.verdicts) for row in rows],  # type: ignore[no-untyped-call]
        sum_value=rows[0].total_s,
    )


def _notices(connection: Connection) -> Iterator[Metric]:
    """The notices that are not delivered, by channel."""
    counts = _counts(connection, "notices")
    for state, description in (
        ("pending", "Notices on their way to a contact."),
        ("failed", "Notices that never arrived."),
    ):
        family = GaugeMetricFamily(f"emfwatch_notices_{state}", description, labels=["channel"])
        for channel in CHANNELS:
            family.add_metric([channel], counts.get((channel, state), 0))
        yield family
