"""The writers of an export's file formats. In each, users' text stays text and numbers keep every digit."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.errors import Refused
from readers.tabular.rejects import escape_formula

# One row's values, in the order of the columns, and its shape if it has one.
ExportRow = tuple[list[object], BaseGeometry | None]

# The formats in which each row has a geometry.
MAP_FORMATS = ("geojson", "gpkg", "kml")
# Excel's limits. The headings take one more row.
_MAX_SHEET_ROWS = 1_048_575
_MAX_CELL_LENGTH = 32_767
_TOO_LONG = "(too long for a cell; export as csv or gpkg)"
# Characters that XML cannot hold, even escaped.
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class ExportTable:
    """What is to be written: each column's name and type, and the rows, which can be read only once.

    With `has_outlines`, the formats that have no geometry get each shape as well-known text in a last column.
    """

    name: str
    columns: Mapping[str, type]
    rows: Iterable[ExportRow]
    has_outlines: bool

    def lines(self) -> Iterator[list[object]]:
        """The headings and then each row's values, for the formats that have no geometry."""
        yield [*self.columns, *(["wkt"] if self.has_outlines else [])]
        for values, shape in self.rows:
            yield [*values, shapely.to_wkt(shape, rounding_precision=7)] if self.has_outlines else values


class _AllDigits(float):
    """A float that keeps every digit in a workbook. XlsxWriter writes 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def _as_text(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _write_csv(path: Path, table: ExportTable) -> None:
    # Without the byte-order mark, Excel takes the text for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [escape_formula(value) if isinstance(value, str) else _as_text(value) for value in row]
            for row in table.lines()
        )


def _write_xlsx(path: Path, table: ExportTable) -> None:
    from xlsxwriter import Workbook

    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "tmpdir": path.parent, "use_zip64": True}
    with Workbook(path, options) as workbook:
        worksheet, bold = workbook.add_worksheet(table.name), workbook.add_format({"bold": True})
        worksheet.freeze_panes(1, 0)
        for index, name in enumerate(table.columns):
            worksheet.set_column(index, index, max(12, len(name) + 2))
        for number, values in enumerate(table.lines()):
            if number > _MAX_SHEET_ROWS:
                raise Refused(f"a sheet holds at most {_MAX_SHEET_ROWS:,} rows; export as csv or gpkg")
            for index, value in enumerate(values):
                if isinstance(value, str):
                    fitting = value if len(value) <= _MAX_CELL_LENGTH else _TOO_LONG
                    worksheet.write_string(number, index, fitting, None if number else bold)
                elif value is not None:
                    worksheet.write(number, index, _AllDigits(value) if isinstance(value, float) else value)


def _write_geojson(path: Path, table: ExportTable) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (values, shape) in enumerate(table.rows):
            geometry = None if shape is None else shapely.geometry.mapping(shapely.orient_polygons(shape))
            feature = {"type": "Feature", "properties": dict(zip(table.columns, values, strict=True))}
            line = json.dumps(feature | {"geometry": geometry}, ensure_ascii=False, default=str)
            file.write(f"{',' if number else ''}\n{line}")
        file.write("\n]}\n")


def _write_gpkg(path: Path, table: ExportTable) -> None:
    from pyogrio.raw import write

    rows = list(table.rows)
    dtypes: dict[type, str | type] = {float: "float64", int: "int32", bool: "bool", date: "datetime64[D]", str: object}
    fields, masks = [], []
    for index, column_type in enumerate(table.columns.values()):
        cells = [values[index] for values, _ in rows]
        blank = None if column_type in (str, date) else 0
        fields.append(np.array([blank if cell is None else cell for cell in cells], dtype=dtypes[column_type]))
        masks.append(np.array([cell is None for cell in cells], dtype=bool))
    shapes = np.array([shape for _, shape in rows], dtype=object)
    geometry_types = {shape.geom_type for shape in shapes if shape is not None}
    write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(table.columns),
        field_mask=masks,
        layer=table.name,
        driver="GPKG",
        geometry_type=geometry_types.pop() if len(geometry_types) == 1 else "Unknown",
        crs="EPSG:4326",
        promote_to_multi=False,
    )


def _write_kml(path: Path, table: ExportTable) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
        file.write(
            f'<name>{table.name}</name>\n<Style id="area"><PolyStyle><color>600000ff</color></PolyStyle></Style>\n'
        )
        for values, shape in table.rows:
            texts = {
                name: _NOT_XML.sub("\ufffd", _as_text(value)) for name, value in zip(table.columns, values, strict=True)
            }
            placemark = Element("Placemark")
            SubElement(placemark, "name").text = " ".join(
                texts[name] for name in ("site", "antenna", "building", "kind") if name in texts
            )
            SubElement(placemark, "styleUrl").text = "#area"
            data = SubElement(placemark, "ExtendedData")
            for name, text in texts.items():
                # An empty name is written too, or the placemark's label would be read back as one.
                if text or name == "name":
                    SubElement(SubElement(data, "Data", name=name), "value").text = text
            if shape is not None:
                _add_kml_geometry(placemark, shapely.orient_polygons(shape))
            file.write(tostring(placemark, encoding="unicode") + "\n")
        file.write("</Document></kml>\n")


def _add_kml_geometry(parent: Element, shape: BaseGeometry) -> None:
    """Adds the KML elements of a point, a ring, a polygon or a multipolygon to `parent`."""
    if isinstance(shape, shapely.MultiPolygon):
        group = SubElement(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_kml_geometry(group, part)
    elif isinstance(shape, shapely.Polygon):
        polygon = SubElement(parent, "Polygon")
        for number, ring in enumerate([shape.exterior, *shape.interiors]):
            _add_kml_geometry(SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs"), ring)
    else:
        corners = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(shape).tolist())
        SubElement(SubElement(parent, shape.geom_type), "coordinates").text = corners


# Each format's writer, by the ending of its files.
WRITERS: dict[str, Callable[[Path, ExportTable], None]] = {
    "csv": _write_csv,
    "xlsx": _write_xlsx,
    "geojson": _write_geojson,
    "gpkg": _write_gpkg,
    "kml": _write_kml,
}
