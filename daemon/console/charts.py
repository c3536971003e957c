"""Results arranged for the templates: the geometry of charts, and the order of a forecast's rows."""

from collections.abc import Sequence

import contourpy
import numpy as np

from registry_schema.models.base import Json

WIDTH, HEIGHT = 560, 260
LEFT, RIGHT, TOP, BOTTOM = 50, 548, 14, 230
# The lower edge of each band of the quotient after the first. The maps and the style sheet have the same bands.
BANDS = (0.1, 0.5, 0.8, 1.0)


def band_of(quotient: float) -> int:
    return sum(quotient >= edge for edge in BANDS[:-1]) + (quotient > 1)


def most_affected(buildings: Sequence[Json]) -> list[Json]:
    """Those that cross the limit, and then by how far the quotient moves."""

    def shift(row: Json) -> float:
        before, after = (row[side]["quotient"] if row[side] else 0 for side in ("before", "after"))
        return abs(float(after - before))

    return sorted(buildings, key=lambda row: (row["crossing"] is None, -shift(row)))


def trend(days: Sequence[Json]) -> list[tuple[float, float]]:
    """A single day stands at the right, where today always is."""
    places = np.linspace(RIGHT, LEFT, len(days))[::-1]
    return [
        (round(float(x), 1), round(BOTTOM - (BOTTOM - TOP) * day["compliant"] / day["sites"], 1))
        for x, day in zip(places, days, strict=True)
    ]


def section(found: Json) -> Json:
    from matplotlib.ticker import MaxNLocator

    distances, heights = found["distances_m"], found["heights_m"]

    def x(distance_m: float) -> float:
        return round(float(np.interp(distance_m, (distances[0], distances[-1]), (LEFT, RIGHT))), 1)

    def y(height_m: float) -> float:
        return round(float(np.interp(height_m, (0, heights[-1]), (BOTTOM, TOP))), 1)

    def path(line: Sequence[Sequence[float]]) -> str:
        return "M" + "L".join(f"{x(distance)},{y(height)}" for distance, height in line)

    def ticks(low: float, high: float) -> list[float]:
        locator = MaxNLocator(7, steps=[1, 2, 5, 10])
        return [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]

    contours = contourpy.contour_generator(distances, heights, np.log(np.maximum(found["quotients"], 1e-12)))
    bands = []
    for edge in BANDS:
        outlines, offsets = contours.filled(float(np.log(edge)), np.inf)[:2]
        rings = (
            ring
            for points, starts in zip(outlines, offsets, strict=True)
            for ring in np.split(np.asarray(points), np.asarray(starts)[1:-1])
        )
        bands.append("".join(path(ring.tolist()) + "Z" for ring in rings))
    return {
        "bands": bands,
        "limit": "".join(path(line) for line in found["isolines"]),
        "buildings": [
            cut | {"x": x(cut["from_m"]), "y": y(cut["height_m"]), "width": round(x(cut["to_m"]) - x(cut["from_m"]), 1)}
            for cut in found["buildings"]
        ],
        "antenna": (x(0), y(found["antenna_height_m"])),
        "across": [(x(tick), tick) for tick in ticks(distances[0], distances[-1])],
        "up": [(y(tick), tick) for tick in ticks(0, heights[-1])],
    }
