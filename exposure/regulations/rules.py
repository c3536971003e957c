"""A rule set: limits, factors, triggers and periods, each with its source and standing."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from exposure.model.errors import Incomputable
from exposure.model.serialisation import as_json_value
from exposure.model.value_ranges import ANTENNA_CHOICES
from exposure.regulations.citations import Cited, Decibels, Fraction, Positive, StrictModel, Value
from exposure.regulations.obligation_rules import ObligationRules

# S [µW/cm²] = E² / 3.77 (Ukraine, order 1040, formula 3).
V2_M2_PER_UW_CM2 = 3.77
_UW_CM2_PER_UNIT = {"uW/cm2": 1.0, "W/m2": 100.0, "mW/cm2": 1000.0}


class Limit(Cited):
    """The exposure limit in one band: value · f^exponent + per_decade · lg f, with f in MHz, and at most `at_most`.

    The band leaves out its lower edge and includes its upper one (Ukraine, order 1040, clause 2.2).
    """

    above_mhz: Annotated[float, Field(ge=0)]
    up_to_mhz: Positive
    unit: Literal["V/m", "uW/cm2", "W/m2", "mW/cm2"]
    value: Positive
    exponent: Annotated[float, Field(ge=-4, le=4)] = 0.0
    per_decade: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    at_most: Positive | None = None

    @model_validator(mode="after")
    def _is_positive_over_a_band(self) -> Self:
        if self.above_mhz >= self.up_to_mhz:
            raise ValueError("above_mhz must be less than up_to_mhz")
        if min(self.level(max(self.above_mhz, 1e-6)), self.level(self.up_to_mhz)) <= 0:
            raise ValueError("the limit must stay above zero over its whole band")
        return self

    def covers(self, frequency_mhz: float) -> bool:
        """Whether the frequency is in the band."""
        return self.above_mhz < frequency_mhz <= self.up_to_mhz

    def level(self, frequency_mhz: float) -> float:
        """The limit at a frequency, in its own unit."""
        level = self.value * math.pow(frequency_mhz, self.exponent) + self.per_decade * math.log10(frequency_mhz)
        return level if self.at_most is None else min(level, self.at_most)

    def flux_uw_cm2(self, frequency_mhz: float) -> float:
        """The limit at a frequency, as a power flux density."""
        level = self.level(frequency_mhz)
        return level**2 / V2_M2_PER_UW_CM2 if self.unit == "V/m" else level * _UW_CM2_PER_UNIT[self.unit]


class SpecialLimit(Limit):
    """A limit that takes the place of the general one for some services, or for rotating antennas."""

    services: tuple[str, ...] = ()
    rotating: bool = False

    @field_validator("services")
    @classmethod
    def _services_are_known(cls, services: tuple[str, ...]) -> tuple[str, ...]:
        for service in services:
            if service not in ANTENNA_CHOICES["service"]:
                raise ValueError(f"{service!r} is not one of {', '.join(ANTENNA_CHOICES['service'])}")
        return services

    def applies(self, service: str, rotating: bool) -> bool:
        """Whether the limit is for such an antenna. With no `services` it is for every service."""
        return (not self.services or service in self.services) and (rotating or not self.rotating)


class WorkerLimit(Limit):
    """The ceiling for workers in one band.

    `energy_exposure` is the most that a shift may give (GOST R 55815-2013, 3.1.10 and 4). Its unit is the limit's,
    squared if that is a field strength, times hours.
    """

    unit: Literal["V/m", "A/m", "uW/cm2", "W/m2", "mW/cm2"]  # type: ignore[assignment]
    energy_exposure: Value[Positive] | None = None


class Values(StrictModel):
    """What the field calculation takes from the rule set. `rule_sets/_defaults.toml` says what each value means."""

    reflection_factor: Value[Annotated[float, Field(gt=0, le=10)]]
    max_attenuation_db: Value[Decibels]
    front_to_back_db: Value[Decibels]
    sidelobe_db: Value[Decibels]
    roof_loss_db: Value[Decibels]
    relevance: Value[Annotated[float, Field(ge=1e-9, le=1)]]
    responsible_share: Value[Fraction]
    marginal_quotient: Value[Fraction]
    planned_height_m: Value[Annotated[float, Field(gt=0, le=1000)]]
    unknown_height_m: Value[Annotated[float, Field(gt=0, le=1000)]]
    neighbour_distance_m: Value[Annotated[float, Field(ge=0, le=100_000)]]
    unprotected_uses: Value[tuple[str, ...]]
    dish_reflects: Value[bool]
    dish_off_axis_db: Value[Decibels]
    ground_wave: Value[Literal["none", "su-1968", "by-2008"]]
    radar_ground_factors: Value[tuple[tuple[Positive, Annotated[float, Field(gt=0, le=10)]], ...]]
    radio_centre_counts: Value[tuple[Annotated[int, Field(ge=1)], ...]]
    radio_centre_least_w: Value[Annotated[float, Field(ge=0)]]
    not_covered: Value[tuple[str, ...]]


class RuleSet(StrictModel):
    """One jurisdiction's rules. `limits` are for the public, and `duties` is the obligation rules' stored name."""

    name: Annotated[str, Field(min_length=1)]
    title: str
    limits: Annotated[tuple[Limit, ...], Field(min_length=1)]
    exceptions: tuple[SpecialLimit, ...] = ()
    worker_limits: tuple[WorkerLimit, ...] = ()
    values: Values
    duties: ObligationRules

    @field_validator("limits")
    @classmethod
    def _bands_are_contiguous(cls, limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
        limits = tuple(sorted(limits, key=lambda limit: limit.above_mhz))
        for lower, upper in pairwise(limits):
            if lower.up_to_mhz != upper.above_mhz:
                fault = "a gap" if lower.up_to_mhz < upper.above_mhz else "an overlap"
                raise ValueError(
                    f"there is {fault} between the band that ends at {lower.up_to_mhz:g} MHz "
                    f"and the one that starts at {upper.above_mhz:g} MHz"
                )
        return limits

    def as_document(self) -> dict[str, Any]:
        """The rule set as the JSON that is stored and digested, in which an infinite cap is the string "Infinity"."""
        document: dict[str, Any] = as_json_value(self)
        return document

    def limit(self, frequency_mhz: float, service: str = "cellular", rotating: bool = False) -> Limit:
        """The public limit for an antenna: the first exception that applies, or else the general limit.

        Raises `Incomputable` if no band covers the frequency.
        """
        special = [limit for limit in self.exceptions if limit.applies(service, rotating)]
        for limit in (*special, *self.limits):
            if limit.covers(frequency_mhz):
                return limit
        raise Incomputable(f"rule set {self.name} has no limit for {frequency_mhz:g} MHz")

    def protects(self, use: str | None) -> bool:
        """Whether the public limit binds in a building of this use. It does unless the use is listed as unprotected."""
        return (use or "").strip().lower() not in self.values.unprotected_uses.value
