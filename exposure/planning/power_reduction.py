"""Finds the highest powers that keep some buildings under a target quotient, by linear programming.

The variables are the antennas' scales, each a fraction of its present power. The quotient is linear in them, so each
point of a building is a linear constraint. The programme starts with no constraint, and gains the worst point of each
building that is still over, until none is. A constraint covers only the sets that the rule for radio centres counts
in that round, so the rounds also go on until those sets are stable. The method is our own.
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
from exposure.planning.contributions import contributions_at_worst
from exposure.planning.proposals import at_power, power_of, with_antennas
from exposure.planning.shares import leading_shares

_MAX_ROUNDS = 60
# An antenna keeps a tenth of its power if others can make up the reduction, and never less than a thousandth.
_MIN_SCALES = (0.1, 0.01, 0.001)
# Each bound is tightened a little, because the kernels that check the result work in single precision.
_ROUNDING_ALLOWANCE = 1 - 1e-5
# Each antenna's share at full power, and a bound: shares · scales ≤ bound.
Constraint = tuple[Floats, float]


def highest_powers(
    calculation: Calculation, sites: Sequence[Site], buildings: Sequence[Building], target: float
) -> list[Site] | None:
    """The sites with the least sum of relative reductions in power, or None if no reduction of theirs is enough.

    At each point that binds, every operator among them gives up the same fraction of its share.
    """
    antennas = [(site, antenna) for site in sites for antenna in site.antennas if antenna.radiates]
    constraints: list[Constraint] = []
    scales = np.ones(len(antennas))
    for _ in range(_MAX_ROUNDS):
        candidate = Candidate.of(calculation, _scaled_sites(sites, antennas, scales))
        over = [(field, exposure) for field, exposure in candidate.exposures(buildings) if exposure.quotient > target]
        if not over:
            return list(candidate.sites.values())
        for building_field, exposure in over:
            constraints += _constraints_at(candidate, antennas, scales, building_field, exposure, target)
        if (solution := _solve(constraints, len(antennas))) is None:
            return None
        scales = np.array([_rounded_scale(a, scale) for (_, a), scale in zip(antennas, solution, strict=True)])
    return None


def _rounded_scale(antenna: Antenna, scale: float) -> float:
    """The scale, lowered so that it gives a power of three significant figures. Full power stays as it is."""
    watts = power_of(antenna)[1]
    return 1.0 if scale > 1 - 1e-9 else rounded_down(watts * scale) / watts


def _scaled_sites(sites: Sequence[Site], antennas: Sequence[tuple[Site, Antenna]], scales: Floats) -> Iterator[Site]:
    """Each site with its antennas' powers multiplied by their scales."""
    reduced = [
        (site, at_power(antenna, rounded_down(power_of(antenna)[1] * float(scale))))
        for (site, antenna), scale in zip(antennas, scales, strict=True)
        if scale < 1
    ]
    for site in sites:
        yield with_antennas(site, (antenna for owner, antenna in reduced if owner is site))


def _constraints_at(
    candidate: Candidate,
    antennas: Sequence[tuple[Site, Antenna]],
    scales: Floats,
    building_field: BuildingField,
    exposure: Exposure,
    target: float,
) -> Iterator[Constraint]:
    """The constraints at a building's worst point: one for each operator that is responsible there.

    What the target leaves after all other sources is divided among those operators by their shares at full power.
    """
    columns = {(site.code, antenna.code): column for column, (site, antenna) in enumerate(antennas)}
    at_full_power: dict[str, Floats] = {}
    for emitter, share in exposure.shares.items():
        if emitter.code in candidate.sites and share > 0:
            row, site = np.zeros(len(antennas)), candidate.sites[emitter.code]
            for contribution in contributions_at_worst(candidate.calculation, site, building_field, exposure):
                row[columns[emitter.code, contribution.antenna.code]] += 0 if contribution.idle else contribution.share
            # The engine's own share decides, so the contributions are scaled to add up to it.
            at_full_power[emitter.code] = row * share / (row.sum() or 1) / scales
    by_operator: dict[str | None, Floats] = defaultdict(lambda: np.zeros(len(antennas)))
    for code in leading_shares(candidate.calculation, {code: float(row.sum()) for code, row in at_full_power.items()}):
        by_operator[candidate.sites[code].operator] += at_full_power[code]
    together = sum(by_operator.values(), np.zeros(len(antennas)))
    allowed = (target - (exposure.quotient - float(together @ scales))) * _ROUNDING_ALLOWANCE
    if not together.any():
        # None of these antennas has a share here, so no reduction helps. 0 ≤ −1 makes the programme infeasible.
        yield together, -1.0
    for row in by_operator.values():
        yield row, allowed * float(row.sum() / (together.sum() or 1))


def _solve(constraints: Sequence[Constraint], antenna_count: int) -> Floats | None:
    """The scales with the greatest sum that meet the constraints, or None if there are none."""
    rows, bounds = np.array([row for row, _ in constraints]), np.array([bound for _, bound in constraints])
    for min_scale in _MIN_SCALES:
        result = linprog(-np.ones(antenna_count), A_ub=rows, b_ub=bounds, bounds=(min_scale, 1))
        if result.success:
            return np.asarray(result.x)
    return None
