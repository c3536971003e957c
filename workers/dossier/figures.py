"""Pattern plots, plans of zones, and vertical sections, as SVG."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import ArrayLike

from exposure.model.geodesy import Floats
from exposure.reporting.antenna_profiles import DEEPEST_DB
from workers.dossier.drawing import BLUE, GREY, INK, RED, ZONES, Json, Sheet, aim, fill, sheet
from workers.dossier.formatting import Words

_BANDS = {(0.1, 0.5): "#e4eef8", (0.5, 1.0): "#fdf0c2", (1.0, 1e30): "#f3b8a8"}


def pattern(cuts: Json, words: Words) -> str:
    with sheet(58, words) as page:
        _polar(page.axes(18, 0, 54, 54), cuts["horizontal"], words, is_vertical=False)
        _polar(page.axes(100, 0, 54, 54), cuts["vertical"], words, is_vertical=True)
        return page.svg()


def profile(found: Json, words: Words) -> str:
    """One antenna's plan beside its section."""
    with sheet(82, words) as page:
        plan = page.axes(15, 24, 52, 52)
        entries = _zones(plan, found["zones"], words)
        aim(plan, 0, 0, found["azimuth_deg"], _frame(plan, found["zones"]) / 2)
        page.label(plan, "figure.east", "figure.north", words("figure.plan"))
        page.legend(entries | _section(page, page.axes(85, 24, 92, 52), found["section"]), 3)
        return page.svg()


def section(found: Json, words: Words) -> str:
    with sheet(76, words) as page:
        page.legend(_section(page, page.axes(15, 20, 162, 50), found), 3)
        return page.svg()


def zones(contents: Json, words: Words) -> str:
    """The site's zones in full, with its neighbours' fields counted."""
    drawn = at_antenna_heights(contents)
    with sheet(146, words) as page:
        axes = page.axes(32, 21, 120, 120)
        entries, half_m = _zones(axes, drawn, words), _frame(axes, drawn)
        for antenna in contents["plan"]["antennas"]:
            aim(axes, antenna["east_m"], antenna["north_m"], antenna["azimuth_deg"], half_m / 4)
        entries[words("legend.antenna")] = Line2D([], [], marker="^", color=INK, linewidth=0.7)
        page.label(axes, "figure.east", "figure.north", words("figure.plan"))
        page.legend(entries, 2)
        return page.svg()


def at_antenna_heights(contents: Json) -> list[Json]:
    """The protection zone, the outline, and the restriction zone at the heights of the antennas as one shape."""
    heights_m = {antenna["height_m"] for antenna in contents["antennas"]}
    levels = [z["shape"] for z in contents["zones"] if z["kind"] == "restriction" and z["height_m"] in heights_m]
    union = shapely.union_all([shapely.make_valid(shapely.geometry.shape(level)) for level in levels])
    joined = [{"kind": "restriction", "shape": shapely.geometry.mapping(union)}] if levels else []
    return [zone for zone in contents["zones"] if zone["kind"] in ("protection", "outline")] + joined


def _zones(axes: Axes, found: Sequence[Json], words: Words) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for kind, style in ZONES.items():
        if shapes := [zone["shape"] for zone in found if zone["kind"] == kind]:
            fill(axes, shapes, **style)
            entries[words(f"legend.{kind}")] = Patch(**style)
    return entries


def _frame(axes: Axes, found: Sequence[Json]) -> float:
    """Sets equal scales around the zones and the antenna, and gives half the width."""
    shapes = [shapely.Point(0, 0), *(shapely.geometry.shape(zone["shape"]) for zone in found)]
    west, south, east, north = shapely.total_bounds(shapes)
    half_m = max(0.6 * (east - west), 0.6 * (north - south), 5.0)
    axes.set_xlim((west + east) / 2 - half_m, (west + east) / 2 + half_m)
    axes.set_ylim((south + north) / 2 - half_m, (south + north) / 2 + half_m)
    return float(half_m)


def _section(page: Sheet, axes: Axes, found: Json) -> dict[str, Artist]:
    words, distances_m, heights_m = page.words, found["distances_m"], found["heights_m"]
    edges = np.log([*(low for low, _ in _BANDS), 1e30])
    axes.contourf(
        distances_m, heights_m, np.log(np.maximum(found["quotients"], 1e-12)), edges, colors=list(_BANDS.values())
    )
    axes.add_collection(LineCollection(found["isolines"], colors=RED, linewidths=1.1), autolim=False)
    block: Json = {"facecolor": f"{GREY}99", "edgecolor": "#555555", "linewidth": 0.6}
    for cut in found["buildings"]:
        axes.add_artist(Rectangle((cut["from_m"], 0), cut["to_m"] - cut["from_m"], cut["height_m"], **block))
    axes.plot([0, 0], [0, found["antenna_height_m"]], color=INK, linewidth=1, marker="^", markevery=[1], markersize=5)
    axes.set(xlim=(distances_m[0], distances_m[-1]), ylim=(0, heights_m[-1]))
    page.label(axes, "figure.distance", "figure.height", words("figure.section", azimuth=found["bearing_deg"]))
    entries: dict[str, Artist] = {words("legend.isoline"): Line2D([], [], color=RED, linewidth=1.1)}
    for (low, high), colour in reversed(_BANDS.items()):
        entries[words("legend.band" if high <= 1 else "legend.over", low=low, high=high)] = Patch(facecolor=colour)
    return entries | ({words("legend.building"): Patch(**block)} if found["buildings"] else {})


def _polar(axes: Axes, cut: Json, words: Words, is_vertical: bool) -> None:
    """The radius is the level in dB. The azimuth is at the top, and the horizon to the right."""

    def place(angle_deg: ArrayLike, radius: ArrayLike) -> Floats:
        angle = np.radians(np.asarray(angle_deg, float) + 90 * is_vertical)
        return np.column_stack([np.multiply(np.sin(angle), radius), np.multiply(np.cos(angle), radius)])

    spokes = range(-90, 91, 30) if is_vertical else range(0, 360, 30)
    arc, rings_db = np.linspace(*((-90, 90) if is_vertical else (0, 360)), 73), range(0, int(DEEPEST_DB), 10)
    grid = [place(arc, 1 - loss / DEEPEST_DB) for loss in rings_db] + [place([a, a], [0, 1]) for a in spokes]
    axes.add_collection(LineCollection(grid, colors="#c4c8cd", linewidths=0.5), autolim=False)
    axes.plot(*place(cut["angles_deg"], 1 - np.array(cut["losses_db"]) / DEEPEST_DB).T, color=BLUE, linewidth=1.1)
    for angle in spokes:
        x, y = place([angle], 1.16)[0]
        axes.text(x, y, f"{words.fixed(angle)}°", ha="center", va="center", fontsize=6.5)
    for loss in rings_db:
        text = f"{words.fixed(-loss)} {words('unit.db')}"
        x, y = (-0.04, 1 - loss / DEEPEST_DB) if is_vertical else (0.02, loss / DEEPEST_DB - 0.94)
        axes.text(x, y, text, ha="right" if is_vertical else "left", va="center", fontsize=6, color="#444444")
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_title(words("figure.vertical" if is_vertical else "figure.horizontal"), y=1.0, pad=2)
    axes.set_axis_off()
