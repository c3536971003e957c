"""What the API gives. Later releases may add fields."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field, create_model
from sqlalchemy import Table

from registry_schema.models import register
from registry_schema.models.base import Json

Item = TypeVar("Item")
Status = Literal["compliant", "violation", "unknown"]


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: int | None = Field(description="Pass it as `after`. It is null on the last page.")


class Me(BaseModel):
    name: str
    role: str
    operator: str | None


class Operator(BaseModel):
    id: int
    name: str


class Site(BaseModel):
    id: int
    code: str
    operator: str | None
    region: str | None
    name: str | None
    address: str | None
    last_measured_on: date | None
    planned_height_m: float | None
    background: float
    open_country: bool
    owner_name: str | None
    owner_affiliation: str | None
    owner_address: str | None
    designer: str | None
    commissioned_year: int | None
    roof_height_m: float | None
    latitude: float | None
    longitude: float | None
    status: Status
    confirmed: bool = Field(description="Whether a measurement has confirmed a violation. If not, it is a prediction.")
    reason: str | None
    detail: str | None


def _columns(table: Table) -> Mapping[str, Any]:
    return {c.name: (c.type.python_type | None if c.nullable else c.type.python_type, ...) for c in table.columns}


if TYPE_CHECKING:
    Antenna = BaseModel
else:
    Antenna = create_model("Antenna", site=(str, ...), **_columns(register.Antenna.__table__))


class Share(BaseModel):
    operator: str | None = Field(description="Null for sites with no operator, and for others that you may not know.")
    share: float


class Building(BaseModel):
    id: int
    code: str
    footprint: Json
    height_m: float | None
    floors: int | None
    use: str | None
    status: str
    name: str | None
    address: str | None
    ground_elevation_m: float | None
    pending: bool = Field(description="A change is not assessed yet, so the results below may be out of date.")
    quotient: float | None
    worst_height_m: float | None
    storey: int | None
    marginal: bool | None
    roof_quotient: float | None
    notes: list[str]
    shares: list[Share]


class Violation(BaseModel):
    id: int
    site_id: int
    site: str
    operator: str | None
    building_id: int
    building: str | None
    state: Literal["predicted", "confirmed", "cleared"]
    quotient: float
    share: float
    opened_at: datetime


class Obligation(BaseModel):
    id: int
    site_id: int
    site: str
    operator: str | None
    region: str | None
    kind: Literal["measurement", "re-evaluation"]
    due_on: date
    overdue: bool
    in_violation: bool
    reasons: list[Json]


class Queue(BaseModel):
    items: list[Obligation]
    next: str | None = Field(description="Pass it as `after`. It is null on the last page.")


class Protocol(BaseModel):
    id: int
    code: str
    site_id: int | None
    site: str | None
    handset: str | None
    measured_on: date
    valid: bool
    quotient: float
    faults: list[str]
    remarks: list[str]
    results: list[Json]


class Zones(BaseModel):
    """RFC 7946. Each feature has `site`, `kind`, `height_m` and `rules`."""

    type: Literal["FeatureCollection"]
    features: list[Json]


class Totals(BaseModel):
    name: str | None
    sites: int
    compliant: int
    violation: int
    unknown: int
    violations_predicted: int
    violations_confirmed: int
    obligations_overdue: int
    obligations_upcoming: int = Field(description="Due within 30 days.")


class Day(BaseModel):
    day: date
    sites: int
    compliant: int


class Overview(BaseModel):
    rules: str
    as_of: datetime
    unassessed_since: datetime | None = Field(description="When the oldest change that is not assessed yet was made.")
    total: Totals
    regions: list[Totals]
    operators: list[Totals]
    trend: list[Day]


class Contact(BaseModel):
    id: int
    operator: str | None
    channel: Literal["email", "webhook"]
    address: str
    language: str


class AddedContact(Contact):
    secret: str | None = Field(description="A webhook's signing secret. It is shown this once.")


class Event(BaseModel):
    position: int
    id: int
    happened_at: datetime
    actor: str
    table: str
    row_id: int | None
    site_id: int | None
    baseline: bool
    before: Json | None
    after: Json | None


class Feed(BaseModel):
    items: list[Event]
    next: int = Field(description="Keep it, and pass it as `after`, now or at any later time.")
    more: bool
