"""Every public name of a release still imports, takes its old parameters, and says what to use instead."""

import inspect
import re
import warnings
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

from emfwatch_compat.table import TABLE, load, load_adapter
from emfwatch_compat.wrappers import OldMember
from tests.emfwatch_compat.list_api import parameters_of

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")

RELEASED = defaultdict(dict)
for line in Path(__file__).with_name("api_c5ad32a.txt").read_text("utf-8").splitlines():
    module, name, parameters = re.fullmatch(r"([\w.]+):?([\w.]*)(\(.*\))?", line).groups()
    RELEASED[module].update({name: parameters} if name else {})


def parsed(parameters):
    """Those that can be passed by position, in order; and all, each with whether it has a default."""
    items = [item for item in parameters.strip("()").split(", ") if item not in ("", "/")]
    star = next((position for position, item in enumerate(items) if item.startswith("*")), len(items))
    return [item.rstrip("?") for item in items[:star]], {item.rstrip("?"): "?" in item for item in items if item != "*"}


def old_keywords(function):
    if isinstance(function, type):
        function = function.__new__ if issubclass(function, tuple) else function.__init__
    return getattr(function, "old_keywords", {})


def signature_faults(function, released):
    """Each way in which a call that suited the released parameters would not suit today's."""
    renames = old_keywords(function)
    (old_order, old), (new_order, new) = parsed(released), parsed(parameters_of(function))
    old = {renames.get(name, name): has_default for name, has_default in old.items()}
    if [renames.get(name, name) for name in old_order] != new_order[: len(old_order)]:
        yield f"the parameters were {released} and are {parameters_of(function)}"
    yield from (f"{name} is gone" for name in old if name not in new)
    required = (name for name, has_default in new.items() if not has_default and not name.startswith("*"))
    yield from (f"{name} is now required" for name in required if old.get(name, True))


def has_member(owner, name):
    """Instance attributes count too: those that are annotated, or that a method of the class sets."""
    member = inspect.getattr_static(owner, name, None)
    if isinstance(member, OldMember):
        rename = member._rename
        return bool(load_adapter(rename.adapter)) if rename.adapter else has_member(owner, rename.successor)
    ours = [base for base in owner.__mro__ if base is owner or base.__module__.startswith(("emfwatch", *RELEASED))]
    return (
        member is not None
        or any(name in inspect.get_annotations(base) for base in owner.__mro__)
        or any(re.search(rf"\bself\.{name}\b[^=\n(]*= ", inspect.getsource(base)) for base in ours)
    )


def faults_of(module, name, parameters):
    owner, _, member = name.partition(".")
    if not hasattr(import_module(module), owner) or (member and not has_member(load(f"{module}:{owner}"), member)):
        yield "it is gone"
    elif parameters:
        yield from signature_faults(load(f"{module}:{name}"), parameters)


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_is_there_and_takes_its_released_parameters(module):
    import_module(module)
    faults = [
        f"{module}:{name}: {fault}"
        for name, parameters in RELEASED[module].items()
        for fault in faults_of(module, name, parameters)
    ]
    assert faults == []


@pytest.mark.parametrize("module", sorted(TABLE.modules.keys() | TABLE.names.keys()))
def test_each_old_name_warns_of_a_successor_that_exists_and_is_not_deprecated_itself(module):
    old = import_module(module)
    moved = [name for name in RELEASED[module] if "." not in name] if module in TABLE.modules else TABLE.names[module]
    for name in moved:
        with pytest.warns(DeprecationWarning, match=f"{module}.{name} is deprecated; use ") as caught:
            getattr(old, name)
        successor = TABLE.successor_of(f"{module}:{name}")
        assert str(caught[-1].message).endswith(successor.replace(":", "."))
        assert caught[-1].filename == __file__
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "emfwatch", DeprecationWarning)
            load(successor)


def test_the_table_has_no_row_for_a_name_that_was_never_released():
    rows = [
        *(f"{module}:{name}" for module, names in TABLE.names.items() for name in names),
        *(f"{owner}.{name}" for owner, names in TABLE.members.items() for name in names),
        *TABLE.parameters,
    ]
    released = {f"{module}:{name}" for module, names in RELEASED.items() for name in names}
    assert [row for row in rows if row not in released] == []
    assert TABLE.modules.keys() <= RELEASED.keys()
