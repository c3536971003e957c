"""Unpacks the map in a zip archive, or in a file compressed by gzip or bzip2, under names of our own."""

import shutil
import zlib
from pathlib import Path, PurePosixPath

from readers.files import archives, limits
from readers.files.accounts import TableAccount
from readers.files.messages import Message
from readers.files.size_checks import read_head, require_size
from readers.tabular.map_formats.detection import map_members, open_compressed
from readers.tabular.map_formats.features import Features
from readers.tabular.map_formats.gdal_layers import SIDECARS
from readers.tabular.mappings import FileMapping

_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".zip")


def unpacked(path: Path, folder: Path, features: Features) -> Path:
    """The path of the map: the file itself, or what it has been unpacked to in `folder`."""
    if read_head(path, limits.UNPACKED_BYTES).startswith(archives.MAGIC):
        return _unzipped(path, folder, features)
    if (source := open_compressed(path)) is None:
        return path
    try:
        with source, (folder / "layer").open("wb") as target:
            while block := source.read(2**20):
                target.write(block)
                require_size(features.file, target.tell(), limits.UNPACKED_BYTES, Message("unpacks to"))
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(Message("cannot be read: {error}", error=str(error))) from None
    return folder / "layer"


def _unzipped(path: Path, folder: Path, features: Features) -> Path:
    with archives.open_archive(path) as archive:
        members = archives.visible_members(archive)
        # A damaged map is still known by its name, so that the fault is told of it and not of the archive.
        maps = map_members(archive) or [
            name for name in members if name.suffix.lower() in (".json", ".geojson", ".kml")
        ]
        if not maps:
            raise ValueError(Message("is an archive that holds no map"))
        layers = _by_layer_name(maps, features.mapping)
        chosen = layers[features.choose_layer(list(layers))]
        for name, entry in members.items():
            ending = name.suffix.lower()
            if name == chosen or (name.with_suffix("") == chosen.with_suffix("") and ending in SIDECARS):
                target = folder / ("layer" if name == chosen else f"layer{ending}")
                with archive.open(entry) as source, target.open("wb") as file:
                    shutil.copyfileobj(source, file)
            elif ending in _TABLE_ENDINGS and name not in maps and not features.mapping.leaves_out(str(name)):
                features.report.tables.append(TableAccount(features.file, str(name), "notes"))
                features.warn(Message("holds {name} beside its map, and only the map is read", name=str(name)))
    return folder / "layer"


def _by_layer_name(maps: list[PurePosixPath], mapping: FileMapping) -> dict[str, PurePosixPath]:
    """Each map by its path in the archive, or by its bare name if the mapping uses that and no other map has it."""
    names = {name: str(name) for name in maps}
    for short in filter(None, (mapping.sheet, *mapping.sheets, *mapping.ignore_sheets)):
        if len(fitting := [name for name in maps if short in (name.name, name.stem)]) == 1:
            names[fitting[0]] = short
    return {label: name for name, label in names.items()}
