"""How good the calculation is: every reading on file against what was predicted for it.

A difference is 10·log10(measured / predicted) in dB, so it is positive where the calculation was too low. A reading is
the result at one point of a protocol. Its prediction is for that place, the bands that were read and the equipment of
that day. An operator's user gets only its own sites' protocols.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, get_args

import numpy as np
from pydantic import Field
from sqlalchemy import Connection, Row

from daemon.access.scope import Scope
from daemon.services.models import Record
from registry_schema.database import run

LeftOut = Literal["not_certified", "calculation_governs", "upper_bound", "no_prediction"]
# The plot merges the readings in each square of this many decades, which is 1 dB.
_CELL_DECADES = 0.1
# It spans at most these powers of ten. A reading beyond them is drawn at the edge.
_LEAST_DECADE, _MOST_DECADE = -6, 3


class PlotCell(Record):
    """The readings within about 1 dB of each other on both axes, at their geometric mean, from 1e-6 to 1000."""

    predicted: float
    measured: float
    count: int
    above_worst_case: bool


class AboveWorstCase(Record):
    """A reading that is above the most that the register left possible. `measured` is what it surely shows."""

    rank: int
    site_id: int | None = Field(description="It is null if the site has left the register.")
    site: str | None
    protocol_id: int
    protocol: str
    point: str
    building: str | None
    storey: int | None
    measured_on: date
    measured: float
    predicted: float | None
    worst_case: float
    explanation: Literal["owed", "accepted", "not_needed"] = Field(
        description="None is needed if the reading is slight, within its uncertainty, or perhaps of other equipment."
    )


class Accuracy(Record):
    """Measured against predicted. A difference in dB is positive where more was measured; null with nothing to compare.

    Only a reading from a certified instrument, within its range and with a prediction, is compared.
    """

    compared: int
    left_out: dict[LeftOut, int] = Field(description="How many readings are not compared, by the first reason.")
    median_db: float | None = None
    lower_quartile_db: float | None = None
    upper_quartile_db: float | None = None
    spread_db: float | None = Field(default=None, description="The interquartile range.")
    plot: list[PlotCell] = Field(default_factory=list)
    above_worst_case_count: int
    owed_count: int = Field(description="How many of those readings are still to be explained.")
    above_worst_case: list[AboveWorstCase] = Field(description="One page: the owed first, then the furthest above.")
    next: int | None = Field(description="Pass it as `after`. It is null on the last page.")


@dataclass(frozen=True)
class Comparison:
    """One reading against its prediction. If it is `left_out`, it has no `difference_db`."""

    site: str | None
    protocol: str
    point: str
    measured_on: date
    measured: float
    predicted: float | None
    worst_case: float | None
    above_worst_case: bool
    left_out: LeftOut | None
    difference_db: float | None


def accuracy(connection: Connection, scope: Scope, limit: int | None = None, after: int = 0) -> Accuracy:
    """The statistics and the plot, and up to `limit` of the readings above their worst case, from the rank `after`."""
    points = _points(connection, scope)
    reasons = Counter(row.left_out for row in points)
    compared = [(row.predicted, row.measured, row.above_worst_case) for row in points if row.left_out is None]
    above = run(connection, "accuracy.above_worst_case", operator_id=scope.operator_id, after=after, limit=limit).all()
    # A page beyond the last has no row to carry the totals.
    first = above or run(connection, "accuracy.above_worst_case", operator_id=scope.operator_id, after=0, limit=1).all()
    total, owed = (first[0].total, first[0].total_owed) if first else (0, 0)
    result = Accuracy(
        compared=len(compared),
        left_out={reason: reasons[reason] for reason in get_args(LeftOut)},
        above_worst_case_count=total,
        owed_count=owed,
        above_worst_case=[AboveWorstCase(**row._mapping) for row in above],
        next=above[-1].rank if above and above[-1].rank < total else None,
    )
    if compared:
        table = np.array(compared, float)
        decades = np.log10(table[:, :2])
        lower, median, upper = np.percentile(10 * (decades[:, 1] - decades[:, 0]), (25, 50, 75)).tolist()
        result.lower_quartile_db, result.median_db, result.upper_quartile_db = lower, median, upper
        result.spread_db, result.plot = upper - lower, _cells(decades, table[:, 2])
    return result


def comparisons(connection: Connection, scope: Scope) -> list[Comparison]:
    """Every reading, in the order of the protocols."""
    return [
        Comparison(
            **row._mapping, difference_db=None if row.left_out else 10 * math.log10(row.measured / row.predicted)
        )
        for row in _points(connection, scope)
    ]


def _points(connection: Connection, scope: Scope) -> Sequence[Row[Any]]:
    return run(connection, "accuracy.points", operator_id=scope.operator_id).all()


def _cells(decades: np.ndarray, is_above: np.ndarray) -> list[PlotCell]:
    """The plot, from each reading's log10 of predicted and measured. Those above their worst case come last."""
    decades = np.clip(decades, _LEAST_DECADE, _MOST_DECADE)
    keys = np.column_stack([is_above, np.floor(decades / _CELL_DECADES)])
    cells, members, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    predicted, measured = (10 ** (np.bincount(members.ravel(), column) / counts) for column in decades.T)
    return [
        PlotCell(predicted=x, measured=y, count=count, above_worst_case=bool(cell[0]))
        for x, y, count, cell in zip(predicted.tolist(), measured.tolist(), counts.tolist(), cells, strict=True)
    ]
