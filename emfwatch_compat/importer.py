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


class _Alias(ModuleType):
    """A module under its old path. Reading or setting a name goes through to the successor."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if name.startswith("__"):
            raise AttributeError(name)
        # An old package's submodule has its own alias, even if the successor has a submodule of the same name.
        if (submodule := f"{self.__name__}.{name}") in TABLE.modules:
            return import_module(submodule)
        return _old_object(self.__name__, name)

    def __setattr__(self, name: str, value: object) -> None:
        # The import system sets a package's submodules on it, and those are aliases too.
        if name.startswith("__") or isinstance(value, _Alias):
            return super().__setattr__(name, value)
        module, successor = TABLE.successor_of(f"{self.__name__}:{name}").split(":")
        setattr(import_module(module), successor, value)

    def __dir__(self) -> list[str]:
        return sorted({*dir(import_module(TABLE.modules[self.__name__])), *TABLE.names.get(self.__name__, ())})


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


def _add_old_names(module: ModuleType) -> None:
    def find(name: str) -> Any:
        if name not in TABLE.names[module.__name__]:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return _old_object(module.__name__, name)

    vars(module)["__getattr__"] = find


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
