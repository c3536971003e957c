"""The one place where a typed result becomes JSON. A result's fields are its JSON fields, in the same order."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import MappingProxyType
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter

T = TypeVar("T")

# The metadata of a dataclass field that is left out of the JSON while its value is None.
OMIT_IF_NONE = MappingProxyType({"omit_if_none": True})

_SCALARS = (str, int, float, bool, type(None))


def as_json_value(value: object) -> Any:
    """The value with each dataclass, model and mapping in it as a dict, and each tuple as a list.

    Dates, UUIDs and the like are left as they are, for the writer to format.
    """
    if isinstance(value, _SCALARS):
        return value
    if isinstance(value, list | tuple):
        # Most items are numbers, such as the cells of a section's grid, and a call for each would double the time.
        return [item if type(item) is float else as_json_value(item) for item in value]
    if isinstance(value, Mapping):
        return {key: as_json_value(item) for key, item in value.items()}
    if isinstance(value, BaseModel):
        # Pydantic writes an infinity as the string that a model asks for only when it writes JSON text.
        if value.model_config.get("ser_json_inf_nan") == "strings":
            return json.loads(value.model_dump_json())
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {
            field.name: as_json_value(item)
            for field in fields(value)
            if (item := getattr(value, field.name)) is not None or "omit_if_none" not in field.metadata
        }
    return value


def json_default(value: object) -> Any:
    """For the `default` of `json.dumps`: a typed result as its fields, and anything else as its text."""
    return as_json_value(value) if is_dataclass(value) or isinstance(value, BaseModel) else str(value)


def from_json_value(kind: type[T], value: object) -> T:
    """The typed result of that kind, from the plain values of its stored JSON. It is the reverse of `as_json_value`."""
    result: T = _adapter(kind).validate_python(value)  # type: ignore[arg-type]
    return result


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
