"""Finds the mapping that an import's `--map` names."""

from pathlib import Path

from daemon.cli.support.connection import reading
from readers.files.errors import BadFile, Fault
from readers.tabular.mappings import FileMapping, load_mapping, parse_mapping, shipped_mappings
from registry_schema import saved_mappings


def find_mapping(source: str | None) -> FileMapping:
    """The shipped mapping of this name, or else this file, or else the one that the regulator has saved by the name."""
    if source is None or source in shipped_mappings() or Path(source).is_file():
        return load_mapping(source)
    with reading() as connection:
        saved = {each.name: each.toml for each in saved_mappings.usable(connection, None)}
    if source in saved:
        return parse_mapping(saved[source], source)
    try:
        return load_mapping(source)
    except BadFile as error:
        if not saved:
            raise
        raise BadFile(*error.faults, Fault("", f"the saved mappings are: {', '.join(saved)}")) from None
