"""What adapters share: a released function that gave plain dicts and lists, from a successor that gives a type."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from exposure.model.serialisation import as_json_value

P = ParamSpec("P")


def returning_json(function: Callable[P, object]) -> Callable[P, Any]:
    """The function, with the same parameters and with its result as plain dicts and lists."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Any:
        return as_json_value(function(*arguments, **keywords))

    return call
