"""Rule sets from TOML: the built-in ones and users' own."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exposure.model.errors import Refused, suggestion
from exposure.regulations.rules import RuleSet

DEFAULT = "by-2008"
_FOLDER = Path(__file__).with_name("rule_sets")
_SECTIONS = ("values", "duties")
Document = dict[str, Any]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("[!_]*.toml"))


def load(name_or_file: str = DEFAULT, overrides: Mapping[str, str] | None = None) -> RuleSet:
    """A rule set by name or path. Each override replaces one value, and is marked as an override."""
    document = _with_parents(_locate(name_or_file, Path()), ())
    for key, text in (overrides or {}).items():
        _override(document, key, text)
    try:
        return RuleSet.model_validate(document)
    except ValidationError as error:
        faults = (_describe(fault) for fault in error.errors())
        raise Refused(f"rule set {name_or_file}: " + "; ".join(faults)) from None


def upgraded(stored: Document) -> RuleSet:
    """A rule set that an earlier version stored, as this version has it."""
    if stored["name"] in built_in_names():
        return load(stored["name"])
    defaults = _parse(_FOLDER / "_defaults.toml")
    return RuleSet.model_validate(stored | {part: defaults[part] | stored.get(part, {}) for part in _SECTIONS})


def _locate(name: str, folder: Path) -> Path:
    names = built_in_names()
    if name in names:
        return _FOLDER / f"{name}.toml"
    if (folder / name).is_file():
        return (folder / name).resolve()
    raise Refused(
        f"{name!r} is neither a file nor a built-in rule set{suggestion(name, names)}; built in are {', '.join(names)}"
    )


def _with_parents(path: Path, children: tuple[Path, ...]) -> Document:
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
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise Refused(f"rule set {path.name} cannot be read as UTF-8 TOML: {error}") from None


def _override(document: Document, key: str, text: str) -> None:
    homes = {name: section for section in _SECTIONS for name in document[section]}
    if key not in homes:
        raise Refused(f"a rule set has no value {key!r}{suggestion(key, homes)}")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    document[homes[key]][key] = {"value": value, "standing": "override", "source": "Set for this calculation"}


def _describe(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(step + 1) if isinstance(step, int) else step for step in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{place}: unknown key"
    if fault["type"] == "model_type" and fault["loc"][0] in _SECTIONS:
        return f'{place}: write it as {{ value = …, standing = "…", source = "…" }}'
    given = f", not {fault['input']!r}" if isinstance(fault["input"], str | int | float) else ""
    return f"{place}: {fault['msg'].removeprefix('Value error, ')}{given}"
