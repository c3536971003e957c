"""What every reader of a map format fills in: the features of one layer, in the file's own coordinate system."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from readers.files import limits
from readers.files.accounts import TableAccount
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.tabular.mappings import FileMapping
from readers.values.coordinates import WGS84

# "openstreetmap" is its own data, which holds things of every kind, and not a layer that was made from it.
Origin = Literal["layer", "openstreetmap", "city_model"]
# The property in which a reader gives the height that a feature is drawn with.
DRAWN_HEIGHT = "drawn height"
# What Python raises where a document has not the structure that its format asks for.
MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError)

# GDAL keeps the tags that have no column of their own in one of these, as "key"=>"value" or as JSON.
_PACKED_TAGS = ("other_tags", "all_tags")
_PACKED_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
# A feature with more properties than this keeps only those that have a value.
_MANY_PROPERTIES = 30
_MAX_SHARED_TEXTS = 100_000


@dataclass
class Features:
    """The features read so far. `file` names the file in faults. A shape that is text says why there is none."""

    file: str
    mapping: FileMapping
    report: Report
    properties: list[dict[str, Any]] = field(default_factory=list)
    shapes: list[BaseGeometry | str] = field(default_factory=list)
    system: str | None = WGS84
    origin: Origin = "layer"
    # The name of the layer, or of the archive's member.
    sheet: str | None = None
    # The number of things that the reader has left out, as being of another kind.
    passed_over: int = 0
    _keys: dict[str, str] = field(default_factory=dict)
    _texts: dict[str, str] = field(default_factory=dict)

    def add(self, properties: Mapping[str, Any], shape: BaseGeometry | str) -> None:
        """Adds a feature. Raises ValueError once there are too many."""
        require_within_limit(len(self.shapes) + 1)
        for key in _PACKED_TAGS:
            if isinstance(packed := properties.get(key), str) and (tags := _unpacked(packed)):
                own = {name: value for name, value in properties.items() if value is not None or name not in tags}
                properties = tags | own | {key: None}
        self.properties.append(self.compact(properties))
        self.shapes.append(shape)
        if len(self.shapes) % 10_000 == 0:
            self.report.progress(f"reading {Path(self.file).name}", len(self.shapes))

    def compact(self, properties: Mapping[str, Any]) -> dict[str, Any]:
        """The properties in little memory: a city repeats the same few keys and words, so they are kept once."""
        if len(self._texts) > _MAX_SHARED_TEXTS:
            self._texts.clear()
        keys, texts, is_sparse = self._keys, self._texts, len(properties) > _MANY_PROPERTIES
        return {
            keys.setdefault(key, key): texts.setdefault(value, value) if isinstance(value, str) else value
            for key, value in properties.items()
            if value is not None or not is_sparse or key not in keys
        }

    def warn(self, cause: Message, mapping_key: str = "") -> None:
        """Adds a warning about the whole file to the report."""
        self.report.warnings.append(Fault(self.file, cause, mapping_key=mapping_key))

    def choose_layer(self, names: Sequence[str]) -> str:
        """The only layer, or the one that the mapping leaves. The others are accounted for in the report."""
        wanted = [name for name in names if len(names) == 1 or not self.mapping.leaves_out(name)]
        if len(wanted) != 1:
            self.report.tables += [TableAccount(self.file, name, "refused") for name in names]
            cause = Message("has the layers {names}; set `sheet` to one in a mapping", names=", ".join(names))
            raise BadFile(Fault(self.file, cause, mapping_key="sheet"))
        self.report.tables += [TableAccount(self.file, name, "ignored") for name in names if name not in wanted]
        self.sheet = wanted[0]
        return wanted[0]


def require_within_limit(count: int) -> None:
    """Raises ValueError if a layer has too many features."""
    if count > limits.ROWS:
        raise ValueError(Message("has more than {limit:,} features, which is the limit; split it", limit=limits.ROWS))


def _unpacked(text: str) -> dict[str, Any]:
    if text.startswith("{"):
        with suppress(ValueError, RecursionError):
            return dict(json.loads(text))
    return {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PACKED_PAIR.findall(text)}
