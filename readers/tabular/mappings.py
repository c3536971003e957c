"""Mappings: TOML files in which a user says what a data file does not say about itself.

A mapping names the file's columns, units, coordinate system and so on. docs/mappings.md is the reference.
"""

import tomllib
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from exposure.model.errors import suggestion
from readers.files import limits
from readers.files.encoding import read_text
from readers.files.errors import BadFile, Fault
from readers.files.size_checks import read_head
from readers.values import units
from readers.values.numbers import Exact

_SHIPPED = Path(__file__).with_name("maps")
# A cell's text, which TOML may also give as a number or a date.
Cell = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float | date) else value)]


class FileMapping(BaseModel):
    """How to read one file. The first four fields are keyed by our names for the columns."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # The file's heading for each column.
    columns: dict[str, str] = {}
    # The value for a missing column or an empty cell, in our units and signs.
    defaults: dict[str, Cell] = {}
    units: dict[str, str] = {}
    # For each column, the cells to replace and what to read in their place.
    replace: dict[str, dict[str, Cell]] = {}
    # Headings to pass over without a warning. "*" is all that `columns` does not name.
    ignore: tuple[str, ...] = ()
    crs: str | None = None
    # What a positive tilt means. With "absolute", every tilt is downward whatever its sign.
    tilt: Literal["down", "up", "absolute"] = "down"
    # What heights are measured from. To state "ground" is more than to leave it out: see `height_base`.
    heights: Literal["ground", "roof", "sea"] = "ground"
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # A workbook's sheet, or a GeoPackage's layer.
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is not a known encoding") from None
        return name

    @field_validator("crs")
    @classmethod
    def _is_a_system(cls, name: str) -> str:
        from readers.values.coordinates import stated_system

        return stated_system(name)

    @property
    def height_base(self) -> str | None:
        """The `height_from` that the mapping states for every row, if it does. Heights over the sea become "ground"."""
        if "heights" not in self.model_fields_set:
            return None
        return "roof" if self.heights == "roof" else "ground"

    def default(self, name: str) -> str | None:
        """A column's default as the text of a cell, or None if it has none."""
        return Exact(self.defaults[name]) if name in self.defaults else None

    def check(self, names: Collection[str], file: str) -> None:
        """Raises `BadFile` for a column that is not among `names`, or a unit that its column cannot have."""
        causes = [
            f"[{table}] has {name!r}, which is not one of our columns{suggestion(name, names)}"
            for table in ("columns", "defaults", "units", "replace")
            for name in getattr(self, table)
            if name not in names
        ] or [
            f"[units] has {name} in {unit!r}; its units are: {units.names_for(name)}"
            for name, unit in self.units.items()
            if unit.lower() not in units.conversions_for(name)
        ]
        if self.heights == "roof" and "roof_height_m" not in names:
            causes.append('has heights = "roof", which is only for antennas')
        if causes:
            raise BadFile(*(Fault(f"the mapping for {file}", cause) for cause in causes))


# For a file that needs no mapping.
NO_MAPPING = FileMapping()


def shipped_mappings() -> list[str]:
    """The names of the mappings that come with emfwatch."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_mapping(source: str | Path | None) -> FileMapping:
    """The mapping in a file, or the shipped one that a text `source` names. None gives `NO_MAPPING`."""
    if source is None:
        return NO_MAPPING
    path = _SHIPPED / f"{source}.toml" if source in shipped_mappings() else Path(source)
    if not path.exists():
        raise BadFile(Fault(str(source), f"is neither a file nor a shipped mapping ({', '.join(shipped_mappings())})"))
    read_head(path, limits.MAPPING_BYTES)
    return parse_mapping(read_text(path), str(source))


def parse_mapping(text: str, file: str = "the mapping") -> FileMapping:
    """The mapping that a TOML text gives. Raises `BadFile` with each fault, under the name `file`."""
    try:
        return FileMapping.model_validate(
            tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
        )
    except tomllib.TOMLDecodeError as error:
        raise BadFile(Fault(file, f"is not valid TOML: {error}")) from None
    except ValidationError as error:
        faults = []
        for problem in error.errors():
            key, cause = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                cause = f"is not a key of a mapping{suggestion(key, FileMapping.model_fields)}"
            faults.append(Fault(file, cause, key))
        raise BadFile(*faults) from None
