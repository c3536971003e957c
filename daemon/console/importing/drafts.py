"""A mapping as plain values that the form can alter. Unlike a `FileMapping`, it need not be valid yet."""

import tomllib
from typing import Any

import tomlkit
from pydantic import BaseModel, ConfigDict, ValidationError

from readers.tabular.mappings import Cell

Draft = dict[str, Any]


class _DraftShape(BaseModel):
    """A mapping's tables and lists. Their values are not checked, since the form is there to mend wrong ones."""

    model_config = ConfigDict(extra="allow")

    columns: dict[str, str] = {}
    defaults: dict[str, Cell] = {}
    units: dict[str, str] = {}
    replace: dict[str, dict[str, Cell]] = {}
    split: dict[str, str] = {}
    ignore: list[str] = []
    sheets: list[str] = []
    ignore_sheets: list[str] = []
    ignore_rows: list[str] = []
    mixed_units: list[str] = []


def draft_of(toml: str) -> Draft | None:
    """A mapping's text as plain values, with every table and list there; None if it can only be mended as text."""
    try:
        return _DraftShape.model_validate(tomllib.loads(toml)).model_dump()
    except (tomllib.TOMLDecodeError, ValidationError, RecursionError):
        return None


def text_of(draft: Draft) -> str:
    """The draft as TOML, without its empty tables and lists."""
    return tomlkit.dumps({key: value for key, value in draft.items() if value not in ({}, [])})


def set_answer(draft: Draft, path: tuple[str, ...], answer: str) -> None:
    """Writes an answer into a mapping. An empty one takes out what was there."""
    if path[0] == "ignore_rows":
        draft["ignore_rows"] = [line for line in map(str.strip, answer.splitlines()) if line]
    elif path[0] == "mixed_units":
        draft["mixed_units"] = [name for name in draft["mixed_units"] if name != path[1]] + [path[1]] * bool(answer)
    else:
        table = draft
        for key in path[:-1]:
            table = table.setdefault(key, {})
        if answer:
            table[path[-1]] = answer
        else:
            table.pop(path[-1], None)
