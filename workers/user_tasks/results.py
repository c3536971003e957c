"""The result of each kind of task. It is stored as JSON in `task.result`, and the API gives that JSON as it is.

The API's description is made from these types, so their docstrings are read by its users too.
"""

from dataclasses import dataclass, field

from exposure.planning.explanations import StoreyExposure
from exposure.planning.headroom import AntennaHeadroom
from exposure.reporting.measured_figures import MeasuredFigure
from exposure.reporting.vertical_sections import VerticalSection
from registry_schema.importing.imports import Brake
from registry_schema.importing.upsert import Tally
from workers.scenarios.planning import RegisterExplanation
from workers.scenarios.remedy_reports import RemedyReport
from workers.scenarios.what_if import Outcome

ColumnValue = bool | int | float | str | None


@dataclass(frozen=True, kw_only=True)
class WhatIfResult(Outcome):
    """What the edits would lead to. `newly_over`, `newly_under` and `worst_quotient` are of protected buildings.

    `newly_unproven`, `newly_proven` and `worst_case` say the same of their worst cases. With `counts_planned`, planned
    antennas are on the air in `buildings`, `zones` and each site's status afterwards.

    `problems` says what cannot be computed, so that the figures may be too low. `versions` has a digest of each edited
    site's antennas; the result holds only while they stay the same.
    """

    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class RemediesResult(RemedyReport):
    """A site's predicted violations and their remedies. `beyond_site` has the buildings that it cannot cure alone.

    `unproven` has the other buildings at which the site is not proven, and `proving_power` is a cut that leaves none.
    `counts_planned` says that planned antennas are taken as on the air.

    `measured` has the buildings with a confirmed violation, which only a new measurement closes. `versions` has a
    digest of the antennas of each site that a remedy changes; the result holds only while they stay the same.
    """

    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class SectionResult(VerticalSection):
    """The quotient in the vertical plane along an antenna's azimuth: of all sites, or with `only_this` of it alone.

    `quotients` has a row for each height. `isolines` are lines of [distance, height] on which the quotient is 1,
    and `zone_edges` bound the part of the excess where the site is a main cause.
    """

    only_this: bool
    rules: str


@dataclass(frozen=True, kw_only=True)
class ExplanationResult(RegisterExplanation):
    """How the quotient at a building's worst point comes about, and the worst point of each storey.

    `antennas` has those that you may see, and `others` the rest by operator. `uncut_quotient` adds the sites that are
    out of reach and within `uncut_within_m`. `worst_case` and `doubts` are the whole building's, and so is
    `measured`.
    """

    storeys: list[StoreyExposure]
    measured: MeasuredFigure | None = None


@dataclass(frozen=True)
class SurveyPlanResult:
    """How many points there are to measure at. The task's file has the plan."""

    points: int
    rules: str


@dataclass(frozen=True)
class DossierResult:
    """The status that a dossier concludes, and the reason if that is unknown. The task's file has the dossier."""

    status: str
    reason: str | None
    rules: str


@dataclass(frozen=True)
class ExportResult:
    """How many rows the task's file has. `current` is false if some change was not assessed yet."""

    rows: int
    current: bool
    rules: str


@dataclass(frozen=True)
class ApprovalResult:
    """The site that was approved, and by whom."""

    site: str
    approved_by: str


@dataclass(frozen=True, kw_only=True)
class SubmittedProtocol:
    """One protocol of a file. One that was on file already is not `new`, and has no `quotient` here."""

    code: str
    site: str | None
    new: bool
    valid: bool
    quotient: float | None
    faults: list[str]
    remarks: list[str]
    # The places of the site's plan that are still to be read.
    owed: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ProtocolsResult:
    """Each protocol of the file, oldest first, and the first warnings from reading it. A `dry_run` files none."""

    protocols: list[SubmittedProtocol]
    warnings: list[str]
    dry_run: bool = False


@dataclass(frozen=True)
class PreviewedChange:
    """A row that an import would add, change or remove. `values` has each changed column's old and new value."""

    table: str
    action: str
    code: str
    values: dict[str, list[ColumnValue]]


@dataclass(frozen=True, kw_only=True)
class ImportSummary:
    """What an import did, or with `dry_run` would do. `tallies` counts the rows of each table.

    `changes`, `faults` and `warnings` have only the first few. The task's file has the bad rows.
    A dry run has a `brake` if the replacement would be refused until it is confirmed.
    """

    dry_run: bool
    tallies: dict[str, Tally]
    changes: list[PreviewedChange]
    bad_rows: int
    faults: list[str]
    warnings: list[str]
    brake: Brake | None = None


TaskResult = (
    WhatIfResult
    | RemediesResult
    | AntennaHeadroom
    | SectionResult
    | ExplanationResult
    | SurveyPlanResult
    | DossierResult
    | ExportResult
    | ApprovalResult
    | ProtocolsResult
    | ImportSummary
)
RESULT_TYPES: dict[str, type[TaskResult]] = {
    "what_if": WhatIfResult,
    "remedies": RemediesResult,
    "headroom": AntennaHeadroom,
    "section": SectionResult,
    "explanation": ExplanationResult,
    "survey_plan": SurveyPlanResult,
    "dossier": DossierResult,
    "export": ExportResult,
    "approval": ApprovalResult,
    "protocols": ProtocolsResult,
    "import": ImportSummary,
}
