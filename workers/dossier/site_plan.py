"""Draws the site plan (item 26 of a dossier) as SVG. Printed at `drawing.WIDTH_MM` wide, it is true to scale."""

import math
from collections.abc import Sequence

import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from exposure.reporting.dossier_model import Dossier
from exposure.reporting.site_plans import SHEET_MM, PlanAntenna, PlanBuilding, half_width_m
from exposure.reporting.zone_plans import from_geojson
from workers.dossier.drawing import (
    GREY,
    INK,
    WIDTH_MM,
    ZONE_LEGENDS,
    ZONE_STYLES,
    Style,
    antenna_legend,
    draw_antenna,
    draw_polygons,
    open_sheet,
)
from workers.dossier.figures import restriction_at_antenna_heights, shapes_by_kind
from workers.dossier.formatting import DossierTranslator
from workers.i18n.translator import Phrase

# Metres east and north of the site's centre.
_Place = tuple[float, float]

_BUILDING_STYLES: dict[str, Style] = {
    "existing": {"facecolor": GREY, "edgecolor": "#555555", "linewidth": 0.4},
    "planned": {"facecolor": "white", "edgecolor": "#555555", "linewidth": 0.6, "linestyle": ":"},
    "unproven": {"facecolor": "white", "edgecolor": "#8a5a00", "linewidth": 0.9, "hatch": "////"},
    "violation": {"facecolor": "white", "edgecolor": "#7a0c0c", "linewidth": 0.9, "hatch": "xxxxx"},
    "cleared": {"facecolor": "#e3f4ea", "edgecolor": "#17663d", "linewidth": 0.9},
    "measured": {"facecolor": "#b5221b", "edgecolor": INK, "linewidth": 1.2},
}
_BUILDING_LEGENDS = {
    "existing": Phrase("dossier legend", "Building"),
    "planned": Phrase("dossier legend", "Planned building"),
    "unproven": Phrase("dossier legend", "Building that may be over the limit"),
    "violation": Phrase("dossier legend", "Building predicted over the limit"),
    "cleared": Phrase("dossier legend", "Building cleared by measurement"),
    "measured": Phrase("dossier legend", "Building measured over the limit"),
}
# The plan shows the zones' boundaries, in the styles of the zones that they enclose.
_BOUNDARY_STYLES = {
    "restriction_boundary": ZONE_STYLES["outline"],
    "protection_boundary": ZONE_STYLES["protection"],
    "restriction": ZONE_STYLES["restriction"],
}
_LABEL_BACKGROUND: Style = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.6}
_LEGEND_HEIGHT_MM, _AZIMUTH_ARROW_MM, _SCALE_BAR_MM = 26.0, 24.0, 40.0


def draw_site_plan(dossier: Dossier, translator: DossierTranslator) -> str:
    """The plan, with its buildings, zone boundaries, antennas, neighbouring sites, north arrow and scale bar."""
    plan, half_m = dossier.plan, half_width_m(dossier.plan.scale)
    zone_shapes = shapes_by_kind(dossier.zones) | {"restriction": restriction_at_antenna_heights(dossier)}
    with open_sheet(SHEET_MM + _LEGEND_HEIGHT_MM + 1, translator) as sheet:
        axes = sheet.add_axes((WIDTH_MM - SHEET_MM) / 2, _LEGEND_HEIGHT_MM, SHEET_MM, SHEET_MM)
        axes.set(xlim=(-half_m, half_m), ylim=(-half_m, half_m), xticks=[], yticks=[])
        legend: dict[str, Artist] = {}
        for kind, style in _BUILDING_STYLES.items():
            if shapes := [building.shape for building in plan.buildings if _kind_of(building) == kind]:
                draw_polygons(axes, shapes, **style)
                legend[translator.phrase(_BUILDING_LEGENDS[kind])] = Patch(**style)
        for kind, style in _BOUNDARY_STYLES.items():
            if shapes := zone_shapes.get(kind, []):
                draw_polygons(axes, shapes, **style)
                legend[translator.phrase(ZONE_LEGENDS[kind])] = Patch(**style)
        # What is labelled first gets the best place.
        labels = _Labels(axes, plan.scale / 1000)
        _draw_north_and_scale(axes, labels, plan.scale, translator)
        _draw_antennas(axes, labels, plan.antennas, translator)
        legend |= antenna_legend(translator)
        for number, neighbour in enumerate(dossier.neighbours.sites, 1):
            east_m, north_m = neighbour.east_m, neighbour.north_m
            if max(abs(east_m), abs(north_m)) < half_m:
                [mark] = axes.plot(east_m, north_m, "D", color="white", mec=INK, markersize=4, zorder=5)
                labels.put(labels.around(east_m, north_m, 4), f"N{number}", fontstyle="italic", bbox=_LABEL_BACKGROUND)
                legend[translator.pgettext("dossier legend", "Neighbouring site (item 27)")] = mark
        for place in plan.places:
            east_m, north_m = place.east_m, place.north_m
            if max(abs(east_m), abs(north_m)) < half_m:
                [mark] = axes.plot(east_m, north_m, "o", color="#b5221b", mec=INK, markersize=5, zorder=6)
                labels.put(labels.around(east_m, north_m, 4), translator.figure(place.quotient), bbox=_LABEL_BACKGROUND)
                legend[translator.pgettext("dossier legend", "Reading over the limit, with no building")] = mark
        _label_buildings(axes, labels, plan.buildings, half_m)
        label_key = translator.pgettext("dossier legend", "3 (9): number in item 24 (storeys)")
        sheet.add_legend(legend | {label_key: Line2D([], [], linestyle="none")}, 2)
        return sheet.svg()


