"""What adapters share: the typed value that a successor takes, from the plain JSON that an old program passes."""

import re
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from exposure.model.assumptions import ASSUMPTION_CODES, Assumption

T = TypeVar("T")
_hints_of = cache(get_type_hints)


def from_json(kind: type[T], value: object) -> T:
    """The dataclass that has this JSON form. A missing field has its default or None. Unknown keys are ignored."""
    typed: T = _typed(kind, value)
    return typed


def parse_assumption(sentence: str) -> Assumption | None:
    """The assumption that the engine words so, or None if there is none."""
    number = re.search(r"= (-?(?:inf|[\d.]+(?:e[-+]\d+)?))", sentence)
    candidates = (Assumption(code, float(number[1]) if number else 0.0) for code in ASSUMPTION_CODES)
    return next((assumption for assumption in candidates if assumption == sentence), None)


def _typed(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if origin is UnionType:
        return _typed(next(each for each in arguments if each is not NoneType), value)
    if origin is list:
        return [_typed(arguments[0], item) for item in value]
    if origin is dict:
        return {_typed(arguments[0], key): _typed(arguments[1], item) for key, item in value.items()}
    if kind is Assumption:
        return parse_assumption(value)
    if kind is date:
        return date.fromisoformat(value)
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return kind.model_validate(value)
    if isinstance(kind, type) and is_dataclass(kind):
        given = (f for f in fields(kind) if f.init and (f.name in value or f.default is f.default_factory is MISSING))
        return kind(**{f.name: _typed(_hints_of(kind)[f.name], value.get(f.name)) for f in given})
    return value
