"""The highest powers that keep some buildings under a target.

Exposure is linear in power, so each point of a building is a linear constraint. The programme starts with none, and
gains the worst point of each building that is still over, until none is. Each constraint is over the sets that the
rule for radio centres counts at that step, so the steps also go on until that set is stable.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linprog

from exposure.assessment.buildings import BuildingField, Exposure
from exposure.assessment.calculation import Calculation
from exposure.model.geodesy import Floats
from exposure.model.records import Antenna, Building, Site
from exposure.planning.candidates import Candidate, rounded_down
from exposure.planning.explanations import contributions_at_worst
from exposure.planning.proposals import at_power, power_of, with_antennas

_MOST_STEPS = 60
# An antenna keeps a tenth of its power if others can make up the cut, and never less than a thousandth.
_FLOORS = (0.1, 0.01, 0.001)
# For the kernels' single precision.
_SLACK = 1 - 1e-5
Constraint = tuple[Floats, float]


def highest_powers(
    calculation: Calculation, sites: Sequence[Site], buildings: Sequence[Building], target: float
) -> list[Site] | None:
    """The sites with the least sum of relative cuts, or None if no cut of theirs is enough.

    At each point that binds, every operator among them gives up the same fraction of its share.
    """
    columns = [(site, antenna) for site in sites for antenna in site.antennas if antenna.radiates]
    constraints: list[Constraint] = []
    scales = np.ones(len(columns))
    for _ in range(_MOST_STEPS):
        candidate = Candidate.of(calculation, _scaled(sites, columns, scales))
        over = [
            (building_field, found)
            for building_field, found in candidate.exposures(buildings)
            if found.quotient > target
        ]
        if not over:
            return list(candidate.sites.values())
        for building_field, exposure in over:
            constraints += _constraints(candidate, columns, scales, building_field, exposure, target)
        if (solved := _solve(constraints, len(columns))) is None:
            return None
        scales = np.array([_settable(antenna, scale) for (_, antenna), scale in zip(columns, solved, strict=True)])
    return None


def _settable(antenna: Antenna, scale: float) -> float:
    watts = power_of(antenna)[1]
    return 1.0 if scale > 1 - 1e-9 else rounded_down(watts * scale) / watts


def _scaled(sites: Sequence[Site], columns: Sequence[tuple[Site, Antenna]], scales: Floats) -> Iterator[Site]:
    cut = [(site, antenna, float(scale)) for (site, antenna), scale in zip(columns, scales, strict=True) if scale < 1]
    for site in sites:
        yield with_antennas(site, (at_power(a, rounded_down(power_of(a)[1] * x)) for s, a, x in cut if s is site))


def _constraints(
    candidate: Candidate,
    columns: Sequence[tuple[Site, Antenna]],
    scales: Floats,
    building_field: BuildingField,
    exposure: Exposure,
    target: float,
) -> Iterator[Constraint]:
    """One for each operator that answers for the point."""
    places = {(site.code, antenna.code): column for column, (site, antenna) in enumerate(columns)}
    at_full_power: dict[str, Floats] = {}
    for emitter, share in exposure.shares.items():
        if emitter.code in candidate.sites and share > 0:
            row = np.zeros(len(columns))
            for part in contributions_at_worst(
                candidate.calculation, candidate.sites[emitter.code], building_field, exposure
            ):
                row[places[emitter.code, part.antenna.code]] += 0 if part.idle else part.share
            # The engine's own sum decides, so the parts are made to add up to it.
            at_full_power[emitter.code] = row * share / (row.sum() or 1) / scales
    sums = {code: float(row.sum()) for code, row in at_full_power.items()}
    least = min(candidate.calculation.rules.values.responsible_share.value, max(sums.values(), default=0))
    rows: dict[str | None, Floats] = defaultdict(lambda: np.zeros(len(columns)))
    for code in (code for code, share in sums.items() if share >= least):
        rows[candidate.sites[code].operator] += at_full_power[code]
    together = sum(rows.values(), np.zeros(len(columns)))
    room = (target - (exposure.quotient - float(together @ scales))) * _SLACK
    if not together.any():
        yield together, -1.0
    for row in rows.values():
        yield row, room * float(row.sum() / (together.sum() or 1))


def _solve(constraints: Sequence[Constraint], count: int) -> Floats | None:
    rows, rooms = np.array([row for row, _ in constraints]), np.array([room for _, room in constraints])
    for floor in _FLOORS:
        result = linprog(-np.ones(count), A_ub=rows, b_ub=rooms, bounds=(floor, 1))
        if result.success:
            return np.asarray(result.x)
    return None
