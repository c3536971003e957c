"""The geometry of the console's SVG charts. Positions are in the units of the view box, with y growing downwards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import contourpy
import numpy as np

from daemon.services.accuracy import PlotCell
from daemon.services.models import Day
from exposure.reporting.vertical_sections import SectionBuilding, VerticalSection

# The view box, and the edges of the plot inside it.
WIDTH, HEIGHT = 560, 260
LEFT, RIGHT, TOP, BOTTOM = 50, 548, 14, 230
# The side of a square chart's view box, and the left, right, top and bottom edges of its plot.
SQUARE, SQUARE_EDGES = 400, (66, 386, 32, 352)
# The lower edge of each band of the quotient after the first. The maps and the style sheet have the same bands.
BANDS = (0.1, 0.5, 0.8, 1.0)


@dataclass(frozen=True)
class BuildingBox(SectionBuilding):
    """A building in a section, with the top left corner and the width of its rectangle."""

    x: float
    y: float
    width: float


@dataclass(frozen=True)
class SectionChart:
    """A vertical section, ready to draw.

    `bands` has an SVG path for the area at or over each of `BANDS`, and `limit` the path of the limit's isolines.
    A tick is its position and its value in metres.
    """

    bands: list[str]
    limit: str
    buildings: list[BuildingBox]
    antenna: tuple[float, float]
    x_ticks: list[tuple[float, float]]
    y_ticks: list[tuple[float, float]]
    # The path of the edges of the site's zone, if that is only a part of the excess.
    zone: str = ""


@dataclass(frozen=True)
class Decade:
    """A power of ten, with its position on each axis."""

    value: float
    x: float
    y: float
    is_labelled: bool


@dataclass(frozen=True)
class Mark:
    """One or more readings. The more they are, the greater is the `opacity`. `is_above` is of their worst case."""

    x: float
    y: float
    opacity: float
    is_above: bool


@dataclass(frozen=True)
class AccuracyChart:
    """Measured against predicted. Both axes have the same logarithmic scale, so 1:1 runs from corner to corner."""

    ticks: list[Decade]
    marks: list[Mark]
    radius: float


def accuracy_chart(cells: Sequence[PlotCell]) -> AccuracyChart:
    """The shapes that draw one or more cells. The axes span whole decades, with the limit inside."""
    left, right, top, bottom = SQUARE_EDGES
    decades = [round(math.log10(value), 6) for cell in cells for value in (cell.predicted, cell.measured)]
    low, high = math.floor(min(-1, *decades)), math.ceil(max(1, *decades))
    most = max(cell.count for cell in cells)

    def place(x_decade: float, y_decade: float) -> tuple[float, float]:
        x, y = np.interp(x_decade, (low, high), (left, right)), np.interp(y_decade, (low, high), (bottom, top))
        return round(float(x), 1), round(float(y), 1)

    def mark(cell: PlotCell) -> Mark:
        least = 0.55 if most < 20 else 0.2
        opacity = least + (1 - least) * math.log(cell.count + 1) / math.log(most + 1)
        x, y = place(math.log10(cell.predicted), math.log10(cell.measured))
        return Mark(x, y, round(opacity, 2), cell.above_worst_case)

    # A label under 0.0001 is too wide for the margin.
    step = 1 if high - low <= 5 else 2
    ticks = [Decade(10.0**n, *place(n, n), is_labelled=n % step == 0 and n >= -4) for n in range(low, high + 1)]
    return AccuracyChart(ticks, list(map(mark, cells)), 4 if len(cells) < 300 else 2.5)


def band_of(quotient: float) -> int:
    """The number of the quotient's colour band, from 0. Exactly 1 is within the limit, so it is not in the last."""
    return sum(quotient >= edge for edge in BANDS[:-1]) + (quotient > 1)


def trend(days: Sequence[Day]) -> list[tuple[float, float]]:
    """The point for each day's share of compliant sites. The last day is always at the right edge."""
    xs = np.linspace(RIGHT, LEFT, len(days))[::-1]
    return [
        (round(float(x), 1), round(BOTTOM - (BOTTOM - TOP) * day.compliant / day.sites, 1))
        for x, day in zip(xs, days, strict=True)
    ]


def section_chart(section: VerticalSection) -> SectionChart:
    """The shapes that draw a vertical section."""
    # Matplotlib is slow to load, and only this chart needs it.
    from matplotlib.ticker import MaxNLocator

    distances_m, heights_m = section.distances_m, section.heights_m

    def x(distance_m: float) -> float:
        return round(float(np.interp(distance_m, (distances_m[0], distances_m[-1]), (LEFT, RIGHT))), 1)

    def y(height_m: float) -> float:
        return round(float(np.interp(height_m, (0, heights_m[-1]), (BOTTOM, TOP))), 1)

    def path(line: Sequence[Sequence[float]]) -> str:
        return "M" + "L".join(f"{x(distance_m)},{y(height_m)}" for distance_m, height_m in line)

    def ticks(low: float, high: float) -> list[float]:
        locator = MaxNLocator(7, steps=[1, 2, 5, 10])
        return [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]

    # The field falls as a power of distance, so its logarithm is what interpolates well.
    contours = contourpy.contour_generator(distances_m, heights_m, np.log(np.maximum(section.quotients, 1e-12)))
    bands = []
    for edge in BANDS:
        outlines, offsets = contours.filled(float(np.log(edge)), np.inf)[:2]
        rings = (
            ring
            for points, starts in zip(outlines, offsets, strict=True)
            for ring in np.split(np.asarray(points), np.asarray(starts)[1:-1])
        )
        bands.append("".join(path(ring.tolist()) + "Z" for ring in rings))
    return SectionChart(
        bands=bands,
        limit="".join(path(line) for line in section.isolines),
        zone="" if section.zone_edges == section.isolines else "".join(path(line) for line in section.zone_edges),
        buildings=[
            BuildingBox(**vars(b), x=x(b.from_m), y=y(b.height_m), width=round(x(b.to_m) - x(b.from_m), 1))
            for b in section.buildings
        ],
        antenna=(x(0), y(section.antenna_height_m)),
        x_ticks=[(x(tick), tick) for tick in ticks(distances_m[0], distances_m[-1])],
        y_ticks=[(y(tick), tick) for tick in ticks(0, heights_m[-1])],
    )
