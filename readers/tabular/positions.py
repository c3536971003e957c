"""Turns the coordinates of a table's rows, in the system that a mapping names, into WGS 84 degrees."""

from functools import lru_cache
from typing import Any

from readers.tabular.columns import RowConversion
from readers.values.coordinates import transformer_to_wgs84


def reprojection(system: str) -> RowConversion:
    """The conversion of a row's coordinates from this system to WGS 84 degrees."""
    transform = lru_cache(maxsize=1024)(transformer_to_wgs84(system).transform)

    def convert(values: dict[str, Any]) -> tuple[str, str] | None:
        east, north = values.pop("longitude", None), values.pop("latitude", None)
        if east is None or north is None:
            return "longitude" if east is None else "latitude", "is required"
        longitude, latitude = transform(east, north)
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            return "latitude", f"{east:g}, {north:g} is no place on Earth in {system}"
        values |= {"longitude": round(longitude, 9), "latitude": round(latitude, 9)}
        return None

    return convert
