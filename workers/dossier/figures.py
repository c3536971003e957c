"""Draws a dossier's radiation patterns, plans of zones and vertical sections, as SVG."""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import ArrayLike

from exposure.model.geodesy import Floats
from exposure.model.records import Footprint
from exposure.reporting.antenna_profiles import AntennaProfile
from exposure.reporting.dossier_model import Dossier
from exposure.reporting.radiation_patterns import PLOT_RANGE_DB, PatternCut, RadiationPattern
from exposure.reporting.vertical_sections import VerticalSection
from exposure.reporting.zone_plans import GeoJsonPolygons, ZonePlan, as_geojson, from_geojson
from workers.dossier.drawing import (
    BLUE,
    GREY,
    INK,
    RED,
    ZONE_LEGENDS,
    ZONE_STYLES,
    Sheet,
    Style,
    antenna_legend,
    draw_antenna,
    draw_polygons,
    open_sheet,
)
from workers.dossier.formatting import DossierTranslator

# The shapes to draw, by kind of zone.
ZoneShapes = Mapping[str, Sequence[GeoJsonPolygons]]

_ANY_QUOTIENT = 1e30
# The colour of each range of the quotient in a section.
_QUOTIENT_COLOURS = {(0.1, 0.5): "#e4eef8", (0.5, 1.0): "#fdf0c2", (1.0, _ANY_QUOTIENT): "#f3b8a8"}
_SECTION_BUILDING: Style = {"facecolor": f"{GREY}99", "edgecolor": "#555555", "linewidth": 0.6}


def draw_pattern(pattern: RadiationPattern, translator: DossierTranslator) -> str:
    """Polar plots of the horizontal and the vertical pattern, side by side."""
    with open_sheet(58, translator) as sheet:
        _plot_polar(sheet.add_axes(18, 0, 54, 54), pattern.horizontal, translator, is_vertical=False)
        _plot_polar(sheet.add_axes(100, 0, 54, 54), pattern.vertical, translator, is_vertical=True)
        return sheet.svg()


def draw_profile(profile: AntennaProfile, translator: DossierTranslator) -> str:
    """The plan of one antenna's zones, beside its vertical section."""
    with open_sheet(82, translator) as sheet:
        axes = sheet.add_axes(15, 24, 52, 52)
        legend, half_width_m = _plot_plan(sheet, axes, shapes_by_kind(profile.zones))
        draw_antenna(axes, 0, 0, profile.azimuth_deg, half_width_m / 2)
        sheet.add_legend(legend | _plot_section(sheet, sheet.add_axes(85, 24, 92, 52), profile.section), 3)
        return sheet.svg()


def draw_section(section: VerticalSection, translator: DossierTranslator) -> str:
    """A vertical section across the whole page."""
    with open_sheet(76, translator) as sheet:
        sheet.add_legend(_plot_section(sheet, sheet.add_axes(15, 20, 162, 50), section), 3)
        return sheet.svg()


def draw_zones(dossier: Dossier, translator: DossierTranslator) -> str:
    """The plan of the site's zones, with its neighbours' fields counted, at whatever scale shows them in full."""
    shapes = shapes_by_kind(dossier.zones) | {"restriction": restriction_at_antenna_heights(dossier)}
    with open_sheet(146, translator) as sheet:
        axes = sheet.add_axes(32, 21, 120, 120)
        legend, half_width_m = _plot_plan(sheet, axes, shapes)
        for antenna in dossier.plan.antennas:
            draw_antenna(axes, antenna.east_m, antenna.north_m, antenna.azimuth_deg, half_width_m / 4)
        sheet.add_legend(legend | antenna_legend(translator), 2)
        return sheet.svg()


def shapes_by_kind(zones: Iterable[ZonePlan]) -> dict[str, list[GeoJsonPolygons]]:
    """The zones' shapes, for each kind of zone that there is."""
    shapes: dict[str, list[GeoJsonPolygons]] = {}
    for zone in zones:
        shapes.setdefault(zone.kind, []).append(zone.shape)
    return shapes


def restriction_at_antenna_heights(dossier: Dossier) -> list[GeoJsonPolygons]:
    """The levels of the restriction zone at the antennas' heights, joined into one shape; or no shape if none is."""
    heights_m = {antenna.height_m for antenna in dossier.antennas}
    levels = [zone.shape for zone in dossier.zones if zone.kind == "restriction" and zone.height_m in heights_m]
    if not levels:
        return []
    union = shapely.union_all([shapely.make_valid(from_geojson(level)) for level in levels])
    return [as_geojson(cast(Footprint, union))]


def _plot_plan(sheet: Sheet, axes: Axes, shapes: ZoneShapes) -> tuple[dict[str, Artist], float]:
    """Draws the kinds of zone in `ZONE_STYLES`, and gives the legend's entries and half the plan's width in metres."""
    translator, legend = sheet.translator, dict[str, Artist]()
    drawn: list[GeoJsonPolygons] = []
    for kind, style in ZONE_STYLES.items():
        if of_kind := shapes.get(kind):
            draw_polygons(axes, of_kind, **style)
            legend[translator.phrase(ZONE_LEGENDS[kind])] = Patch(**style)
            drawn += of_kind
    half_width_m = _fit_limits(axes, drawn)
    sheet.label_axes(
        axes,
        translator.pgettext("dossier figure", "East,\u00a0m"),
        translator.pgettext("dossier figure", "North,\u00a0m"),
        translator.pgettext("dossier figure", "Plan"),
    )
    return legend, half_width_m


