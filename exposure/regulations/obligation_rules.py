"""The part of a rule set that says which obligations a site has, by when, and how measurements are made.

In TOML files and stored rule sets it is the table `duties`. `rule_sets/_defaults.toml` has each value's source.
"""

from typing import Annotated

from pydantic import Field

from exposure.regulations.citations import Fraction, Months, Positive, StrictModel, Value


class ObligationRules(StrictModel):
    """Periods, triggers, permits and the rules for measuring. A trigger that is false raises no obligation."""

    # How soon after a change a site must be measured, and how often in any case.
    days_to_comply: Value[Annotated[int, Field(ge=0, le=3660)]]
    routine_months_cellular: Value[Months]
    routine_months_radar_and_radio: Value[Months]
    routine_months_other: Value[Months]

    # What obliges a site to measure. A building is nearby if the site gives it `nearby_share`. The near zone counts
    # where a building short of an antenna's far zone has `near_zone_quotient`.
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
    # A rule set that an earlier version stored lacks these three values.
    on_not_proven: Value[bool] = Value[bool](value=True, standing="default", source="No document")
    # A reading above its worst case must be explained, from this quotient up.
    on_above_worst_case: Value[bool] = Value[bool](value=True, standing="default", source="No document")
    least_to_explain: Value[Positive] = Value[Positive](value=0.1, standing="default", source="No document")
    # An obligation is nearly due this many days before its date.
    remind_days: Value[Annotated[int, Field(ge=0, le=3660)]]

    # Permits. Zones may outgrow the approved ones by the larger of the two tolerances.
    permit_required: Value[bool]
    zones_examined: Value[bool]
    zone_tolerance_m: Value[Positive]
    zone_tolerance_share: Value[Annotated[float, Field(ge=0, le=1)]]
    changes_reported: Value[bool]
    roof_work_needs_switch_off: Value[bool]

    # What makes a protocol valid, and where its readings are taken.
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
    # A site's bands must be read at a building where it has this share.
    contributing_share: Value[Fraction]
    # A reading covers the frequencies within this fraction of its own.
    band_tolerance: Value[Annotated[float, Field(ge=0, lt=1)]]
    # A radar's calculated level governs if the reading is this fraction of it or less.
    radar_doubt_ratio: Value[Fraction]
    handset_limit_uw_cm2: Value[Positive]
    # For each band: its lowest and highest frequency in MHz, and the measuring distance in mm.
    handset_distances: Value[tuple[tuple[Positive, Positive, Positive], ...]]
