"""Mappings: TOML files in which a user says what a data file does not say about itself.

A mapping names the file's columns, units, coordinate system and so on. docs/mappings.md is the reference.
"""

import json
import tomllib
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from readers.files import limits
from readers.files.encoding import read_text
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message, suggestion
from readers.files.size_checks import read_head
from readers.values import units
from readers.values.numbers import Exact

_SHIPPED = Path(__file__).with_name("maps")
# A cell's text, which TOML may also give as a number or a date.
Cell = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float | date) else value)]
# What a column of its own may hold of another, under a name such as `latitude_minutes` or `power_w_unit`.
POSITION_PARTS = ("minutes", "seconds", "hemisphere")
# The only column that each way of splitting a cell is for.
SPLIT_COLUMNS = {
    "mechanical/electrical": "downtilt_deg",
    "electrical/mechanical": "downtilt_deg",
    "ground/roof": "height_m",
}


def parts_of(name: str) -> tuple[str, ...]:
    """The parts of one of our columns that may have columns of their own in a file."""
    return POSITION_PARTS if name in ("latitude", "longitude") else ("unit",) if units.conversions_for(name) else ()


def quoted(text: str) -> str:
    """The text as a TOML string."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def advice(key: str, value: str | Sequence[str]) -> str:
    """The end of a message that gives the one line to put in a mapping, such as `tilt = "up"`."""
    text = quoted(value) if isinstance(value, str) else f"[{', '.join(map(quoted, dict.fromkeys(value)))}]"
    return Message("put this line at the top of a mapping: {line}", line=f"{key} = {text}")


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
    # What a positive tilt means. With "absolute", every tilt is downward whatever its sign. To state "down" is more
    # than to leave it out: see `states`.
    tilt: Literal["down", "up", "absolute"] = "down"
    # What heights are measured from. To state "ground" is more than to leave it out: see `height_base`.
    heights: Literal["ground", "roof", "sea"] = "ground"
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # A workbook's sheet, or a GeoPackage's layer.
    sheet: str | None = None
    # Several sheets to read, or those not to.
    sheets: tuple[str, ...] = ()
    ignore_sheets: tuple[str, ...] = ()
    # How the lines begin that hold no record. A line of headings takes its whole table with it.
    ignore_rows: tuple[str, ...] = ()
    # For each column whose cells hold several values, what those are.
    split: dict[str, Literal["rows", "mechanical/electrical", "electrical/mechanical", "ground/roof"]] = {}
    # The columns in which a cell's own unit may differ from the one that is stated for the column.
    mixed_units: tuple[str, ...] = ()

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(Message("{name!r} is not a known encoding", name=name)) from None
        return name

    @field_validator("crs")
    @classmethod
    def _is_a_system(cls, name: str) -> str:
        from readers.values.coordinates import stated_system

        return stated_system(name)

    @property
    def height_base(self) -> str | None:
        """The `height_from` that the mapping states for every row, if it does. Heights over the sea become "ground"."""
        if not self.states("heights"):
            return None
        return "roof" if self.heights == "roof" else "ground"

    def states(self, key: str) -> bool:
        """Whether the mapping has this key, even if with the value that it would have by default."""
        return key in self.model_fields_set

    def unit(self, name: str) -> str | None:
        """The unit that the mapping states for a column, as `units.conversions_for` spells it."""
        return units.spelling_of(self.units[name]) if name in self.units else None

    def names_sheet(self, sheet: str | None) -> bool:
        """Whether the mapping asks for this sheet by name."""
        return sheet is not None and sheet in (self.sheet, *self.sheets)

    def leaves_out(self, sheet: str) -> bool:
        """Whether the mapping ignores this sheet, by its name or by naming others to read."""
        return sheet in self.ignore_sheets or (bool(self.sheet or self.sheets) and not self.names_sheet(sheet))

    def default(self, name: str) -> str | None:
        """A column's default as the text of a cell, or None if it has none."""
        return Exact(self.defaults[name]) if name in self.defaults else None

    def check(self, names: Collection[str], file: str) -> None:
        """Raises `BadFile` for a column that is not among `names`, or a unit that its column cannot have."""
        if causes := list(self._unknown_names(names)) or list(self._misfits(names)):
            raise BadFile(*(Fault(Message("the mapping for {file}", file=file), cause) for cause in causes))

    def _unknown_names(self, names: Collection[str]) -> Iterator[str]:
        parts = {f"{name}_{part}" for name in names for part in parts_of(name)}
        for key in ("columns", "defaults", "units", "replace", "split", "mixed_units"):
            for name in getattr(self, key):
                if name not in names and not (key == "columns" and name in parts):
                    hint = suggestion(name, names)
                    yield Message(
                        "[{key}] has {name!r}, which is not one of our columns{hint}", key=key, name=name, hint=hint
                    )

    def _misfits(self, names: Collection[str]) -> Iterator[str]:
        for name, unit in self.units.items():
            if self.unit(name) not in units.conversions_for(name):
                known = units.names_for(name)
                yield Message(
                    "[units] has {name} in {unit!r}; its units are: {known}", name=name, unit=unit, known=known
                )
        for name, way in self.split.items():
            if SPLIT_COLUMNS.get(way, name) != name or "frequency_mhz" not in names or "antenna" not in names:
                yield Message("[split] has {way!r} for {name}, which cannot be split so", way=way, name=name)
        if self.heights == "roof" and "roof_height_m" not in names:
            yield Message('has heights = "roof", which is only for antennas')


# For a file that needs no mapping.
NO_MAPPING = FileMapping()


def shipped_mappings() -> list[str]:
    """The names of the mappings that come with emfwatch."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def shipped_text(name: str) -> str:
    """The TOML of one of `shipped_mappings`."""
    return (_SHIPPED / f"{name}.toml").read_text("utf-8")


def load_mapping(source: str | Path | None) -> FileMapping:
    """The mapping in a file, or the shipped one that a text `source` names. None gives `NO_MAPPING`."""
    if source is None:
        return NO_MAPPING
    path = _SHIPPED / f"{source}.toml" if source in shipped_mappings() else Path(source)
    if not path.exists():
        cause = Message("is neither a file nor a shipped mapping ({names})", names=", ".join(shipped_mappings()))
        raise BadFile(Fault(str(source), cause))
    read_head(path, limits.MAPPING_BYTES)
    return parse_mapping(read_text(path), str(source))


def parse_mapping(text: str, file: str = "the mapping") -> FileMapping:
    """The mapping that a TOML text gives. Raises `BadFile` with each fault, under the name `file`."""
    try:
        return FileMapping.model_validate(
            tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
        )
    except tomllib.TOMLDecodeError as error:
        raise BadFile(Fault(file, Message("is not valid TOML: {error}", error=str(error)))) from None
    except ValidationError as error:
        faults = []
        for problem in error.errors():
            key, cause = ".".join(map(str, problem["loc"])), str(problem.get("ctx", {}).get("error", problem["msg"]))
            if problem["type"] == "extra_forbidden":
                cause = Message("is not a key of a mapping{hint}", hint=suggestion(key, FileMapping.model_fields))
            faults.append(Fault(file, cause, key, mapping_key=key.partition(".")[0]))
        raise BadFile(*faults) from None
