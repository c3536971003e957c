"""The building blocks of a rule set: values that carry their source and standing."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

# How well founded a value is: it stands in the regulation; it was seen in a text that restates the regulation; it was
# seen in no source; it is emfwatch's own choice; or the user has set it for one calculation.
Standing = Literal["regulation", "secondary", "unconfirmed", "default", "override"]
Decibels = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Months = Annotated[int, Field(ge=1, le=1200)]
T = TypeVar("T")


class StrictModel(BaseModel):
    """A part of a rule set. It cannot be changed, it refuses unknown keys, and its JSON has "Infinity" as a string."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class Cited(StrictModel):
    """Something that names the document and clause that it comes from, and says how well founded it is."""

    standing: Standing
    source: str


class Value(Cited, Generic[T]):
    """One value of a rule set, with its source and standing."""

    value: T
