"""Every table of the registry, as SQLAlchemy models.

People and outside systems write the tables of `register` and `surroundings`. Triggers and workers write those of
`work`, `results`, `compliance`, `evidence`, `history` and `notices`. `console` has those of the console and the
API, and `probes` those of fixed probes.
"""

from registry_schema.models import (
    compliance,
    console,
    evidence,
    history,
    notices,
    probes,
    register,
    results,
    surroundings,
    work,
)
from registry_schema.models.base import Base

__all__ = [
    "Base",
    "compliance",
    "console",
    "evidence",
    "history",
    "notices",
    "probes",
    "register",
    "results",
    "surroundings",
    "work",
]
