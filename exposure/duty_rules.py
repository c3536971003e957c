"""The part of a rule set that says what is owed, and when."""

from typing import Annotated

from pydantic import Field

from exposure.citations import Fraction, Months, Part, Value


class Duties(Part):
    """When a measurement is owed. A trigger whose value is false raises no duty."""

    days_to_comply: Value[Annotated[int, Field(ge=0, le=3660)]]
    routine_months_cellular: Value[Months]
    routine_months_radar_and_radio: Value[Months]
    routine_months_other: Value[Months]
    on_commissioning: Value[bool]
    on_change: Value[bool]
    on_cellular_power_fall: Value[bool]
    on_building_nearby: Value[bool]
    nearby_share: Value[Fraction]
