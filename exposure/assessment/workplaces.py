"""Workers' exposure: the energy exposure in a shift, and the permitted stay (GOST R 55815-2013, 3.1.10 and 4).

The energy exposure is E²·T, H²·T or S·T, with T in hours. The permitted stay is its limit over the level.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from exposure.antennas import reference_model
from exposure.antennas.bands import critical_frequencies_mhz
from exposure.antennas.patterns import ReferenceData
from exposure.antennas.sources import sources_of
from exposure.assessment.points import Point, grounds_of
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Antenna, Site
from exposure.regulations.rules import V2_M2_PER_UW_CM2, RuleSet, WorkerLimit

SHIFT_HOURS = 8.0
# The fields of `WorkplaceExposure`, in the order in which a table shows them.
COLUMNS = ("workplace", "e_v_m", "flux_uw_cm2", "hours", "shift_quotient", "ceiling_quotient", "permitted_hours")


@dataclass(frozen=True, slots=True)
class Workplace:
    """A place where people work, and the hours that they spend there in a shift."""

    point: Point
    hours: float = SHIFT_HOURS


@dataclass(frozen=True)
class Stay:
    """The exposure at one workplace, summed over antennas.

    `ceiling_quotient` is the level over its ceiling, and `shift_quotient` the energy exposure over its limit. The
    permitted stay is 0 over the ceiling, and None where the rule set has only a ceiling and the place is under it.
    """

    flux_uw_cm2: float
    ceiling_quotient: float
    shift_quotient: float
    permitted_hours: float | None


@dataclass(frozen=True)
class WorkplaceExposure:
    """One row of the listing of workplaces: the workplace's code and hours, its field strength and its `Stay`."""

    workplace: str
    e_v_m: float
    hours: float
    flux_uw_cm2: float
    ceiling_quotient: float
    shift_quotient: float
    permitted_hours: float | None


def stays(
    workplaces: Sequence[Workplace], antennas: Iterable[Antenna], rules: RuleSet, reference_data: ReferenceData
) -> list[Stay]:
    """The `Stay` at each workplace, in order. Every antenna that radiates counts, and nothing shields.

    Raises `Incomputable` if an antenna cannot be computed, or if the rule set has no limit for workers in its band.
    """
    points = [workplace.point for workplace in workplaces]
    places = np.array([(p.latitude, p.longitude, p.height_m) for p in points]).reshape(-1, 3)
    grounds, (flux, ceiling, hourly) = grounds_of(points, reference_data.terrain), np.zeros((3, len(points)))
    on_air = Site(code="", antennas=tuple(antenna for antenna in antennas if antenna.radiates))
    for antenna in reference_data.terrain.with_ground_elevations(on_air).antennas:
        limits = list(_limits_over_band(antenna, rules))
        frame = Frame(antenna.latitude, antenna.longitude)
        local = np.column_stack([*frame.locate(places[:, 0], places[:, 1])[:2], places[:, 2]])
        for source in sources_of(antenna, rules, reference_data)[0]:
            rays = reference_model.rays(source.beam, frame, local, rules.values.max_attenuation_db.value, grounds)
            electric, magnetic = source.flux_uw_cm2 * rays.factor, source.flux_uw_cm2 * rays.magnetic
            flux += electric
            # The strictest counts: of E and H where both are limited, and of the frequencies in the antenna's band.
            fractions = [_fractions_of_limit(limit, mhz, electric, magnetic) for limit, mhz in limits]
            ceiling += np.max([part[0] for part in fractions], axis=0)
            hourly += np.max([part[1] for part in fractions], axis=0)
    return [
        Stay(
            flux_uw_cm2,
            ceiling_quotient,
            per_hour * place.hours,
            0.0 if ceiling_quotient > 1 else 1 / per_hour if per_hour > 0 else None,
        )
        for place, flux_uw_cm2, ceiling_quotient, per_hour in zip(
            workplaces, flux.tolist(), ceiling.tolist(), hourly.tolist(), strict=True
        )
    ]


def workplace_exposure(place: Workplace, stay: Stay) -> WorkplaceExposure:
    """A workplace and its stay as one row, with E = √(3.77 · S) in V/m (Ukraine, order 1040, formula 3)."""
    e_v_m = math.sqrt(stay.flux_uw_cm2 * V2_M2_PER_UW_CM2)
    return WorkplaceExposure(workplace=place.point.code, e_v_m=e_v_m, hours=place.hours, **vars(stay))


def _limits_over_band(antenna: Antenna, rules: RuleSet) -> Iterator[tuple[WorkerLimit, float]]:
    """Each limit for workers in the antenna's band, with each frequency at which it may be the strictest."""
    for frequency_mhz in critical_frequencies_mhz(antenna, rules.worker_limits):
        if not (limits := [limit for limit in rules.worker_limits if limit.covers(frequency_mhz)]):
            raise Incomputable(f"rule set {rules.name} has no limit for workers at {frequency_mhz:g} MHz")
        yield from ((limit, frequency_mhz) for limit in limits)


def _fractions_of_limit(
    limit: WorkerLimit, frequency_mhz: float, electric: Floats, magnetic: Floats
) -> tuple[Floats, Floats]:
    """The level over the ceiling, and the part of a shift's energy exposure that one hour takes.

    `electric` and `magnetic` are the flux densities in µW/cm² that E and H stand for. Field strengths are compared
    squared.
    """
    ceiling = limit.level(frequency_mhz) ** (2 if limit.unit in ("V/m", "A/m") else 1)
    if limit.unit == "A/m":
        level = magnetic * V2_M2_PER_UW_CM2 / reference_model.IMPEDANCE_OHM**2
    else:
        level = electric * ceiling / limit.flux_uw_cm2(frequency_mhz)
    return level / ceiling, level / (limit.energy_exposure.value if limit.energy_exposure else math.inf)
