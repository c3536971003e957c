"""The bodies that the API takes.

Those of sites, antennas and buildings are generated, so that their bounds come from `exposure.model.value_ranges`, as
the bounds of the file readers and of the tables do.
"""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, create_model, model_validator

from daemon.services.field_types import Code, Document, Number, Text, bounded
from daemon.services.importing.kinds import UploadKind
from exposure.model import value_ranges
from exposure.model.records import ANTENNA_FIELDS
from readers.antennas import UNSTATED
from workers.i18n.catalogues import languages

Margin = Annotated[float, Field(ge=0, lt=1, description="0.1 keeps the quotient at 0.9.")]
if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[languages()]


class Body(BaseModel):
    """The base of every body. An unknown field is refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid")


class Outline(Body):
    """A GeoJSON geometry, in degrees of longitude and latitude."""

    type: Literal["Polygon", "MultiPolygon"]
    coordinates: list[list[list[FiniteFloat]]] | list[list[list[list[FiniteFloat]]]]


def _one_of(choices: tuple[str, ...]) -> Any:
    return Literal[choices]


def _antenna_fields() -> dict[str, tuple[object, object]]:
    """The type and default of each field of the `Antenna` record. The code is required, and other text is a `Code`."""
    kinds = {
        name: bounded(span, int if name == "carriers" else float) for name, span in value_ranges.ANTENNA_RANGES.items()
    }
    kinds |= {name: _one_of(known) for name, known in value_ranges.ANTENNA_CHOICES.items()} | {"rotating": bool}
    definitions: dict[str, tuple[object, object]] = {}
    for name in ANTENNA_FIELDS:
        kind, default = kinds.get(name, Code), UNSTATED.get(name, ...)
        definitions[name] = (kind | None if default is None else kind, default)
    return definitions


# Each field's type and default, as `create_model` takes them. A default of `...` makes the field required.
ANTENNA = _antenna_fields()
SITE = {
    "code": (Code, ...),
    **dict.fromkeys(("operator", "region"), (Code | None, None)),
    **dict.fromkeys(("name", "address", "designer"), (Text | None, None)),
    **dict.fromkeys(("owner_name", "owner_affiliation", "owner_address"), (Text | None, None)),
    "commissioned_year": (bounded(value_ranges.SITE_RANGES["commissioned_year"], int) | None, None),
    "roof_height_m": (bounded(value_ranges.SITE_RANGES["roof_height_m"]) | None, None),
    "last_measured_on": (date | None, None),
    "planned_height_m": (bounded(value_ranges.SITE_RANGES["planned_height_m"]) | None, None),
    "background": (bounded(value_ranges.SITE_RANGES["background"]), 0),
    "open_country": (bool, False),
}
BUILDING = {
    "code": (Code, ...),
    "footprint": (Outline, ...),
    **{
        name: (bounded(span, int if name == "floors" else float) | None, None)
        for name, span in value_ranges.BUILDING_RANGES.items()
    },
    "use": (Code | None, None),
    "status": (_one_of(value_ranges.BUILDING_CHOICES["status"]), "existing"),
    **dict.fromkeys(("name", "address"), (Text | None, None)),
    "roof": (_one_of(value_ranges.BUILDING_CHOICES["roof"]) | None, None),
}


def _model(name: str, columns: Mapping[str, Any]) -> Any:
    """The body that adds a record with these fields."""
    return create_model(name, __base__=Body, **columns)


def _patch(name: str, columns: Mapping[str, Any]) -> Any:
    """The body that changes a record. Any field may be left out, but only one that may be empty takes null."""
    return _model(name, {key: (kind, Field(default_factory=lambda: None)) for key, (kind, _) in columns.items()})


if TYPE_CHECKING:
    NewSite = Body
    SitePatch = Body
    NewAntenna = Body
    AntennaPatch = Body
    NewBuilding = Body
    BuildingPatch = Body
else:
    NewSite, SitePatch = _model("NewSite", SITE), _patch("SitePatch", SITE)
    NewAntenna = _model("NewAntenna", {"site_id": (Number, ...)} | ANTENNA)
    AntennaPatch = _patch("AntennaPatch", ANTENNA)
    NewBuilding, BuildingPatch = _model("NewBuilding", BUILDING), _patch("BuildingPatch", BUILDING)


class NewOperator(Body):
    """An operator to add. Its name must be unique."""

    name: Code


class Edit(Body):
    """New values for some of one antenna's fields."""

    antenna_id: Number
    values: AntennaPatch


class BuildingEdit(Body):
    """New values for a building's `roof`, `height_m`, `floors`, `ground_elevation_m`, `use` or `status`."""

    building_id: Number
    values: BuildingPatch


class WhatIf(Body):
    """Edits of antennas and of buildings, to be tried together. There must be at least one."""

    edits: list[Edit] = Field(default=[], max_length=100)
    buildings: list[BuildingEdit] = Field(default=[], max_length=100)

    @model_validator(mode="after")
    def _require_an_edit(self) -> "WhatIf":
        if not self.edits and not self.buildings:
            raise ValueError("edits or buildings must have at least 1 item")
        return self


class Range(Body):
    """The range within which a value may move without a new approval."""

    field: Literal["power_w", "eirp_w", "erp_w", "downtilt_deg", "azimuth_deg"]
    low: FiniteFloat
    high: FiniteFloat
    antenna: Code | None = Field(default=None, description="Its code; by default, all of the site's.")


class Approval(Body):
    """The terms on which a site is approved. The note is kept in its history."""

    ranges: list[Range] = Field(default=[], max_length=200)
    note: Text | None = None


class Declaration(Body):
    """Something done at a site that calls for a measurement. `declared_on` is when it was done; by default, today."""

    kind: Literal["repair", "reconstruction", "protective_measures", "background_survey"]
    declared_on: date | None = None
    note: Text | None = None


class Decision(Body):
    """A regulator's decision. Its `reason` is kept in history."""

    reason: Text


class Withdrawal(Decision):
    """The withdrawal of a whole protocol, or with `point` of the readings at one of its points."""

    point: Code | None = None


class SuccessionDecision(Decision):
    """Whether the two sites or buildings of a succession are the same."""

    same: bool


class NewContact(Body):
    """An address to which notices are to go, and their language."""

    address: Text = Field(description="A mail address, or a webhook's URL.")
    operator: Code | None = Field(default=None, description="By default your own; with none, the regulator.")
    language: Language = "en"


class MappingToSave(Body):
    """A mapping as TOML, and the kind of record that it is for. With `is_shared`, operators may use the regulator's."""

    toml: Document
    kind: UploadKind | None = None
    is_shared: bool = False
