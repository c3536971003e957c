"""What the API takes. The bounds come from `exposure.model.value_ranges`, as those of the readers and the tables do."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, create_model

from daemon.services.field_types import Code, Number, Text, spanned
from exposure.model import value_ranges
from exposure.model.records import Antenna
from workers.i18n.catalogues import languages

Margin = Annotated[float, Field(ge=0, lt=1, description="0.1 keeps the quotient at 0.9.")]
if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[languages()]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Outline(Body):
    type: Literal["Polygon", "MultiPolygon"]
    coordinates: list[list[list[FiniteFloat]]] | list[list[list[list[FiniteFloat]]]]


def _choice(known: tuple[str, ...]) -> Any:
    return Literal[known]


def _antenna_fields() -> dict[str, Any]:
    kinds = {
        name: spanned(span, int if name == "carriers" else float) for name, span in value_ranges.ANTENNA_RANGES.items()
    }
    kinds |= {name: _choice(known) for name, known in value_ranges.ANTENNA_CHOICES.items()} | {"rotating": bool}
    found = {}
    for field in fields(Antenna):
        kind = kinds.get(field.name, Code)
        is_required = field.default is MISSING or field.name == "code"
        found[field.name] = (kind | None if field.default is None else kind, ... if is_required else field.default)
    return found


ANTENNA = _antenna_fields()
SITE = {
    "code": (Code, ...),
    **dict.fromkeys(("operator", "region"), (Code | None, None)),
    **dict.fromkeys(("name", "address", "designer"), (Text | None, None)),
    **dict.fromkeys(("owner_name", "owner_affiliation", "owner_address"), (Text | None, None)),
    "commissioned_year": (spanned(value_ranges.SITE_RANGES["commissioned_year"], int) | None, None),
    "roof_height_m": (spanned(value_ranges.SITE_RANGES["roof_height_m"]) | None, None),
    "last_measured_on": (date | None, None),
    "planned_height_m": (spanned(value_ranges.SITE_RANGES["planned_height_m"]) | None, None),
    "background": (spanned(value_ranges.SITE_RANGES["background"]), 0),
    "open_country": (bool, False),
}
BUILDING = {
    "code": (Code, ...),
    "footprint": (Outline, ...),
    **{
        n: (spanned(span, int if n == "floors" else float) | None, None)
        for n, span in value_ranges.BUILDING_RANGES.items()
    },
    "use": (Code | None, None),
    "status": (_choice(value_ranges.BUILDING_CHOICES["status"]), "existing"),
    **dict.fromkeys(("name", "address"), (Text | None, None)),
}


def _model(name: str, columns: Mapping[str, Any]) -> Any:
    return create_model(name, __base__=Body, **columns)


def _patch(name: str, columns: Mapping[str, Any]) -> Any:
    """Any field may be left out, but only one that may be empty takes null."""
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
    name: Code


class Edit(Body):
    antenna_id: Number
    values: AntennaPatch


class WhatIf(Body):
    edits: list[Edit] = Field(min_length=1, max_length=100)


class Range(Body):
    field: Literal["power_w", "eirp_w", "erp_w", "downtilt_deg", "azimuth_deg"]
    low: FiniteFloat
    high: FiniteFloat
    antenna: Code | None = Field(default=None, description="Its code; by default, all of the site's.")


class Approval(Body):
    ranges: list[Range] = Field(default=[], max_length=200)
    note: Text | None = None


class Declaration(Body):
    kind: Literal["repair", "reconstruction", "protective_measures", "background_survey"]
    declared_on: date | None = None
    note: Text | None = None


class NewContact(Body):
    address: Text = Field(description="A mail address, or a webhook's URL.")
    operator: Code | None = Field(default=None, description="By default your own; with none, the regulator.")
    language: Language = "en"
