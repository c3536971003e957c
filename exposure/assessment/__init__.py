"""Exposure of points and buildings, zones, verdicts and site statuses.

A site becomes an `Emitter`, and the emitters around a place become a `Scene` for the kernels. `points`, `buildings` and
`zones` work on scenes, `worst_case` gives the second figure, and `calculation` puts them together for a register.

The quotient at a point is the sum over sources of the level over its limit, Σ (E/E_limit)² + Σ S/S_limit (Ukraine,
order 1040, formulas 4 to 6), so over 1 is over the limit. A site's share is its part of that sum.
"""
