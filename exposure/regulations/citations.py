"""The building blocks of a rule set: values that carry their source and standing."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Standing = Literal["regulation", "secondary", "unconfirmed", "default", "override"]
Decibels = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Months = Annotated[int, Field(ge=1, le=1200)]
T = TypeVar("T")


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class Cited(Part):
    standing: Standing
    source: str


class Value(Cited, Generic[T]):
    value: T
