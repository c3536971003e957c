"""Reads `renames.txt`, whose heading describes its rows."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Rename:
    """One old name. With an `adapter`, that is what an old program gets, and the successor is only advice."""

    successor: str
    adapter: str | None = None


class Table:
    """The rows by kind. Each is keyed by old names, and `module:name` is one string."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.modules: dict[str, str] = {}
        # By module, then by the function, class or constant.
        self.names: dict[str, dict[str, Rename]] = defaultdict(dict)
        # By `module:Class`, then by the attribute or method.
        self.members: dict[str, dict[str, Rename]] = defaultdict(dict)
        # By `module:function`, `module:Class` or `module:Class.method`, then by the parameter.
        self.parameters: dict[str, dict[str, str]] = defaultdict(dict)
        for line in lines:
            if line.strip() and not line.startswith("#"):
                self._add(*line.split())

    def successor_of(self, old: str) -> str:
        """Where a released `module:name` is now, whether or not it has moved."""
        module, name = old.split(":")
        if (rename := self.names.get(module, {}).get(name)) is None:
            return f"{self.modules.get(module, module)}:{name}"
        return rename.successor if ":" in rename.successor else f"{self.modules.get(module, module)}:{rename.successor}"

    def _add(self, old: str, successor: str, adapter: str | None = None) -> None:
        module, _, name = old.partition(":")
        if old.endswith(")"):
            function, parameter = old.removesuffix(")").split("(")
            self.parameters[function][parameter] = successor
        elif "." in name:
            owner, member = old.rsplit(".", 1)
            self.members[owner][member] = Rename(successor, adapter)
        elif name:
            self.names[module][name] = Rename(successor, adapter)
        else:
            self.modules[module] = successor


def load(reference: str) -> Any:
    """Imports and gives the object at `module:name`, where the name may be `Class.member`."""
    module, name = reference.split(":")
    found = import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def load_adapter(reference: str) -> Any:
    """The adapter that a row names as `module:name`, within `emfwatch_compat.adapters`."""
    return load(f"emfwatch_compat.adapters.{reference}")


TABLE = Table(Path(__file__).with_name("renames.txt").read_text("utf-8").splitlines())
