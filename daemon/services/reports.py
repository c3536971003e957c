"""Tables of the whole register in the order of its codes, as the command line prints them. Nothing is redacted.

They answer what `listings` does not: how things stood on an earlier day, and each site's share in place of each
operator's. A row's fields are the fields of the command's JSON.
"""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from daemon.access.scope import WHOLE_REGISTER
from daemon.services import listings
from exposure.model.doubts import Doubt
from exposure.reporting.doubt_lists import doubts_from_json
from exposure.reporting.measured_figures import MeasuredEffect
from registry_schema import measured_figures
from registry_schema.database import run
from registry_schema.models.base import Json


@dataclass(frozen=True)
class SiteStatusRow:
    """A site's status. `reason` says why a status is unknown."""

    site: str
    operator: str | None
    region: str | None
    status: str
    reason: str | None


@dataclass(frozen=True)
class SiteRow(SiteStatusRow):
    """A site's present status, its earliest deadline and the number of its conflicts."""

    due_on: date | None
    overdue: bool
    conflicts: int
    detail: str | None


@dataclass(frozen=True)
class BuildingRow:
    """A building's worst point, which is `height_m` above the ground. With no result on file, the figures are None.

    `shares` has each site's part of the quotient, by the site's code. `doubts` are those of the `worst_case`. The last
    four fields are those of the building's `MeasuredFigure`, if it has one.
    """

    building: str
    quotient: float | None
    height_m: float | None
    storey: int | None
    marginal: bool | None
    roof_quotient: float | None
    latitude: float | None
    longitude: float | None
    methods: list[str] | None
    short_of_far_zone: bool | None
    all_on_quotient: float | None
    ground_elevation_m: float | None
    notes: list[str]
    shares: dict[str, float]
    pending: bool
    worst_case: float | None = None
    doubts: tuple[Doubt, ...] = ()
    measured_quotient: float | None = None
    measured_on: date | None = None
    measured_effect: MeasuredEffect | None = None
    measured_upper_bound: bool | None = None


@dataclass(frozen=True)
class ObligationRow:
    """An obligation. `reasons` has each reason's English text, and `details` each reason's stored JSON."""

    site: str
    kind: str
    reasons: list[str]
    due_on: date
    overdue: bool
    details: list[Json]


@dataclass(frozen=True)
class AssumptionRow:
    """A value that the register lacks and the calculation assumed, with the codes of the antennas concerned."""

    site: str
    assumption: str
    antennas: list[str]


@dataclass(frozen=True)
class ProtocolRow:
    """A protocol. `results` has the stored JSON of each measured point."""

    protocol: str
    site: str | None
    handset: str | None
    measured_on: date
    valid: bool
    quotient: float
    over_limit: bool
    faults: list[str]
    remarks: list[str]
    results: list[Json]
    id: int | None = None
    withdrawn: bool = False


def sites(connection: Connection) -> list[SiteRow]:
    """Every site as it stands now."""
    return [SiteRow(**row) for row in run(connection, "listings.sites").mappings()]


def sites_on(connection: Connection, day: date) -> list[SiteStatusRow]:
    """Every site that was in the register at the end of an earlier day, with the status that it had then."""
    return [SiteStatusRow(**row) for row in run(connection, "listings.sites_on", day=day).mappings()]


def rule_set_name_on(connection: Connection, day: date) -> str | None:
    """The name of the rule set that was in force at the end of that day, if the history goes back so far."""
    return run(connection, "listings.rules_on", day=day).scalar()


def buildings(connection: Connection) -> list[BuildingRow]:
    """Every building that is not demolished."""
    measured = {key: measured_figures.as_columns(each) for key, each in measured_figures.load(connection).items()}
    listed = []
    for row in map(dict, run(connection, "listings.buildings").mappings()):
        row.update(measured.get(row.pop("id"), ()), doubts=doubts_from_json(row["doubts"]))
        listed.append(BuildingRow(**row))
    return listed


def obligations(connection: Connection, day: date | None = None) -> list[ObligationRow]:
    """The obligations that are open now, or that were or will be at the end of `day`. The earliest is first."""
    return [ObligationRow(**row) for row in run(connection, "listings.due", day=day).mappings()]


def assumptions(connection: Connection, site_id: int) -> list[AssumptionRow]:
    """What was assumed of a site's antennas."""
    return [AssumptionRow(**row) for row in run(connection, "listings.assumptions", site_id=site_id).mappings()]


def protocols(connection: Connection, site_id: int | None = None) -> list[ProtocolRow]:
    """Every protocol, or one site's, in the order in which they came."""
    return [
        ProtocolRow(
            protocol=protocol.code,
            site=protocol.site,
            handset=protocol.handset,
            measured_on=protocol.measured_on,
            valid=protocol.valid,
            quotient=protocol.quotient,
            over_limit=protocol.quotient > 1,
            faults=protocol.faults,
            remarks=protocol.remarks,
            results=protocol.results,
            id=protocol.id,
            withdrawn=protocol.withdrawn,
        )
        for protocol in listings.protocols(connection, WHOLE_REGISTER, site_id=site_id, with_predictions=False).items
    ]
