"""What all the figures share. No text of a user's goes into a figure: captions name what is drawn."""

import io
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from workers.dossier.formatting import Words

Json = dict[str, Any]
WIDTH_MM = 180.0
INK, RED, BLUE, GREY = "#1b1f24", "#b3261e", "#1f5fa8", "#d5d8dc"
# Each zone has its own line as well as its own colour, so that a plan can be read in black and white.
ZONES: dict[str, Json] = {
    "outline": {"facecolor": "#f6b26b55", "edgecolor": "#b45f06", "linewidth": 0.8},
    "restriction": {"facecolor": "none", "edgecolor": BLUE, "linewidth": 0.8, "linestyle": (0, (3, 1.5))},
    "protection": {"facecolor": "#b3261e44", "edgecolor": RED, "linewidth": 1.5},
}
_STYLE: Any = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "grid.color": "#00000018",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "emfwatch",
    "text.parse_math": False,
}
# Matplotlib's settings belong to the whole process.
_LOCK = threading.Lock()


class Sheet:
    """A figure whose parts are placed in millimetres from its lower left corner."""

    def __init__(self, height_mm: float, words: Words) -> None:
        self.figure, self.words, self.height_mm = Figure((WIDTH_MM / 25.4, height_mm / 25.4)), words, height_mm

    def axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self.figure.add_axes(
            (left / WIDTH_MM, bottom / self.height_mm, width / WIDTH_MM, height / self.height_mm)
        )

    def label(self, axes: Axes, across: str, up: str, title: str = "") -> None:
        for axis, key, place in ((axes.xaxis, across, (0.5, -8)), (axes.yaxis, up, (-11, 0.5))):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _: self.words.figures(round(value, 6), 6)))
            axis.set_label_text(self.words(key))
            # A label that is placed by hand is not measured against every tick, which is most of the time.
            box = axes.get_position()
            x, y = place
            axis.set_label_coords(
                x if x > 0 else x / (box.width * WIDTH_MM), y if y > 0 else (y + 2) / (box.height * self.height_mm)
            )
        axes.set_title(title, y=1.0, pad=4)
        axes.grid(True)

    def legend(self, entries: Mapping[str, Artist], columns: int) -> None:
        self.figure.legend(
            list(entries.values()),
            list(entries),
            loc="lower center",
            ncols=columns,
            frameon=False,
            borderaxespad=0,
            borderpad=0.1,
        )

    def svg(self) -> str:
        self.figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
        return text.getvalue()


@contextmanager
def sheet(height_mm: float, words: Words) -> Iterator[Sheet]:
    with _LOCK, matplotlib.rc_context(_STYLE):
        yield Sheet(height_mm, words)


def fill(axes: Axes, shapes: Sequence[Json], **style: Any) -> PathPatch:
    """GeoJSON polygons, holes and all, as one patch."""
    polygons = shapely.orient_polygons(shapely.get_parts([shapely.geometry.shape(shape) for shape in shapes]))
    rings = [Path(np.asarray(ring.coords), closed=True) for ring in shapely.get_rings(polygons)]
    patch = PathPatch(Path.make_compound_path(*rings), **style)
    # Unlike add_patch, this does not walk every edge to find limits that are set anyway.
    axes.add_artist(patch)
    return patch


def aim(axes: Axes, east_m: float, north_m: float, azimuth_deg: float | None, length_m: float) -> None:
    """The antenna, and an arrow along its azimuth if it has one."""
    axes.plot([east_m], [north_m], "^", color=INK, markersize=5, zorder=6)
    if azimuth_deg is not None:
        x, y = math.sin(math.radians(azimuth_deg)) * length_m, math.cos(math.radians(azimuth_deg)) * length_m
        head = {"head_width": length_m / 16, "head_length": length_m / 9, "length_includes_head": True}
        axes.arrow(east_m, north_m, x, y, width=0, color=INK, linewidth=0.7, zorder=6, **head)
