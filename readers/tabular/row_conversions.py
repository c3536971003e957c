"""Conversions that need two cells of a row, such as a position in another coordinate system."""

import math
from collections.abc import Mapping
from typing import Any

from exposure.model.value_ranges import ValueRange
from readers.files.messages import Message
from readers.tabular.columns import RowConversion
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping
from readers.values.parsers import Number, Parser, range_text

UNBOUNDED = ValueRange(-math.inf, math.inf)


def conversions_for(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping
) -> tuple[Mapping[str, Parser], list[RowConversion]]:
    """The parsers to use, and the conversions that the mapping calls for.

    A value that depends on two cells is parsed without bounds, and checked once its conversion has worked it out.
    """
    loosened, conversions = dict(parsers), []
    if mapping.crs and not layout.grid.is_map and "latitude" in parsers:
        from readers.tabular.positions import reprojection

        loosened |= {"latitude": Number(UNBOUNDED), "longitude": Number(UNBOUNDED)}
        conversions.append(reprojection(mapping.crs))
    if mapping.heights == "sea" and isinstance(height := parsers.get("height_m"), Number):
        loosened["height_m"] = Number(UNBOUNDED)
        conversions.append(_height_above_ground(height.value_range))
    return loosened, conversions


def _height_above_ground(value_range: ValueRange) -> RowConversion:
    """The conversion of a row's height from above sea level to above the ground."""

    def convert(values: dict[str, Any]) -> tuple[str, str] | None:
        if "height_m" not in values:
            return None
        if values.get("height_from") == "roof":
            return "height_from", Message("is roof, but the mapping says that heights are above sea level")
        if "ground_elevation_m" not in values:
            return "ground_elevation_m", Message("is required where heights are above sea level")
        values["height_m"] = height = round(values["height_m"] - values["ground_elevation_m"], 6)
        if height not in value_range:
            allowed = range_text(value_range)
            return "height_m", Message(
                "is {height:g} m above the ground: it must be {range}", height=height, range=allowed
            )
        return None

    return convert
