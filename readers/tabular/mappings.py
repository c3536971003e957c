"""A mapping: what a file does not say about itself."""

import tomllib
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from exposure.model.errors import suggestion
from readers.files import limits
from readers.files.encoding import head, read_text
from readers.files.errors import BadFile, Fault
from readers.values import units
from readers.values.numbers import Exact

_SHIPPED = Path(__file__).with_name("maps")
Cell = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, int | float | date) else v)]


class FileMapping(BaseModel):
    """The keys of each table are our column names. docs/mappings.md describes the rest."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: dict[str, str] = {}
    defaults: dict[str, Cell] = {}
    units: dict[str, str] = {}
    replace: dict[str, dict[str, Cell]] = {}
    ignore: tuple[str, ...] = ()
    crs: str | None = None
    tilt: Literal["down", "up", "absolute"] = "down"
    heights: Literal["ground", "sea"] = "ground"
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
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
        from readers.values.coordinates import system_named

        return system_named(name)

    def default(self, name: str) -> str | None:
        return Exact(self.defaults[name]) if name in self.defaults else None

    def check(self, names: Collection[str], file: str) -> None:
        """Refuses a column or a unit that this kind of file cannot have."""
        causes = [
            f"[{table}] has {name!r}, which is not one of our columns{suggestion(name, names)}"
            for table in ("columns", "defaults", "units", "replace")
            for name in getattr(self, table)
            if name not in names
        ] or [
            f"[units] has {name} in {unit!r}; its units are: {units.names(name)}"
            for name, unit in self.units.items()
            if unit.lower() not in units.of(name)
        ]
        if causes:
            raise BadFile(*(Fault(f"the mapping for {file}", cause) for cause in causes))


NO_MAPPING = FileMapping()


def shipped_mappings() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_mapping(source: str | Path | None) -> FileMapping:
    """A file; or, given as text, the name of a shipped mapping."""
    if source is None:
        return NO_MAPPING
    path = _SHIPPED / f"{source}.toml" if source in shipped_mappings() else Path(source)
    if not path.exists():
        raise BadFile(Fault(str(source), f"is neither a file nor a shipped mapping ({', '.join(shipped_mappings())})"))
    head(path, limits.MAPPING_BYTES)
    return parse_mapping(read_text(path), str(source))


def parse_mapping(text: str, file: str = "the mapping") -> FileMapping:
    try:
        return FileMapping.model_validate(
            tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
        )
    except tomllib.TOMLDecodeError as error:
        raise BadFile(Fault(file, f"is not valid TOML: {error}")) from None
    except ValidationError as error:
        faults = []
        for found in error.errors():
            key, cause = ".".join(map(str, found["loc"])), found["msg"].removeprefix("Value error, ")
            if found["type"] == "extra_forbidden":
                cause = f"is not a key of a mapping{suggestion(key, FileMapping.model_fields)}"
            faults.append(Fault(file, cause, key))
        raise BadFile(*faults) from None
