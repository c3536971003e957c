"""Stand-ins for renamed parameters, attributes and methods, and the warning that they give."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from emfwatch_compat.table import Rename, load_adapter


def warn(old: str, successor: str, stacklevel: int = 3) -> None:
    """Warns at the line that called this function's caller, which is the old program's."""
    advice = f"{old} is deprecated; use {successor}".replace(":", ".")
    warnings.warn(f"emfwatch: {advice}", DeprecationWarning, stacklevel)


def with_old_keywords(function: Callable[..., Any], name: str, renames: Mapping[str, str]) -> Callable[..., Any]:
    """The function, taking each old keyword in `renames` in place of the new one."""

    def renamed(keywords: dict[str, Any]) -> dict[str, Any]:
        for old in renames.keys() & keywords.keys():
            warn(f"the parameter {old} of {name}", renames[old], stacklevel=4)
            keywords[renames[old]] = keywords.pop(old)
        return keywords

    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **renamed(keywords))

    async def call_async(*arguments: Any, **keywords: Any) -> Any:
        return await function(*arguments, **renamed(keywords))

    wrapper = wraps(function)(call_async if inspect.iscoroutinefunction(function) else call)
    vars(wrapper)["old_keywords"] = dict(renames)
    # Numba finds a compiled function by this attribute, so an old program's own kernels can still call one.
    if hasattr(function, "_numba_type_"):
        vars(wrapper)["_numba_type_"] = function._numba_type_
    return wrapper


class OldMember:
    """A class's attribute or method under its old name."""

    def __init__(self, old: str, rename: Rename) -> None:
        self._old, self._rename = old, rename

    def __get__(self, instance: object, owner: type) -> Any:
        warn(self._old, self._rename.successor)
        if self._rename.adapter:
            # The adapter is a function or a property, and so binds as a method or an attribute would.
            return load_adapter(self._rename.adapter).__get__(instance, owner)
        return getattr(owner if instance is None else instance, self._rename.successor)

    def __set__(self, instance: object, value: object) -> None:
        warn(self._old, self._rename.successor)
        setattr(instance, self._rename.successor, value)


def accept_old_keywords(owner: type, method: str | None, name: str, renames: Mapping[str, str]) -> None:
    """Has a method of the class take its old keywords too. With None, that is the constructor."""
    constructors = ("__new__", "_replace") if issubclass(owner, tuple) else ("__init__",)
    for attribute in (method,) if method else constructors:
        member = inspect.getattr_static(owner, attribute)
        if isinstance(member, classmethod | staticmethod):
            setattr(owner, attribute, type(member)(with_old_keywords(member.__func__, name, renames)))
        else:
            setattr(owner, attribute, with_old_keywords(member, name, renames))
