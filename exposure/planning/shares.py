"""Operators' shares of a quotient, and what one operator may see of the other sites that make it up."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from exposure.assessment.buildings import Exposure
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter
from exposure.model.doubts import Doubt
from exposure.model.records import Site
from exposure.model.roles import Role


@dataclass(frozen=True)
class OperatorShare:
    """One operator's part of a quotient. `operator` is None for sites with no operator, and for redacted ones."""

    operator: str | None
    share: float


@dataclass(frozen=True)
class SiteRole:
    """A site that is responsible for an excess, and its role in it."""

    site: str
    role: Role


def site_roles(roles: Mapping[str, Role], visible_sites: Collection[str]) -> list[SiteRole]:
    """The roles of those sites that may be named, in the order of their codes."""
    return [SiteRole(code, role) for code, role in sorted(roles.items()) if code in visible_sites]


def shares_by_operator(calculation: Calculation, shares: Mapping[str, float]) -> list[OperatorShare]:
    """Each operator's share, largest first, from the shares by site code."""
    sums: dict[str | None, float] = defaultdict(float)
    for code, share in shares.items():
        sums[calculation.sites[code].operator if code in calculation.sites else None] += share
    return [OperatorShare(name, share) for name, share in sorted(sums.items(), key=lambda pair: -pair[1])]


def is_visible_to(site: Site, viewer: str | None) -> bool:
    """Whether the operator `viewer` may see the site's equipment. None is the regulator, who sees all."""
    return viewer is None or site.operator == viewer


def doubts_seen_by(calculation: Calculation, doubts: Iterable[Doubt], viewer: str | None) -> list[Doubt]:
    """The doubts about the sites that `viewer` may see, and those about no site."""
    sites = calculation.sites
    return [
        doubt
        for doubt in doubts
        if viewer is None or doubt.site is None or (doubt.site in sites and is_visible_to(sites[doubt.site], viewer))
    ]


def problems_of(calculation: Calculation, emitters: Collection[Emitter], viewer: str | None = None) -> list[str]:
    """A sentence for each antenna that cannot be computed, and so is missing from any sum over these sites.

    A site that `viewer` may not see is not named.
    """
    problems = (
        f"site {emitter.code}, {problem}"
        if is_visible_to(calculation.sites[emitter.code], viewer)
        else "an antenna of another operator cannot be computed"
        for emitter in emitters
        for problem in emitter.problems
    )
    return sorted(set(problems))


def leading_shares(calculation: Calculation, shares: Mapping[str, float]) -> dict[str, float]:
    """The sites' shares that would make them responsible for an excess: each large enough, or else the largest."""
    least = min(calculation.rules.values.responsible_share.value, max(shares.values(), default=0))
    return {code: share for code, share in shares.items() if share >= least}


def shares_by_site(exposure: Exposure) -> dict[str, float]:
    """Each site's share at a building's worst point, by site code."""
    return {emitter.code: share for emitter, share in exposure.shares.items()}