def _fit_limits(axes: Axes, shapes: Sequence[GeoJsonPolygons]) -> float:
    """Sets the axes to a square around the shapes and the origin, and gives half its width in metres."""
    west, south, east, north = shapely.total_bounds([shapely.Point(0, 0), *map(from_geojson, shapes)])
    half_width_m = max(0.6 * (east - west), 0.6 * (north - south), 5.0)
    axes.set_xlim((west + east) / 2 - half_width_m, (west + east) / 2 + half_width_m)
    axes.set_ylim((south + north) / 2 - half_width_m, (south + north) / 2 + half_width_m)
    return float(half_width_m)


def _plot_section(sheet: Sheet, axes: Axes, section: VerticalSection) -> dict[str, Artist]:
    """Draws the quotient in colours, the isoline, the buildings and the mast, and gives the legend's entries."""
    translator, distances_m, heights_m = sheet.translator, section.distances_m, section.heights_m
    # The logarithm is what the isolines were interpolated in, so the edge of the colours agrees with them.
    log_quotients = np.log(np.maximum(section.quotients, 1e-12))
    log_edges = np.log([*(low for low, _ in _QUOTIENT_COLOURS), _ANY_QUOTIENT])
    axes.contourf(distances_m, heights_m, log_quotients, log_edges, colors=list(_QUOTIENT_COLOURS.values()))
    axes.add_collection(LineCollection(section.isolines, colors=RED, linewidths=1.1), autolim=False)
    for building in section.buildings:
        width_m = building.to_m - building.from_m
        axes.add_artist(Rectangle((building.from_m, 0), width_m, building.height_m, **_SECTION_BUILDING))
    axes.plot([0, 0], [0, section.antenna_height_m], color=INK, linewidth=1, marker="^", markevery=[1], markersize=5)
    axes.set(xlim=(distances_m[0], distances_m[-1]), ylim=(0, heights_m[-1]))
    sheet.label_axes(
        axes,
        translator.pgettext("dossier figure", "Distance from the antenna,\u00a0m"),
        translator.pgettext("dossier figure", "Height above ground,\u00a0m"),
        translator.pgettext("dossier figure", "Section along azimuth {azimuth}°", azimuth=section.bearing_deg),
    )
    legend: dict[str, Artist] = {}
    legend[translator.pgettext("dossier legend", "Isoline of the limit")] = Line2D([], [], color=RED, linewidth=1.1)
    if section.zone_edges and section.zone_edges != section.isolines:
        axes.add_collection(
            LineCollection(section.zone_edges, colors=BLUE, linewidths=1.1, linestyles="--"), autolim=False
        )
        label = translator.pgettext("dossier legend", "Edge of this site's zone")
        legend[label] = Line2D([], [], color=BLUE, linewidth=1.1, linestyle="--")
    for (low, high), colour in reversed(_QUOTIENT_COLOURS.items()):
        if high <= 1:
            label = translator.pgettext("dossier legend", "{low}–{high} of the limit", low=low, high=high)
        else:
            label = translator.pgettext("dossier legend", "Over the limit")
        legend[label] = Patch(facecolor=colour)
    if section.buildings:
        legend[translator.pgettext("dossier legend", "Building")] = Patch(**_SECTION_BUILDING)
    return legend


def _plot_polar(axes: Axes, cut: PatternCut, translator: DossierTranslator, *, is_vertical: bool) -> None:
    """Draws one cut, with 0 dB at the rim and `PLOT_RANGE_DB` of loss at the centre.

    A horizontal cut has the azimuth at the top. A vertical cut has the horizon to the right.
    """

    def to_xy(angle_deg: ArrayLike, radius: ArrayLike) -> Floats:
        angle = np.radians(np.asarray(angle_deg, float) + (90 if is_vertical else 0))
        return np.column_stack([np.multiply(np.sin(angle), radius), np.multiply(np.cos(angle), radius)])

    spokes_deg = range(-90, 91, 30) if is_vertical else range(0, 360, 30)
    arc_deg = np.linspace(-90, 90, 73) if is_vertical else np.linspace(0, 360, 73)
    rings_db = range(0, int(PLOT_RANGE_DB), 10)
    grid = [to_xy(arc_deg, 1 - loss_db / PLOT_RANGE_DB) for loss_db in rings_db]
    grid += [to_xy([angle_deg, angle_deg], [0, 1]) for angle_deg in spokes_deg]
    axes.add_collection(LineCollection(grid, colors="#c4c8cd", linewidths=0.5), autolim=False)
    axes.plot(*to_xy(cut.angles_deg, 1 - np.array(cut.losses_db) / PLOT_RANGE_DB).T, color=BLUE, linewidth=1.1)
    for angle_deg in spokes_deg:
        x, y = to_xy([angle_deg], 1.16)[0]
        axes.text(x, y, f"{translator.fixed(angle_deg)}°", ha="center", va="center", fontsize=6.5)
    unit = translator.pgettext("dossier unit", "dB")
    for loss_db in rings_db:
        text = f"{translator.fixed(-loss_db)} {unit}"
        x, y = (-0.04, 1 - loss_db / PLOT_RANGE_DB) if is_vertical else (0.02, loss_db / PLOT_RANGE_DB - 0.94)
        axes.text(x, y, text, ha="right" if is_vertical else "left", va="center", fontsize=6, color="#444444")
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    if is_vertical:
        title = translator.pgettext("dossier figure", "Vertical plane")
    else:
        title = translator.pgettext("dossier figure", "Horizontal plane")
    axes.set_title(title, y=1.0, pad=2)
    axes.set_axis_off()
