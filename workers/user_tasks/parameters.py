"""The parameters of each kind of task. They are stored as JSON in `task.parameters` until a worker takes the task.

Sites, antennas and buildings are named by code. A site's id is there too, for the link back to its page.
"""

from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar, get_args

from exposure.measurement.log_protocols import LogDetails
from exposure.model.serialisation import OMIT_IF_NONE
from registry_schema.importing.imports import MAX_DISMANTLED_PERCENT
from workers.compliance.permit_ranges import Range


@dataclass(frozen=True)
class RequestedEdit:
    """New values for one antenna, by field. They are text, as in a file, and an empty one unsets its field."""

    site: str
    antenna: str
    values: dict[str, str]


@dataclass(frozen=True)
class RequestedBuildingEdit:
    """New values for one building, by field, as in a `RequestedEdit`."""

    building: str
    values: dict[str, str]


@dataclass(frozen=True)
class WhatIfParameters:
    """The edits whose outcome is wanted."""

    task_kind: ClassVar[str] = "what_if"
    edits: list[RequestedEdit]
    site_id: int | None = field(default=None, metadata=OMIT_IF_NONE)
    buildings: list[RequestedBuildingEdit] | None = field(default=None, metadata=OMIT_IF_NONE)


@dataclass(frozen=True)
class SiteParameters:
    """What every task about one site has."""

    site: str
    site_id: int


@dataclass(frozen=True)
class RemediesParameters(SiteParameters):
    """The site to find remedies for. `margin` is the fraction of the limit to stay under."""

    task_kind: ClassVar[str] = "remedies"
    margin: float | int


@dataclass(frozen=True)
class HeadroomParameters(SiteParameters):
    """The antenna whose headroom is wanted. `margin` is the fraction of the limit to stay under."""

    task_kind: ClassVar[str] = "headroom"
    antenna: str
    margin: float | int


@dataclass(frozen=True)
class SectionParameters(SiteParameters):
    """The antenna along whose azimuth a vertical section is wanted."""

    task_kind: ClassVar[str] = "section"
    antenna: str


@dataclass(frozen=True)
class ExplanationParameters:
    """The building whose quotient is to be explained."""

    task_kind: ClassVar[str] = "explanation"
    building: str


@dataclass(frozen=True)
class SurveyPlanParameters(SiteParameters):
    """The site to plan a survey for, and the format of the plan's file."""

    task_kind: ClassVar[str] = "survey_plan"
    format: str


@dataclass(frozen=True)
class DossierParameters(SiteParameters):
    """The site to write a dossier for, and the dossier's format and language."""

    task_kind: ClassVar[str] = "dossier"
    format: str
    language: str


@dataclass(frozen=True)
class ExportParameters:
    """The kind of record to export, and the format of the file."""

    task_kind: ClassVar[str] = "export"
    kind: str
    format: str


@dataclass(frozen=True)
class ApprovalParameters(SiteParameters):
    """The site to approve, and the ranges within which its permit lets its antennas change."""

    task_kind: ClassVar[str] = "approval"
    ranges: list[Range]
    note: str | None


@dataclass(frozen=True)
class UploadedFile:
    """One of several files that came together. The task's upload has their bytes one after another."""

    name: str
    size: int


@dataclass(frozen=True)
class UploadParameters:
    """What every task that reads an upload has. `file_name` is the name of the file, or of the first of `files`.

    `mapping` is the name of a shipped or a saved mapping. `mapping_toml` is the text that is used, so that a mapping
    which is saved anew after a dry run does not alter what is confirmed. The bad rows' causes are in `language`.
    """

    file_name: str
    _: KW_ONLY
    files: list[UploadedFile] | None = field(default=None, metadata=OMIT_IF_NONE)
    mapping: str | None = None
    mapping_toml: str | None = field(default=None, metadata=OMIT_IF_NONE)
    dry_run: bool = False
    language: str | None = field(default=None, metadata=OMIT_IF_NONE)


@dataclass(frozen=True)
class ProtocolsParameters(UploadParameters):
    """An upload of protocols. With a `site`, every protocol in it must be of that site.

    `log` has the details that were given for a meter's log.
    """

    task_kind: ClassVar[str] = "protocols"
    kind: ClassVar[str] = "protocols"
    site: str | None = field(default=None, metadata=OMIT_IF_NONE)
    site_id: int | None = field(default=None, metadata=OMIT_IF_NONE)
    log: LogDetails | None = field(default=None, metadata=OMIT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class ImportParameters(UploadParameters):
    """An upload, the kind of record in it, and the options of `emfwatch import`."""

    task_kind: ClassVar[str] = "import"
    kind: str
    baseline: bool = False
    skip_invalid: bool = False
    replace: bool = False
    max_dismantled_percent: float = MAX_DISMANTLED_PERCENT
    confirm_dismantling: int | None = None


TaskParameters = (
    WhatIfParameters
    | RemediesParameters
    | HeadroomParameters
    | SectionParameters
    | ExplanationParameters
    | SurveyPlanParameters
    | DossierParameters
    | ExportParameters
    | ApprovalParameters
    | ProtocolsParameters
    | ImportParameters
)
PARAMETER_TYPES: dict[str, type[TaskParameters]] = {each.task_kind: each for each in get_args(TaskParameters)}


def site_id_of(parameters: TaskParameters) -> int | None:
    """The id of the site that a task is about, if it is about one."""
    return (
        parameters.site_id if isinstance(parameters, SiteParameters | WhatIfParameters | ProtocolsParameters) else None
    )
