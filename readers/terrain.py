"""Reads terrain from GeoTIFF files and SRTM tiles, as patches of elevations on a grid in WGS 84 degrees."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import Affine

from exposure.model.terrain import Patch
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.terrain_files.grids import Placement
from readers.terrain_files.tiles import Tile, tiles_in
from readers.terrain_files.voids import FILL_VALUES, RANGE_M, outliers, without_small_voids
from readers.terrain_files.voids import Elevations as Elevations
from readers.values import units
from readers.values.coordinates import WGS84, is_in_feet, require_real_shift

MAX_PIXELS = 60_000_000
# The one column that a mapping for terrain can speak of.
COLUMN = "ground_elevation_m"
_METRES = re.compile(r"m|met(re|er)s?", re.IGNORECASE)
_FEET = re.compile(r"(us[ _-]?(survey)?|international)?[ _-]?(ft|foot|feet)[ _-]?(us)?", re.IGNORECASE)
# Voids have a few values. With more than this many above the highest ground, the values are something else.
_MAX_VOID_VALUES = 16


def read_terrain(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> list[Patch]:
    """The patches of the tiles in these files, folders and archives, each named as its tile's file is.

    The mapping may give the tiles' `crs`, the unit of `ground_elevation_m`, and in `replace` the values that are voids.
    """
    mapping.check([COLUMN], "the terrain")
    patches: list[Patch] = []
    names = set()
    for tile in tiles_in(list(paths), report):
        if (path := tile.file.path).name in names:
            report.faults.append(Fault(str(path), Message("has the same name as another of the terrain files")))
        names.add(path.name)
        try:
            with warnings.catch_warnings(action="ignore"):
                patches += _TileReader(tile, mapping, report).patches()
        except BadFile as error:
            report.faults.extend(error.faults)
    report.raise_faults()
    return patches


class _TileReader:
    """Reads one tile. Each method raises `BadFile` with the cause."""

    def __init__(self, tile: Tile, mapping: FileMapping, report: Report) -> None:
        self.tile, self.mapping, self.report, self.file = tile, mapping, report, str(tile.file.path)

    def patches(self) -> list[Patch]:
        with self._open() as raster:
            if raster.count != 1:
                cause = Message(
                    "has {count} bands, so it is a picture and not a model of elevation", count=raster.count
                )
                raise self._refusal(cause)
            if raster.width * raster.height > MAX_PIXELS:
                cause = Message("has more than {limit:,} pixels, which is the limit; split it", limit=MAX_PIXELS)
                raise self._refusal(cause)
            is_srtm = raster.driver == "SRTMHGT"
            placement = Placement(
                WGS84 if is_srtm else self._system(raster), self._transform(raster), raster.shape, is_srtm
            )
            try:
                if not self.mapping.crs:
                    require_real_shift(placement.system)
                grid = placement.grid()
            except ValueError as error:
                raise self._refusal(str(error), "crs") from None
            # A tile that was made from NetCDF has its unit among its tags, which may hold any words.
            tagged = raster.tags(1).get("units", "")
            beside = self.tile.band_values()
            unit = beside.get("UnitType") or raster.units[0] or (tagged if _FEET.fullmatch(tagged) else "")
            factor = self._metres_per_unit(unit, placement.system)
            raw = raster.read(1, masked=True, out_dtype="float32").filled(np.nan)
            try:
                raw[raw == np.float32(beside.get("NoDataValue", "nan"))] = np.nan
                scale, offset = (
                    float(beside.get("Scale", raster.scales[0])),
                    float(beside.get("Offset", raster.offsets[0])),
                )
            except ValueError as error:
                raise self._refusal(Message("cannot be read: {error}", error=f"*.aux.xml: {error}")) from None
            elevations = (raw * scale + offset) * factor
            is_byte = raster.dtypes[0] == "uint8"
        self._mask_impossible(elevations, raw, factor)
        # SRTM has a value of its own for voids, and 0 for the sea.
        suspects = () if is_srtm else dict.fromkeys([*FILL_VALUES, *[255.0] * is_byte, *outliers(elevations, raw)])
        fill_values = [value for value in suspects if value not in self._replacements()]
        elevations = without_small_voids(elevations, raw, fill_values, grid.step_m, self._warn)
        return list(placement.patches(self.tile.file.path.name, elevations, grid))

    @contextmanager
    def _open(self) -> Iterator[Any]:
        # From memory and by a named driver, since some of GDAL's formats can point at further files or at the network.
        data = self.tile.file.read()
        driver, name = ("GTiff", "tile.tif") if data[:2] in (b"II", b"MM") else ("SRTMHGT", self.tile.file.path.name)
        try:
            with rasterio.MemoryFile(data or b" ", filename=name) as file, file.open(driver=driver) as raster:
                yield raster
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
            cause = Message("is neither a sound GeoTIFF nor an SRTM tile with a name such as N50E006.hgt")
            raise self._refusal(cause) from None

    def _system(self, raster: Any) -> str:
        """The coordinate system: the mapping's, or else the tile's own, or else that of its `.prj` file."""
        if system := self.mapping.crs or (raster.crs.to_wkt() if raster.crs else self.tile.prj_text()):
            return system
        cause = Message('names no coordinate system; give it a .prj file, or a mapping such as: crs = "EPSG:32635"')
        raise self._refusal(cause, "crs")

    def _transform(self, raster: Any) -> Affine:
        """Where the pixels lie: as the tile says, or else its world file."""
        if raster.transform.is_identity or raster.transform.is_degenerate:
            if world := self.tile.world_transform():
                return world
            raise self._refusal(Message("does not say where it lies; give it its .tfw file, beside it or in one zip"))
        try:
            world = self.tile.world_transform()
        except BadFile:
            world = None
        corners = (0, 0), raster.shape[::-1]
        if world and not all(math.dist(corner, ~raster.transform * (world * corner)) <= 1 for corner in corners):
            self._warn(Message("its world file puts it elsewhere; the place in the tile itself is taken"))
        return raster.transform

    def _metres_per_unit(self, unit: str, system: str) -> float:
        """The metres in one of the tile's units of height. `unit` is what the tile calls it, if anything."""
        own = 1.0 if _METRES.fullmatch(unit) else None
        if _FEET.fullmatch(unit):
            own = 1200 / 3937 if "us" in unit.lower() else 0.3048
        if stated := self.mapping.units.get(COLUMN):
            factor = units.conversions_for(COLUMN)[stated.lower()](1)
            if own and not math.isclose(own, factor, rel_tol=1e-4):
                cause = Message("has elevations in {unit!r}, but the mapping says {stated!r}", unit=unit, stated=stated)
                raise self._refusal(cause, "units")
            return own or factor
        if own is None and unit:
            cause = Message(
                'has elevations in {unit!r}; state their unit in a mapping, as: units.ground_elevation_m = "m"',
                unit=unit[:40],
            )
            raise self._refusal(cause, "units")
        if own is None and is_in_feet(system):
            cause = Message(
                "is on a grid in feet, and does not say whether its elevations are in feet or metres; "
                'state it in a mapping: units.ground_elevation_m = "ft", or "m"'
            )
            raise self._refusal(cause, "units")
        return own or 1.0

    def _replacements(self) -> dict[float, float]:
        """The values that the mapping replaces, and by what. An empty text is a void."""
        try:
            return {float(old): float(new or "nan") for old, new in self.mapping.replace.get(COLUMN, {}).items()}
        except ValueError:
            cause = Message('the mapping\'s [replace.ground_elevation_m] may have only numbers, and "" for a void')
            raise self._refusal(cause, "replace") from None

    def _mask_impossible(self, elevations: Elevations, raw: Elevations, factor: float) -> None:
        """Applies the mapping's replacements, and makes a void of a value such as −9999, declared or not."""
        for old, new in self._replacements().items():
            elevations[raw == old] = new * factor
        if len(np.unique(elevations[elevations > RANGE_M.high])) > _MAX_VOID_VALUES:
            cause = Message(
                "has many elevations over {high:g} m, so it is damaged or in another unit; "
                'state that in a mapping, as: units.ground_elevation_m = "ft"',
                high=RANGE_M.high,
            )
            raise self._refusal(cause, "units")
        elevations[(elevations < RANGE_M.low) | (elevations > RANGE_M.high)] = np.nan
        if np.isnan(elevations).all():
            raise self._refusal(
                Message("has no elevation from {low:g} to {high:g} m", low=RANGE_M.low, high=RANGE_M.high)
            )

    def _warn(self, cause: str) -> None:
        self.report.warnings.append(Fault(self.file, cause))

    def _refusal(self, cause: str, mapping_key: str = "") -> BadFile:
        return BadFile(
            Fault(self.file, cause, column=COLUMN if mapping_key == "units" else "", mapping_key=mapping_key)
        )
