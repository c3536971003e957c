"""Which sites answer for a place over the limit, and in what role.

Each site with the rule set's `responsible_share` is responsible there, or the largest if none has it. A responsible
site is a main cause if its share is at least a quarter of the largest, or over 1 by itself. Otherwise it is a
contributor. The rule is our own. The kernels have it in their own forms, in `building_search` and `main_causes`.
"""

from collections.abc import Mapping
from typing import Literal, TypeVar

Role = Literal["main_cause", "contributor"]
Key = TypeVar("Key")

# The part of the largest share that makes a site a main cause.
MAIN_CAUSE_FRACTION = 0.25
# Shares that differ by this factor or less differ by rounding alone, and count as equal.
ROUNDING_FACTOR = 1 - 1e-5


def roles_of(shares: Mapping[Key, float], responsible_share: float) -> dict[Key, Role]:
    """The role of each responsible site, from every site's share at one place that is over the limit."""
    largest = max(shares.values(), default=0.0) * ROUNDING_FACTOR
    return {
        site: "main_cause" if share >= MAIN_CAUSE_FRACTION * largest or share > 1 else "contributor"
        for site, share in shares.items()
        if share > 0 and share >= min(responsible_share, largest)
    }