class _Labels:
    """Places the plan's labels so that none covers another or leaves the sheet."""

    def __init__(self, axes: Axes, m_per_mm: float) -> None:
        self.axes, self.m_per_mm = axes, m_per_mm
        # The centre, half the width and half the height of each rectangle that is taken.
        self._taken_mm: list[tuple[float, float, float, float]] = []

    def keep_clear(self, east_m: float, north_m: float, half_width_mm: float, half_height_mm: float) -> None:
        """Keeps later labels out of a rectangle about this place."""
        self._taken_mm.append((east_m / self.m_per_mm, north_m / self.m_per_mm, half_width_mm, half_height_mm))

    def around(self, east_m: float, north_m: float, apart_mm: float) -> list[_Place]:
        """Eight places for a label, about `apart_mm` from this one, the best first."""
        step_m = apart_mm * self.m_per_mm
        offsets = ((0, 0.7), (0, -0.7), (1.3, 0), (-1.3, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
        return [(east_m + x * step_m, north_m + y * step_m) for x, y in offsets]

    def put(self, places: Sequence[_Place], text: str, **style: object) -> _Place | None:
        """Writes the text at the first place that is free, and gives that place. With none, nothing is written."""
        half_width_mm, half_height_mm = 0.68 * len(text) + 0.2, 1.25
        for east_m, north_m in places:
            x_mm, y_mm = east_m / self.m_per_mm, north_m / self.m_per_mm
            is_on_sheet = max(abs(x_mm) + half_width_mm, abs(y_mm) + half_height_mm) < SHEET_MM / 2
            if is_on_sheet and all(
                abs(x_mm - x) > half_width_mm + half_width or abs(y_mm - y) > half_height_mm + half_height
                for x, y, half_width, half_height in self._taken_mm
            ):
                self.keep_clear(east_m, north_m, half_width_mm, half_height_mm)
                self.axes.text(east_m, north_m, text, ha="center", va="center", fontsize=6, zorder=7).set(**style)
                return east_m, north_m
        return None


def _kind_of(building: PlanBuilding) -> str:
    """The building's key in `_BUILDING_STYLES`."""
    effect = building.measured.effect if building.measured else "none"
    if effect == "violation_cleared":
        return "unproven" if building.unproven else "cleared"
    if effect != "none":
        return "measured" if effect == "excess" else "cleared"
    if building.violation or building.unproven:
        return "violation" if building.violation else "unproven"
    return "planned" if building.planned else "existing"


def _draw_antennas(axes: Axes, labels: _Labels, antennas: Sequence[PlanAntenna], translator: DossierTranslator) -> None:
    """Marks each antenna, and writes its azimuth just past the tip of its arrow."""
    for antenna in antennas:
        draw_antenna(axes, antenna.east_m, antenna.north_m, antenna.azimuth_deg, _AZIMUTH_ARROW_MM * labels.m_per_mm)
        labels.keep_clear(antenna.east_m, antenna.north_m, 2, 2)
        if antenna.azimuth_deg is not None:
            distance_m, azimuth = (_AZIMUTH_ARROW_MM + 4) * labels.m_per_mm, math.radians(antenna.azimuth_deg)
            place = antenna.east_m + distance_m * math.sin(azimuth), antenna.north_m + distance_m * math.cos(azimuth)
            labels.put([place], f"{translator.stated(antenna.azimuth_deg)}°", fontweight="bold", bbox=_LABEL_BACKGROUND)


def _label_buildings(axes: Axes, labels: _Labels, buildings: Sequence[PlanBuilding], half_m: float) -> None:
    """Writes each building's storeys, and its number if it is in the dossier's list.

    Those in violation go first, then the rest of the list. A listed building whose own place is taken gets its label
    nearby, with a leader line.
    """
    for building in sorted(buildings, key=lambda b: (_kind_of(b) not in ("measured", "violation"), b.number is None)):
        on_sheet = shapely.clip_by_rect(from_geojson(building.shape), -half_m, -half_m, half_m, half_m)
        if on_sheet.is_empty:
            continue
        point, storeys = on_sheet.representative_point(), "?" if building.storeys is None else building.storeys
        own_place = point.x, point.y
        if building.number is None:
            labels.put([own_place], f"({storeys})", color="#444444")
            continue
        places = [own_place, *(place for apart_mm in (4, 7, 10) for place in labels.around(*own_place, apart_mm))]
        place = labels.put(places, f"{building.number} ({storeys})", fontweight="bold", bbox=_LABEL_BACKGROUND)
        if place is not None and place != own_place:
            xs, ys = zip(own_place, place, strict=True)
            axes.plot(xs, ys, color=INK, linewidth=0.4, marker=".", markevery=[0], markersize=2)


def _draw_north_and_scale(axes: Axes, labels: _Labels, scale: int, translator: DossierTranslator) -> None:
    """Draws the north arrow at the top right, and the scale and its bar at the bottom left, each on white."""
    # A length on paper times `mm` is that length in the axes' metres.
    mm, edge_mm = scale / 1000, SHEET_MM / 2
    for x, y, half_width, half_height in ((edge_mm - 8, edge_mm - 13, 5, 11), (31 - edge_mm, 10 - edge_mm, 29, 8)):
        corner = (x - half_width) * mm, (y - half_height) * mm
        axes.add_artist(Rectangle(corner, 2 * half_width * mm, 2 * half_height * mm, color="white", zorder=8))
        labels.keep_clear(x * mm, y * mm, half_width, half_height)
    arrow: Style = {"width": 0.5 * mm, "head_width": 3 * mm, "head_length": 5 * mm, "length_includes_head": True}
    axes.arrow((edge_mm - 8) * mm, (edge_mm - 22) * mm, 0, 14 * mm, color=INK, zorder=9, **arrow)
    # Translators: the letter over the north arrow.
    north = translator.pgettext("dossier figure", "N")
    axes.text((edge_mm - 8) * mm, (edge_mm - 7) * mm, north, ha="center", fontsize=10, fontweight="bold", zorder=9)
    left, bottom = (7 - edge_mm) * mm, (8 - edge_mm) * mm
    for quarter in range(4):
        colours: Style = {"facecolor": "white" if quarter % 2 else INK, "edgecolor": INK, "linewidth": 0.5}
        corner = left + quarter * _SCALE_BAR_MM / 4 * mm, bottom
        axes.add_artist(Rectangle(corner, _SCALE_BAR_MM / 4 * mm, 1.5 * mm, zorder=9, **colours))
    unit = translator.pgettext("dossier unit", "m")
    for fraction in (0, 0.5, 1):
        distance_m = fraction * _SCALE_BAR_MM * mm
        text = translator.significant(distance_m, 6) + (f" {unit}" if fraction == 1 else "")
        axes.text(left + distance_m, bottom - 4 * mm, text, ha="center", zorder=9)
    title = translator.pgettext("dossier figure", "Scale 1:{scale}", scale=scale)
    axes.text(left, bottom + 4 * mm, title, fontsize=9, fontweight="bold", zorder=9)
