"""The part of a rule set that says what is owed, and when."""

from typing import Annotated

from pydantic import Field

from exposure.regulations.citations import Fraction, Months, Part, Positive, Value


class ObligationRules(Part):
    """What is owed, and how it is measured. A trigger whose value is false raises no duty."""

    days_to_comply: Value[Annotated[int, Field(ge=0, le=3660)]]
    routine_months_cellular: Value[Months]
    routine_months_radar_and_radio: Value[Months]
    routine_months_other: Value[Months]
    on_commissioning: Value[bool]
    on_change: Value[bool]
    on_cellular_power_fall: Value[bool]
    on_building_nearby: Value[bool]
    nearby_share: Value[Fraction]
    on_repair: Value[bool]
    on_protective_measures: Value[bool]
    on_background_survey: Value[bool]
    on_near_zone: Value[bool]
    near_zone_quotient: Value[Positive]
    remind_days: Value[Annotated[int, Field(ge=0, le=3660)]]

    permit_required: Value[bool]
    zones_examined: Value[bool]
    zone_tolerance_m: Value[Positive]
    zone_tolerance_share: Value[Annotated[float, Field(ge=0, le=1)]]
    changes_reported: Value[bool]
    roof_work_needs_switch_off: Value[bool]

    certificate_required: Value[bool]
    least_readings: Value[Annotated[int, Field(ge=1, le=10)]]
    cellular_hold_minutes: Value[Positive]
    cellular_in_normal_service: Value[bool]
    outdoor_height_m: Value[Positive]
    indoor_heights_m: Value[Annotated[tuple[Positive, ...], Field(min_length=1)]]
    route_length_factor: Value[Annotated[float, Field(gt=0, le=10)]]
    route_step_m: Value[Annotated[float, Field(ge=1, le=10_000)]]
    shortwave_distances_m: Value[Annotated[tuple[Positive, ...], Field(min_length=1)]]
    buildings_surveyed: Value[Annotated[int, Field(ge=0)]]
    contributing_share: Value[Fraction]
    band_tolerance: Value[Annotated[float, Field(ge=0, lt=1)]]
    radar_doubt_ratio: Value[Fraction]
    handset_limit_uw_cm2: Value[Positive]
    # The lowest and highest frequency in MHz, and the distance in mm.
    handset_distances: Value[tuple[tuple[Positive, Positive, Positive], ...]]
