"""Loads rule sets from TOML: the built-in ones in `rule_sets`, and users' own files.

A file starts from the rule set that it `extends`, or else from `_defaults.toml`, and replaces what it states.
"""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exposure.model.errors import Refused, suggestion
from exposure.regulations.rules import RuleSet

DEFAULT = "by-2008"
_FOLDER = Path(__file__).with_name("rule_sets")
# The tables that are inherited value by value. Any other key is replaced whole.
_SECTIONS = ("values", "duties")
# A rule set as parsed from TOML or from stored JSON, before it is validated.
Document = dict[str, Any]


def built_in_names() -> list[str]:
    """The names of the rule sets that come with emfwatch, sorted."""
    return sorted(path.stem for path in _FOLDER.glob("[!_]*.toml"))


def load(name_or_file: str = DEFAULT, overrides: Mapping[str, str] | None = None) -> RuleSet:
    """A rule set by name or path. Raises `Refused`, naming each fault, if it is not valid.

    `overrides` maps the name of a value to its replacement, written as in TOML. Each gets the standing `override`.
    """
    document = _with_parents(_locate(name_or_file, Path()), ())
    for key, text in (overrides or {}).items():
        _override(document, key, text)
    try:
        return RuleSet.model_validate(document)
    except ValidationError as error:
        faults = (_describe(fault) for fault in error.errors())
        raise Refused(f"rule set {name_or_file}: " + "; ".join(faults)) from None


def upgraded(stored: Document) -> RuleSet:
    """The rule set that an earlier version stored, as this version has it.

    A built-in one is loaded afresh. A user's own keeps its values, and gets the default for each that it lacks.
    """
    if stored["name"] in built_in_names():
        return load(stored["name"])
    defaults = _parse(_FOLDER / "_defaults.toml")
    return RuleSet.model_validate(stored | {part: defaults[part] | stored.get(part, {}) for part in _SECTIONS})


def _locate(name: str, folder: Path) -> Path:
    """The file of a built-in rule set, or else the file at that path from the folder."""
    names = built_in_names()
    if name in names:
        return _FOLDER / f"{name}.toml"
    if (folder / name).is_file():
        return (folder / name).resolve()
    raise Refused(
        f"{name!r} is neither a file nor a built-in rule set{suggestion(name, names)}; built in are {', '.join(names)}"
    )


def _with_parents(path: Path, children: tuple[Path, ...]) -> Document:
    """A file's contents laid over all that it inherits. `children` are the files that led here, to catch a cycle."""
    if path in children:
        raise Refused(f"rule set {path.name} extends itself")
    own = _parse(path)
    parent = own.pop("extends", None)
    if parent is None:
        inherited = _parse(_FOLDER / "_defaults.toml")
    else:
        inherited = _with_parents(_locate(str(parent), path.parent), (*children, path))
    merged = inherited | {"name": path.stem, "title": path.stem} | own
    for section in _SECTIONS:
        if not isinstance(own.get(section, {}), dict):
            raise Refused(f"rule set {path.name}: {section} must be a table")
        merged[section] = inherited[section] | own.get(section, {})
    if path.parent != _FOLDER and merged["name"] in built_in_names():
        raise Refused(f"rule set {path.name}: the name {merged['name']!r} belongs to a built-in rule set; set another")
    return merged


def _parse(path: Path) -> Document:
    """A TOML file's contents. A byte order mark is allowed."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise Refused(f"rule set {path.name} cannot be read as UTF-8 TOML: {error}") from None


def _override(document: Document, key: str, text: str) -> None:
    """Replaces one value in the document. Text that is not TOML is taken as a string."""
    section_of = {name: section for section in _SECTIONS for name in document[section]}
    if key not in section_of:
        raise Refused(f"a rule set has no value {key!r}{suggestion(key, section_of)}")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    document[section_of[key]][key] = {"value": value, "standing": "override", "source": "Set for this calculation"}


def _describe(fault: Mapping[str, Any]) -> str:
    """One of pydantic's errors in words for the file's author, with list positions counted from 1."""
    place = ".".join(str(step + 1) if isinstance(step, int) else step for step in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{place}: unknown key"
    if fault["type"] == "model_type" and fault["loc"][0] in _SECTIONS:
        return f'{place}: write it as {{ value = …, standing = "…", source = "…" }}'
    instead = f", not {fault['input']!r}" if isinstance(fault["input"], str | int | float) else ""
    return f"{place}: {fault['msg'].removeprefix('Value error, ')}{instead}"
