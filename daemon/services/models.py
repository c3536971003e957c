"""The records that the services give, and that the API publishes as they are. Later releases may add fields.

A field with `exclude=True` is for the console or the command line: it is neither in the API's answers nor in OpenAPI.
A `Json` field is passed on as it is stored: GeoJSON, a changed row, or a protocol's result.
"""

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, create_model

from exposure.assessment.site_status.table import Status as Status
from exposure.model.doubts import Answer, Doubt
from exposure.model.roles import Role
from exposure.reporting.measured_figures import MeasuredFigure, PlaceKind
from registry_schema.models import register
from registry_schema.models.base import Json
from workers.notifications.facts import Reason

Item = TypeVar("Item")
ObligationKind = Literal["measurement", "re-evaluation", "explanation"]
WorstCase = Annotated[
    float | None,
    Field(
        description="The most that the register leaves possible at the building, on the scale of the quotient. Only "
        "this can prove compliance. Under 0.8 it is only an upper bound. It is null until the building is assessed."
    ),
]
Doubts = Annotated[
    list[Doubt],
    Field(description="What the worst case had to assume, largest first. An operator gets none about another's site."),
]
Measured = Annotated[
    MeasuredFigure | None,
    Field(description="The building's measured figure. It is null if no sound reading is on file."),
]


class Record(BaseModel):
    """The base of these models. Each is built when it is first used, so that a command starts quickly."""

    model_config = ConfigDict(defer_build=True)


class Page(Record, Generic[Item]):
    """One page of a listing, in the order of the items' ids."""

    items: list[Item]
    next: int | None = Field(description="Pass it as `after`. It is null on the last page.")


class Operator(Record):
    """A company that runs sites."""

    id: int
    name: str


class Site(Record):
    """A transmitting facility, with its status.

    If the status is `unknown`, `reason` says why. With the reason `not_on_air`, `compliant` is no finding.
    """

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
    operator_id: int | None = Field(default=None, exclude=True)


# An antenna has its site's code and every column of its table. A type checker is told of those that the code reads.
if TYPE_CHECKING:

    class Antenna(Record):
        site: str
        id: int
        site_id: int
        code: str
        latitude: float
        longitude: float
        height_m: float
        frequency_mhz: float
        azimuth_deg: float | None
        status: str

else:
    Antenna = create_model(
        "Antenna",
        __base__=Record,
        __doc__="An antenna with its transmitter. `site` is its site's code.",
        site=(str, ...),
        **{
            column.name: (column.type.python_type | None if column.nullable else column.type.python_type, ...)
            for column in register.Antenna.__table__.columns
        },
    )


class Share(Record):
    """One operator's part of the quotient at a building's worst point."""

    operator: str | None = Field(description="Null for sites with no operator, and for others that you may not know.")
    share: float


class Building(Record):
    """A building, with the predicted exposure at its worst point. A `quotient` over 1 is over the limit.

    One whose `quotient` is not may still be, if its `worst_case` is over 1. One whose `measured` figure has the effect
    `excess` is over the limit, whatever is predicted.
    """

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
    roof: str | None = None
    pending: bool = Field(description="A change is not assessed yet, so the results below may be out of date.")
    quotient: float | None
    worst_height_m: float | None
    storey: int | None
    marginal: bool | None
    roof_quotient: float | None
    notes: list[str]
    shares: list[Share]
    worst_case: WorstCase = None
    doubts: Doubts = []
    measured: Measured = None


class Violation(Record):
    """A site's responsibility for a building that is over the limit. `share` is the site's part of the `quotient`.

    The `quotient` of a confirmed one is measured. The position is that of the calculated worst point, or else the
    place's.
    """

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
    role: Role = Field(
        default="main_cause",
        description="A main cause has, somewhere over the limit, a quarter of the largest share or over 1 by itself.",
    )
    worst_case: WorstCase = None
    doubts: Doubts = []
    measured: Measured = None
    predicted_quotient: float | None = Field(default=None, description="The building's quotient by calculation, now.")
    place_kind: PlaceKind = Field(
        default="building", description="Unless it is `building`, there is no building with the id `building_id`."
    )
    latitude: float | None = None
    longitude: float | None = None
    # The building's address, and the day of `opened_at` in the registry's time zone.
    address: str | None = Field(default=None, exclude=True)
    opened_on: date | None = Field(default=None, exclude=True)


class UnprovenBuilding(Record):
    """A building with no predicted violation, whose worst case keeps a site from being proven compliant."""

    id: int
    code: str
    address: str | None
    quotient: float
    worst_case: WorstCase
    doubts: Doubts
    measured: Measured = None


class Conflict(Record):
    """An excess that a planned antenna or building would bring, or a building inside a site's protection zone."""

    site: str
    operator: str | None
    building_id: int
    building: str
    kind: str
    quotient: float | None


