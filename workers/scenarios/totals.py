"""The totals of a what-if with another rule set: statuses, violations and obligations by region and by operator."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

from workers.scenarios.projected_obligations import ProjectedObligation
from workers.scenarios.projected_statuses import ProjectedSite


@dataclass(frozen=True, kw_only=True)
class Counts:
    """The counts for one group of sites. `violation_…` counts sites of that status; `violations_…` their violations.

    A site with nothing on the air counts under `not_on_air_…`, and not as compliant.
    """

    sites: int
    compliant_before: int
    compliant_after: int
    violation_before: int
    violation_after: int
    unknown_before: int
    unknown_after: int
    violations_before: int
    violations_after: int
    obligations_changed: int
    not_on_air_before: int = 0
    not_on_air_after: int = 0


@dataclass(frozen=True)
class _OfRegion:
    region: str | None


@dataclass(frozen=True)
class _OfOperator:
    operator: str | None


# A dataclass takes the fields of its last base first, which puts the group's name at the head of the JSON.
@dataclass(frozen=True)
class RegionCounts(Counts, _OfRegion):
    """The counts for one region's sites."""


@dataclass(frozen=True)
class OperatorCounts(Counts, _OfOperator):
    """The counts for one operator's sites."""


@dataclass(frozen=True)
class ProjectedTotals:
    """The counts for each region and for each operator, in the order of their names."""

    region: list[RegionCounts]
    operator: list[OperatorCounts]


def projected_totals(sites: Sequence[ProjectedSite], obligations: Sequence[ProjectedObligation]) -> ProjectedTotals:
    """The sites and their changed obligations, counted by region and by operator."""
    by_region = _counts_by(lambda row: row.region, sites, obligations)
    by_operator = _counts_by(lambda row: row.operator, sites, obligations)
    return ProjectedTotals(
        [RegionCounts(region, **counts) for region, counts in by_region.items()],
        [OperatorCounts(operator, **counts) for operator, counts in by_operator.items()],
    )


def _counts_by(
    group_of: Callable[[ProjectedSite | ProjectedObligation], str | None],
    sites: Sequence[ProjectedSite],
    obligations: Sequence[ProjectedObligation],
) -> dict[str | None, dict[str, int]]:
    """For each group, in the order of their names, the value of each field of `Counts`."""
    groups: dict[str | None, Counter[str]] = defaultdict(Counter)
    for site in sites:
        counts = groups[group_of(site)]
        counts["sites"] += 1
        for side, status in (("before", site.before), ("after", site.after)):
            counts[f"{status.reason if status.reason == 'not_on_air' else status.status}_{side}"] += 1
            counts[f"violations_{side}"] += len(status.violations)
    for obligation in obligations:
        groups[group_of(obligation)]["obligations_changed"] += 1
    return {
        group: {field.name: groups[group][field.name] for field in fields(Counts)}
        for group in sorted(groups, key=lambda group: group or "")
    }
