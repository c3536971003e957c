"""The formats of an export. In each, users' text stays text and numbers keep every digit."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.errors import Refused
from readers.tabular.rejects import escape_formula

Record = tuple[list[Any], BaseGeometry | None]

MAP_FORMATS = ("geojson", "gpkg", "kml")
_SHEET_ROWS, _CELL_LENGTH = 1_048_575, 32_767
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Sheet:
    """With `has_outlines`, a table gets each shape as well-known text in a last column."""

    name: str
    columns: Mapping[str, type]
    records: Iterable[Record]
    has_outlines: bool

    def table(self) -> Iterator[list[Any]]:
        yield [*self.columns, *(["wkt"] if self.has_outlines else [])]
        for values, shape in self.records:
            yield [*values, shapely.to_wkt(shape, rounding_precision=7)] if self.has_outlines else values


class _AllDigits(float):
    """XlsxWriter formats a number with 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def _text(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _csv(path: Path, sheet: Sheet) -> None:
    # Without the mark, Excel takes the text for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [escape_formula(v) if isinstance(v, str) else _text(v) for v in row] for row in sheet.table()
        )


def _xlsx(path: Path, sheet: Sheet) -> None:
    from xlsxwriter import Workbook

    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "tmpdir": path.parent, "use_zip64": True}
    with Workbook(path, options) as book:
        page, bold = book.add_worksheet(sheet.name), book.add_format({"bold": True})
        page.freeze_panes(1, 0)
        for index, name in enumerate(sheet.columns):
            page.set_column(index, index, max(12, len(name) + 2))
        for number, values in enumerate(sheet.table()):
            if number > _SHEET_ROWS:
                raise Refused(f"a sheet holds at most {_SHEET_ROWS:,} rows; export as csv or gpkg")
            for index, value in enumerate(values):
                if isinstance(value, str):
                    fitting = value if len(value) <= _CELL_LENGTH else "(too long for a cell; export as csv or gpkg)"
                    page.write_string(number, index, fitting, None if number else bold)
                elif value is not None:
                    page.write(number, index, _AllDigits(value) if isinstance(value, float) else value)


def _geojson(path: Path, sheet: Sheet) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (values, shape) in enumerate(sheet.records):
            geometry = None if shape is None else shapely.geometry.mapping(shapely.orient_polygons(shape))
            feature = {"type": "Feature", "properties": dict(zip(sheet.columns, values, strict=True))}
            line = json.dumps(feature | {"geometry": geometry}, ensure_ascii=False, default=str)
            file.write(f"{',' if number else ''}\n{line}")
        file.write("\n]}\n")


def _gpkg(path: Path, sheet: Sheet) -> None:
    from pyogrio.raw import write

    records = list(sheet.records)
    dtypes: dict[type, Any] = {float: "float64", int: "int32", bool: "bool", date: "datetime64[D]", str: object}
    fields, masks = [], []
    for index, of_type in enumerate(sheet.columns.values()):
        cells = [values[index] for values, _ in records]
        blank = None if of_type in (str, date) else 0
        fields.append(np.array([blank if cell is None else cell for cell in cells], dtype=dtypes[of_type]))
        masks.append(np.array([cell is None for cell in cells], dtype=bool))
    shapes = np.array([shape for _, shape in records], dtype=object)
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(sheet.columns),
        field_mask=masks,
        layer=sheet.name,
        driver="GPKG",
        geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
        crs="EPSG:4326",
        promote_to_multi=False,
    )


def _kml(path: Path, sheet: Sheet) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
        file.write(
            f'<name>{sheet.name}</name>\n<Style id="area"><PolyStyle><color>600000ff</color></PolyStyle></Style>\n'
        )
        for values, shape in sheet.records:
            texts = {name: _NOT_XML.sub("\ufffd", _text(v)) for name, v in zip(sheet.columns, values, strict=True)}
            mark = Element("Placemark")
            SubElement(mark, "name").text = " ".join(
                texts[n] for n in ("site", "antenna", "building", "kind") if n in texts
            )
            SubElement(mark, "styleUrl").text = "#area"
            data = SubElement(mark, "ExtendedData")
            for name, text in texts.items():
                # An empty name is written too, or the placemark's label would be read back as one.
                if text or name == "name":
                    SubElement(SubElement(data, "Data", name=name), "value").text = text
            if shape is not None:
                _draw(mark, shapely.orient_polygons(shape))
            file.write(tostring(mark, encoding="unicode") + "\n")
        file.write("</Document></kml>\n")


def _draw(parent: Element, shape: BaseGeometry) -> None:
    if isinstance(shape, shapely.MultiPolygon):
        group = SubElement(parent, "MultiGeometry")
        for part in shape.geoms:
            _draw(group, part)
    elif isinstance(shape, shapely.Polygon):
        polygon = SubElement(parent, "Polygon")
        for number, ring in enumerate([shape.exterior, *shape.interiors]):
            _draw(SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs"), ring)
    else:
        corners = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(shape).tolist())
        SubElement(SubElement(parent, shape.geom_type), "coordinates").text = corners


WRITERS: dict[str, Callable[[Path, Sheet], None]] = {
    "csv": _csv,
    "xlsx": _xlsx,
    "geojson": _geojson,
    "gpkg": _gpkg,
    "kml": _kml,
}
