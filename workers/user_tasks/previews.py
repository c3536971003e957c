"""Gathers what a dry run draws: its records on a map, and its patterns. It is stored as JSON in `task.preview`.

It holds only what is in the upload, and stays small however large that is.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.antennas.patterns import Cut, Pattern
from exposure.assessment.points import Point
from exposure.model.records import Antenna, Building
from exposure.model.terrain import Patch
from readers.files.errors import Reject
from registry_schema.importing.skipped_rows import position_of
from registry_schema.models.base import Json

MAX_SHAPES = 2000
MAX_BAD_SHAPES = 500
MAX_PATTERNS = 24
_MAX_VERTICES = 60_000
_MAX_ANGLES = 360
# About a decimetre.
_FINEST_DEG = 1e-6


@dataclass(frozen=True)
class Shape:
    """One record as a GeoJSON geometry. Of a sector antenna, `azimuth_deg` is its aim."""

    name: str
    geometry: Json
    is_bad: bool
    height_m: float | None
    azimuth_deg: float | None


@dataclass(frozen=True)
class PatternCuts:
    """A pattern's two cuts, each as pairs of an angle in degrees and a loss in dB."""

    name: str
    gain_dbi: float | None
    horizontal: list[tuple[float, float]]
    vertical: list[tuple[float, float]]


@dataclass(frozen=True)
class Preview:
    """Some or all of an upload's `shape_count` records with a place, and of its `pattern_count` patterns.

    `bounds` are those of the shapes: west, south, east and north.
    """

    shapes: list[Shape]
    shape_count: int
    bounds: tuple[float, float, float, float] | None
    patterns: list[PatternCuts]
    pattern_count: int


@dataclass(slots=True)
class _Placed:
    """A record at a longitude and a latitude. One with no `outline` is a point."""

    name: str
    x: float
    y: float
    outline: BaseGeometry | None = None
    height_m: float | None = None
    azimuth_deg: float | None = None


@dataclass
class _Sample:
    """At most `limit` records: all while they fit, and then one in each cell of a grid that grows coarser as needed.

    Unlike the first rows or a random choice, this keeps a stray record that lies far from the rest.
    """

    limit: int
    count: int = 0
    cell_deg: float = 0
    kept: dict[object, _Placed] = field(default_factory=dict)

    def add(self, placed: _Placed) -> None:
        self.count += 1
        self.kept.setdefault(self._cell_of(placed) if self.cell_deg else self.count, placed)
        while len(self.kept) > self.limit:
            self.cell_deg = 2 * self.cell_deg or _FINEST_DEG
            self.kept = {self._cell_of(each): each for each in self.kept.values()}

    def _cell_of(self, placed: _Placed) -> tuple[float, float]:
        return placed.x // self.cell_deg, placed.y // self.cell_deg


class PreviewBuilder:
    """Takes each record as `Report.preview` is given it, and then gives the `Preview`."""

    def __init__(self) -> None:
        self._samples = {"sound": _Sample(MAX_SHAPES), "bad": _Sample(MAX_BAD_SHAPES)}
        self._terrain: dict[str, BaseGeometry] = {}
        self._patterns: list[Pattern] = []

    def add(self, name: str, record: object) -> None:
        """Takes an antenna with its site's code, or any other record with its own name."""
        if isinstance(record, Antenna):
            place = record.longitude, record.latitude
            placed = _Placed(f"{name} / {record.code}", *place, None, record.height_m, record.azimuth_deg)
            self._samples["sound"].add(placed)
        elif isinstance(record, Point):
            self._samples["sound"].add(_Placed(name, record.longitude, record.latitude, None, record.height_m))
        elif isinstance(record, Building):
            self._add_outline("sound", name, record.footprint, record.stated_height_m)
        elif isinstance(record, BaseGeometry):
            self._add_outline("sound", name, record)
        elif isinstance(record, Patch):
            box = shapely.box(*record.bounds)
            self._terrain[name] = shapely.GeometryCollection([self._terrain.get(name, box), box]).envelope
        elif isinstance(record, Pattern):
            self._patterns.append(record)
        else:
            from readers.buildings import SkippedBuilding

            if isinstance(record, SkippedBuilding) and record.is_placed:
                self._add_outline("bad", name, record.shape)

    def finish(self, rejects: Iterable[Reject]) -> Preview:
        """The preview of all that was added, and of the bad rows that have a position."""
        for name, extent in self._terrain.items():
            self._add_outline("sound", name, extent)
        for reject in rejects:
            # Coordinates that could not be transformed are still in the file's own system.
            if (position := position_of(reject)) and abs(position[0]) <= 90 and abs(position[1]) <= 180:
                name = " / ".join(str(reject.values[key]) for key in ("site", "antenna") if key in reject.values)
                self._samples["bad"].add(_Placed(name or f"#{reject.number}", position[1], position[0]))
        kept = [(each, group == "bad") for group, sample in self._samples.items() for each in sample.kept.values()]
        geometries = _simplified([each.outline or shapely.Point(each.x, each.y) for each, _ in kept])
        shapes = [
            Shape(each.name, shapely.geometry.mapping(geometry), is_bad, each.height_m, each.azimuth_deg)
            for (each, is_bad), geometry in zip(kept, geometries, strict=True)
        ]
        patterns = [
            PatternCuts(pattern.name, pattern.gain_dbi, _pairs(pattern.horizontal), _pairs(pattern.vertical))
            for pattern in self._patterns[:MAX_PATTERNS]
        ]
        bounds = tuple(shapely.total_bounds(geometries).tolist()) if geometries else None
        count = sum(sample.count for sample in self._samples.values())
        return Preview(shapes, count, bounds, patterns, len(self._patterns))

    def _add_outline(
        self, group: Literal["sound", "bad"], name: str, outline: BaseGeometry, height_m: float | None = None
    ) -> None:
        if not outline.is_empty:
            west, south, _, _ = outline.bounds
            self._samples[group].add(_Placed(name, west, south, outline, height_m))


def _simplified(geometries: list[BaseGeometry]) -> list[BaseGeometry]:
    """The geometries with their coordinates rounded, and with no more vertices in all than a browser draws quickly."""
    simple, tolerance_deg = np.array(geometries, dtype=object), _FINEST_DEG
    while shapely.get_num_coordinates(simple).sum() > _MAX_VERTICES:
        tolerance_deg *= 4
        # Islands and holes of less than the tolerance go. What would vanish altogether is drawn as its box.
        simple = shapely.simplify(simple, tolerance_deg, preserve_topology=False)
        simple = np.where(shapely.is_empty(simple), shapely.envelope(geometries), simple)
    return list(shapely.transform(simple, lambda xy: xy.round(6)))


def _pairs(cut: Cut) -> list[tuple[float, float]]:
    """A cut at each whole degree, and at some of its own angles, among them that of its peak."""
    own = cut.angles_deg[:: math.ceil(len(cut.angles_deg) / _MAX_ANGLES)]
    angles_deg = np.union1d(np.arange(360.0), [*own, cut.angles_deg[np.argmin(cut.losses_db)]])
    return list(zip(angles_deg.round(2).tolist(), cut.loss_db(angles_deg).round(2).tolist(), strict=True))