class Obligation(Record):
    """A measurement, a re-evaluation or an explanation that a site must have by `due_on`, with each reason for it."""

    id: int
    site_id: int
    site: str
    operator: str | None
    region: str | None
    kind: ObligationKind
    due_on: date
    overdue: bool
    in_violation: bool
    reasons: list[Reason]
    # The site's name and address, and whether a measurement has confirmed one of its violations.
    name: str | None = Field(default=None, exclude=True)
    address: str | None = Field(default=None, exclude=True)
    confirmed: bool = Field(default=False, exclude=True)
    # The key by which the work queue is sorted: the lower, the sooner.
    urgency: int = Field(default=0, exclude=True)


class Queue(Record):
    """One page of the open obligations, most urgent first."""

    items: list[Obligation]
    next: str | None = Field(description="Pass it as `after`. It is null on the last page.")


class DataRequest(Record):
    """One answer that is wanted for one site, such as its antennas' tilt, with what it would settle."""

    rank: int
    operator: str | None
    site_id: int
    site: str
    answer: Answer
    antennas: list[str] = Field(description="The codes of the antennas that it is wanted for.")
    antenna_models: list[str] = Field(description="For pattern files, the models that those antennas state.")
    buildings: list[str] = Field(description="Up to ten buildings at which it matters, highest worst case first.")
    buildings_concerned: int
    sites_proven: int = Field(description="How many sites it alone would prove, if it bore out the typical values.")
    proves: list[str] = Field(description="The codes of those sites. An operator gets only its own.")
    sites_proven_by_models: int | None = Field(
        description="For pattern files, how many they would prove from all the operator's sites with the same models."
    )
    sites_concerned: int = Field(description="How many unproven sites it bears on.")
    effect: float = Field(description="The largest effect of its doubts.")
    doubts: list[Doubt] = Field(
        description="Each kind of doubt that it settles, at the building where that is largest."
    )


class DataRequests(Record):
    """One page of the answers that are wanted, those that would prove most sites first."""

    items: list[DataRequest]
    next: int | None = Field(description="Pass it as `after`. It is null on the last page.")


class Protocol(Record):
    """The record of a measurement at a site, or of a handset. `quotient` is its highest result over the limit."""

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
    withdrawn: bool = Field(default=False, description="A regulator has withdrawn it whole, so it counts for nothing.")


class Succession(Record):
    """A site or a building that has taken the place of another row, or may have. `former` and `present` are codes."""

    id: int
    record: Literal["site", "building"]
    former: str | None
    present: str | None
    found_on: date
    state: Literal["doubtful", "same", "different"]
    reason: str | None = Field(description="The reason for the regulator's decision, if there is one.")


class Zones(Record):
    """RFC 7946. Each feature has `site`, `kind`, `height_m` and `rules`."""

    type: Literal["FeatureCollection"]
    features: list[Json]


class Totals(Record):
    """The counts for a region, an operator or the whole register. `violation` counts the sites with that status.

    The sites with nothing on the air are counted in `not_on_air` alone, and neither in `sites` nor as `compliant`.
    """

    name: str | None
    sites: int
    compliant: int
    violation: int
    unknown: int
    unknown_by_reason: dict[str, int] = Field(default_factory=dict)
    not_on_air: int = 0
    violations_predicted: int
    violations_confirmed: int
    obligations_overdue: int
    obligations_upcoming: int = Field(description="Due within 30 days.")
    # What `name` names. It is None for the whole register.
    kind: Literal["region", "operator"] | None = Field(default=None, exclude=True)


class Day(Record):
    """How many sites were on the air at the end of a day, and how many of them complied."""

    day: date
    sites: int
    compliant: int


class Overview(Record):
    """Compliance as a whole, by region and by operator, with its daily trend. `rules` names the rule set in force."""

    rules: str
    as_of: datetime
    unassessed_since: datetime | None = Field(description="When the oldest change that is not assessed yet was made.")
    total: Totals
    regions: list[Totals]
    operators: list[Totals]
    trend: list[Day]


class Contact(Record):
    """A mail address or a webhook to which an operator's notices go; with no operator, the regulator's."""

    id: int
    operator: str | None
    channel: Literal["email", "webhook"]
    address: str
    language: str
    # The contact of an operator that has left the register has no `operator` either.
    role: Literal["regulator", "operator"] | None = Field(default=None, exclude=True)


class AddedContact(Contact):
    """A contact that has just been added."""

    secret: str | None = Field(description="A webhook's signing secret. It is shown this once.")


class Event(Record):
    """One committed change to one row. `before` is null for an addition, and `after` for a removal."""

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


class Feed(Record):
    """One page of the change feed. `more` says whether further changes can be read at once."""

    items: list[Event]
    next: int = Field(description="Keep it, and pass it as `after`, now or at any later time.")
    more: bool
