"""What all of a dossier's figures share: the sheet, colours and styles, and the marks for zones and antennas.

No text of a user's goes into a figure. The captions name what is drawn.
"""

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
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from exposure.reporting.zone_plans import GeoJsonPolygons, from_geojson
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# Keyword options for a Matplotlib artist.
Style = dict[str, Any]

# Every figure is as wide as the page's text.
WIDTH_MM = 180.0
INK, RED, BLUE, GREY = "#1b1f24", "#b3261e", "#1f5fa8", "#d5d8dc"
# Each kind of zone has its own line as well as its own colour, so that a plan can be read in black and white.
ZONE_STYLES: dict[str, Style] = {
    "outline": {"facecolor": "#f6b26b55", "edgecolor": "#b45f06", "linewidth": 0.8},
    "restriction": {"facecolor": "none", "edgecolor": BLUE, "linewidth": 0.8, "linestyle": (0, (3, 1.5))},
    "protection": {"facecolor": "#b3261e44", "edgecolor": RED, "linewidth": 1.5},
}
ZONE_LEGENDS = {
    "outline": Phrase("dossier legend", "Restriction zone, all heights"),
    "restriction": Phrase("dossier legend", "Restriction zone at antenna height"),
    "protection": Phrase("dossier legend", "Protection zone, at 2\u00a0m"),
    "restriction_boundary": Phrase("dossier legend", "Boundary of the restriction zone"),
    "protection_boundary": Phrase("dossier legend", "Boundary of the protection zone"),
}
_MM_PER_INCH = 25.4
_MATPLOTLIB_SETTINGS: Any = {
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
# Matplotlib's settings belong to the whole process, so only one thread draws at a time.
_LOCK = threading.Lock()


class Sheet:
    """A figure whose parts are placed in millimetres from its lower left corner. `open_sheet` makes one."""

    def __init__(self, height_mm: float, translator: DossierTranslator) -> None:
        self.figure = Figure((WIDTH_MM / _MM_PER_INCH, height_mm / _MM_PER_INCH))
        self.translator, self.height_mm = translator, height_mm

    def add_axes(self, left_mm: float, bottom_mm: float, width_mm: float, height_mm: float) -> Axes:
        """New axes in that rectangle of the sheet."""
        return self.figure.add_axes(
            (left_mm / WIDTH_MM, bottom_mm / self.height_mm, width_mm / WIDTH_MM, height_mm / self.height_mm)
        )

    def label_axes(self, axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
        """Gives the axes their labels and title, a grid, and ticks in the sheet's language."""
        for axis, label in ((axes.xaxis, x_label), (axes.yaxis, y_label)):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _: self.translator.significant(round(value, 6), 6)))
            axis.set_label_text(label)
        # The labels go 6 mm below and 11 mm to the left. To place them itself, Matplotlib would measure every tick,
        # and that would be most of the drawing time.
        box = axes.get_position()
        axes.xaxis.set_label_coords(0.5, -6 / (box.height * self.height_mm))
        axes.yaxis.set_label_coords(-11 / (box.width * WIDTH_MM), 0.5)
        axes.set_title(title, y=1.0, pad=4)
        axes.grid(True)

    def add_legend(self, entries: Mapping[str, Artist], columns: int) -> None:
        """Adds a legend along the bottom of the sheet. `entries` has each label with the sample that it explains."""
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
        """The sheet as SVG. It holds no date, so the same figure always gives the same text."""
        self.figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
        return text.getvalue()


@contextmanager
def open_sheet(height_mm: float, translator: DossierTranslator) -> Iterator[Sheet]:
    """A blank sheet, with the dossier's Matplotlib settings in force. Draw it and take its SVG inside the block."""
    with _LOCK, matplotlib.rc_context(_MATPLOTLIB_SETTINGS):
        yield Sheet(height_mm, translator)


def draw_polygons(axes: Axes, shapes: Sequence[GeoJsonPolygons], **style: Any) -> PathPatch:
    """Draws the polygons, holes and all, as one patch, and gives the patch."""
    polygons = shapely.orient_polygons(shapely.get_parts([from_geojson(shape) for shape in shapes]))
    rings = [Path(np.asarray(ring.coords), closed=True) for ring in shapely.get_rings(polygons)]
    patch = PathPatch(Path.make_compound_path(*rings), **style)
    # Unlike add_patch, this does not walk every edge to find limits that are set anyway.
    axes.add_artist(patch)
    return patch


def draw_antenna(axes: Axes, east_m: float, north_m: float, azimuth_deg: float | None, length_m: float) -> None:
    """Marks an antenna on a plan, with an arrow of that length along its azimuth if it has one."""
    axes.plot([east_m], [north_m], "^", color=INK, markersize=5, zorder=6)
    if azimuth_deg is not None:
        x, y = math.sin(math.radians(azimuth_deg)) * length_m, math.cos(math.radians(azimuth_deg)) * length_m
        head = {"head_width": length_m / 16, "head_length": length_m / 9, "length_includes_head": True}
        axes.arrow(east_m, north_m, x, y, width=0, color=INK, linewidth=0.7, zorder=6, **head)


def antenna_legend(translator: DossierTranslator) -> dict[str, Artist]:
    """The legend's entry for the mark that `draw_antenna` makes."""
    label = translator.pgettext("dossier legend", "Antenna and its azimuth")
    return {label: Line2D([], [], marker="^", color=INK, linewidth=0.7)}
