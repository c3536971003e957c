"""The import hook: it gives an alias for each module that has moved, and adds old names to today's modules."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

from emfwatch_compat.table import TABLE, load, load_adapter
from emfwatch_compat.wrappers import OldMember, accept_old_keywords, warn, with_old_keywords

Patch = Callable[[ModuleType], None]

_ABSENT = object()


class OldNameFinder:
    """An entry for `sys.meta_path`. It leaves alone every module that the table does not concern."""

    def __init__(self) -> None:
        self._patches = _patches_by_module()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in TABLE.modules:
            is_package = any(other.startswith(f"{name}.") for other in TABLE.modules)
            loader: Any = _AliasLoader()
            return ModuleSpec(name, loader, is_package=is_package)
        if name in self._patches and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _PatchingLoader(name, spec.origin, self._patches[name])
            return spec
        return None


class _Forwarding(ModuleType):
    """A module on which setting an old name sets the successor, so that a program can still change a limit."""

    def __setattr__(self, name: str, value: object) -> None:
        # The import system sets a package's submodules on it, and those may be aliases too.
        if not self._is_old(name) or isinstance(value, _Alias):
            return super().__setattr__(name, value)
        module, successor = self._successor(name)
        vars(self).setdefault("__replaced__", {}).setdefault(name, []).append(getattr(module, successor, _ABSENT))
        setattr(module, successor, value)

    def __delattr__(self, name: str) -> None:
        if not self._is_old(name):
            return super().__delattr__(name)
        # `unittest.mock` and pytest undo a patch by deleting it, since they do not find the name in `vars(self)`.
        replaced = vars(self).get("__replaced__", {}).get(name)
        module, successor = self._successor(name)
        if replaced and (earlier := replaced.pop()) is not _ABSENT:
            setattr(module, successor, earlier)
        else:
            delattr(module, successor)

    def _is_old(self, name: str) -> bool:
        return name in TABLE.names.get(self.__name__, ()) and name not in vars(self)

    def _successor(self, name: str) -> tuple[ModuleType, str]:
        module, successor = TABLE.successor_of(f"{self.__name__}:{name}").split(":")
        return import_module(module), successor


class _Alias(_Forwarding):
    """A module under its old path. Reading or setting any name goes through to the successor."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if name.startswith("__"):
            raise AttributeError(name)
        # An old package's submodule has its own alias, even if the successor has a submodule of the same name.
        if (submodule := f"{self.__name__}.{name}") in TABLE.modules:
            return import_module(submodule)
        return _old_object(self.__name__, name)

    def __dir__(self) -> list[str]:
        return sorted({*dir(import_module(TABLE.modules[self.__name__])), *TABLE.names.get(self.__name__, ())})

    def _is_old(self, name: str) -> bool:
        return not name.startswith("__")


class _AliasLoader:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Alias(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        successor = import_module(TABLE.modules[module.__name__])
        module.__doc__, module.__file__ = successor.__doc__, successor.__file__
        warn(module.__name__, successor.__name__)

    def get_code(self, name: str) -> CodeType | None:
        """What `python -m` runs for the old path."""
        warn(name, TABLE.modules[name])
        spec: Any = find_spec(TABLE.modules[name])
        code: CodeType | None = spec.loader.get_code(spec.name)
        return code


class _PatchingLoader(SourceFileLoader):
    """Loads one of today's modules as usual, and then adds the old names to it."""

    def __init__(self, name: str, path: str, patches: Sequence[Patch]) -> None:
        super().__init__(name, path)
        self._patches = patches

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for patch in self._patches:
            patch(module)


def _old_object(module: str, name: str) -> Any:
    """What an old program gets for `module.name`, with a warning at the line that asked for it."""
    old, rename = f"{module}:{name}", TABLE.names.get(module, {}).get(name)
    successor = TABLE.successor_of(old)
    found = load_adapter(rename.adapter) if rename and rename.adapter else load(successor)
    warn(old, successor, stacklevel=4)
    if old in TABLE.parameters and not isinstance(found, type):
        return with_old_keywords(found, old, TABLE.parameters[old])
    return found


def _patches_by_module() -> dict[str, list[Patch]]:
    """What must be added to each of today's modules.

    A class is patched itself and never wrapped, so that `isinstance` holds under both of its names.
    """
    patches: dict[str, list[Patch]] = defaultdict(list)
    patches["registry_schema.database"].append(_add_old_queries)
    for module in TABLE.names.keys() - TABLE.modules.keys():
        patches[module].append(_add_old_names)
    for old in TABLE.members:
        module, name = TABLE.successor_of(old).split(":")
        patches[module].append(partial(_add_old_members, old, name))
    for old in TABLE.parameters:
        owner, _, method = old.partition(":")[2].partition(".")
        module, name = TABLE.successor_of(f"{old.partition(':')[0]}:{owner}").split(":")
        patches[module].append(partial(_add_old_keywords, old, name, method))
    return dict(patches)


def _add_old_queries(module: ModuleType) -> None:
    vars(module)["run"] = load_adapter("queries:with_old_listings")(module.run)


def _add_old_names(module: ModuleType) -> None:
    def find(name: str) -> Any:
        if name not in TABLE.names[module.__name__]:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return _old_object(module.__name__, name)

    vars(module)["__getattr__"] = find
    module.__class__ = _Forwarding


def _add_old_members(old: str, name: str, module: ModuleType) -> None:
    for member, rename in TABLE.members[old].items():
        setattr(getattr(module, name), member, OldMember(f"{old}.{member}", rename))


def _add_old_keywords(old: str, name: str, method: str, module: ModuleType) -> None:
    found, renames = getattr(module, name), TABLE.parameters[old]
    if isinstance(found, type):
        rename = TABLE.members.get(old.removesuffix(f".{method}"), {}).get(method)
        accept_old_keywords(found, rename.successor if rename else method or None, old, renames)
    elif old == f"{module.__name__}:{name}":
        # A function that has moved is wrapped only for those who ask for it by its old name.
        setattr(module, name, with_old_keywords(found, old, renames))
