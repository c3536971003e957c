"""The rows that `emfwatch calc` lists: the field at points, and the worst point of buildings."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from exposure.assessment.buildings import ExposureSummary
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.model.doubts import Doubt


@dataclass(frozen=True)
class PointRow:
    """The field of all sites at the point with this code.

    The fields are one point's entries in `points.Levels`, and then its worst case with the doubts behind it.
    """

    point: str
    quotient: float
    flux_uw_cm2: float
    e_v_m: float
    h_a_m: float
    all_on_quotient: float
    short_of_far_zone: bool
    methods: tuple[str, ...]
    worst_case: float
    doubts: tuple[Doubt, ...]


POINT_COLUMNS = tuple(field.name for field in fields(PointRow))


@dataclass(frozen=True)
class _BuildingCode:
    """A base class that puts the code first: a dataclass takes the fields of its last base first."""

    building: str


@dataclass(frozen=True)
class BuildingRow(ExposureSummary, _BuildingCode):
    """A building's code, its exposure at its worst point, and each site's share there by the site's code."""

    shares: dict[str, float]


def point_rows(calculation: Calculation, points: Sequence[Point]) -> list[PointRow]:
    """A row for each point, in the points' order."""
    levels = levels_at(points, calculation.index.emitters, calculation.rules, calculation.terrain)
    columns = (
        levels.quotient,
        levels.flux_uw_cm2,
        levels.e_v_m,
        levels.h_a_m,
        levels.all_on_quotient,
        levels.short_of_far_zone,
    )
    worst_cases = worst_cases_at(points, calculation.index.emitters, calculation.rules, calculation.terrain)
    return [
        PointRow(point.code, quotient, flux, e_v_m, h_a_m, all_on, is_short, levels.methods, worst.value, worst.doubts)
        for point, worst, quotient, flux, e_v_m, h_a_m, all_on, is_short in zip(
            points, worst_cases, *(column.tolist() for column in columns), strict=True
        )
    ]


def building_rows(calculation: Calculation) -> list[BuildingRow]:
    """A row for each of the calculation's buildings, in the buildings' order."""
    rows = {
        building.code: BuildingRow(
            building=building.code,
            **vars(verdict.summary()),
            shares={emitter.code: share for emitter, share in verdict.exposure.shares.items()},
        )
        for building, verdict in calculation.verdicts(calculation.buildings)
    }
    return [rows[building.code] for building in calculation.buildings]
