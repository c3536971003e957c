"""Finds the tiles among users' files, each with the world file, the `.prj` and the `.aux.xml` that go with it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from rasterio.transform import Affine

from readers.files import limits
from readers.files.bundles import Member, members
from readers.files.encoding import decode
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import require_size

_TILE_ENDINGS = (".tif", ".tiff", ".gtif", ".geotiff", ".hgt")
_WORLD_ENDINGS = (".tfw", ".tifw", ".tiffw", ".wld")
_SIDECAR_ENDINGS = (*_WORLD_ENDINGS, ".prj", ".xml")
_AUX_ENDING = ".aux.xml"


@dataclass(frozen=True)
class Tile:
    """A tile's file, and the files of its name that may place it."""

    file: Member
    sidecars: Sequence[Member]

    def world_transform(self) -> Affine | None:
        """From the corners of pixels to the map, by the world file; None if there is none. Raises `BadFile`."""
        if (file := self._sidecar(_WORLD_ENDINGS)) is None:
            return None
        try:
            a, d, b, e, x, y = (float(word.replace(",", ".")) for word in _text_of(file).split())
        except ValueError:
            a = d = b = e = x = y = math.nan
        if not (math.isfinite(x + y) and 0 < abs(a * e - b * d) < math.inf):
            raise BadFile(Fault(str(file.path), Message("is not a world file: six numbers, one on each line")))
        # A world file gives the centre of the first pixel.
        return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)

    def prj_text(self) -> str | None:
        """The coordinate system in the `.prj` file, if there is one."""
        file = self._sidecar((".prj",))
        return _text_of(file).strip() if file else None

    def band_values(self) -> dict[str, str]:
        """The band's `Scale`, `Offset`, `NoDataValue` and `UnitType`, as far as GDAL's `.aux.xml` file states them."""
        texts = (_text_of(file) for file in self.sidecars if file.path.name.lower().endswith(_AUX_ENDING))
        return dict(re.findall(r"<(Scale|Offset|NoDataValue|UnitType)\b[^>]{0,99}>\s*([^<]*?)\s*</", next(texts, "")))

    def _sidecar(self, endings: Sequence[str]) -> Member | None:
        return next((file for file in self.sidecars if file.path.suffix.lower() in endings), None)


def tiles_in(paths: Sequence[Path], report: Report) -> Iterator[Tile]:
    """The tiles in these files, folders and archives. Any other file in the last two gets a warning."""
    named = {_key(path) for path in paths if path.suffix.lower() not in _SIDECAR_ENDINGS}
    for path in paths:
        # A shell's `*` gives the sidecars too.
        if path.suffix.lower() in _SIDECAR_ENDINGS and _key(path) in named:
            continue
        files = list(members([path], report))
        tiles = [file for file in files if file.is_named or file.path.suffix.lower() in _TILE_ENDINGS]
        if files and files[0].is_named:
            files += members([other for other in path.parent.iterdir() if _is_sidecar(other, path)], report)
        elif not tiles and not report.faults:
            report.faults.append(Fault(str(path), Message("holds no GeoTIFF or SRTM tile")))
        sidecars: dict[PurePath, list[Member]] = {_key(tile.path): [] for tile in tiles}
        for file in files:
            if file.path.suffix.lower() in _SIDECAR_ENDINGS and _key(file.path) in sidecars:
                sidecars[_key(file.path)].append(file)
            elif not file.is_named and file.path.suffix.lower() not in _TILE_ENDINGS:
                report.warnings.append(Fault(str(file.path), Message("is no part of a tile, and is passed over")))
        yield from (Tile(tile, sidecars[_key(tile.path)]) for tile in tiles)


def _key(path: PurePath) -> PurePath:
    """What a tile's path has in common with those of its sidecars."""
    return path.parent / PurePath(path.name.lower().removesuffix(_AUX_ENDING)).stem


def _is_sidecar(path: Path, tile: Path) -> bool:
    return path.suffix.lower() in _SIDECAR_ENDINGS and _key(path) == _key(tile)


def _text_of(file: Member) -> str:
    require_size(str(file.path), file.size, limits.MAPPING_BYTES)
    return decode(file.read(), str(file.path), fallback="latin-1").replace("\x1a", "")
