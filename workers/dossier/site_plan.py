"""The site plan. At the figure's own width it is true to scale."""

import math
from collections.abc import Sequence

import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from exposure.reporting.site_plans import SHEET_MM, half_width_m
from workers.dossier.drawing import GREY, INK, WIDTH_MM, ZONES, Json, aim, fill, sheet
from workers.dossier.figures import at_antenna_heights
from workers.dossier.formatting import Words

_BUILDINGS: dict[str, Json] = {
    "building": {"facecolor": GREY, "edgecolor": "#555555", "linewidth": 0.4},
    "planned": {"facecolor": "white", "edgecolor": "#555555", "linewidth": 0.6, "linestyle": ":"},
    "violation": {"facecolor": "white", "edgecolor": "#7a0c0c", "linewidth": 0.9, "hatch": "xxxxx"},
}
_BOUNDARIES = {"restriction_boundary": ZONES["outline"], "protection_boundary": ZONES["protection"]}
_LEGEND_MM, _ARROW_MM, _BAR_MM = 26.0, 24.0, 40.0
_PAPER: Json = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.6}


def draw(contents: Json, words: Words) -> str:
    plan, scale = contents["plan"], contents["plan"]["scale"]
    half_m, m_per_mm = half_width_m(scale), scale / 1000
    with sheet(SHEET_MM + _LEGEND_MM + 1, words) as page:
        axes = page.axes((WIDTH_MM - SHEET_MM) / 2, _LEGEND_MM, SHEET_MM, SHEET_MM)
        axes.set(xlim=(-half_m, half_m), ylim=(-half_m, half_m), xticks=[], yticks=[])
        entries: dict[str, Artist] = {}
        for kind, style in _BUILDINGS.items():
            if shapes := [building["shape"] for building in plan["buildings"] if _kind(building) == kind]:
                fill(axes, shapes, **style)
                entries[words(f"legend.{kind}")] = Patch(**style)
        zones = [
            *contents["zones"],
            *({**z, "kind": "level"} for z in at_antenna_heights(contents) if z["kind"] == "restriction"),
        ]
        for kind, style in (_BOUNDARIES | {"level": ZONES["restriction"]}).items():
            if shapes := [zone["shape"] for zone in zones if zone["kind"] == kind]:
                fill(axes, shapes, **style)
                entries[words(f"legend.{'restriction' if kind == 'level' else kind}")] = Patch(**style)
        labels = _Labels(axes, m_per_mm)
        _furniture(axes, labels, scale, words)
        for antenna in plan["antennas"]:
            east_m, north_m, azimuth_deg = antenna["east_m"], antenna["north_m"], antenna["azimuth_deg"]
            aim(axes, east_m, north_m, azimuth_deg, _ARROW_MM * m_per_mm)
            labels.keep_clear(east_m, north_m, 2, 2)
            if azimuth_deg is not None:
                out_m, angle = (_ARROW_MM + 4) * m_per_mm, math.radians(azimuth_deg)
                place = east_m + out_m * math.sin(angle), north_m + out_m * math.cos(angle)
                labels.put([place], f"{words.stated(azimuth_deg)}°", fontweight="bold", bbox=_PAPER)
        entries[words("legend.antenna")] = Line2D([], [], marker="^", color=INK, linewidth=0.7)
        for number, other in enumerate(contents["neighbours"]["sites"], 1):
            if max(abs(other["east_m"]), abs(other["north_m"])) < half_m:
                [mark] = axes.plot(
                    other["east_m"], other["north_m"], "D", color="white", mec=INK, markersize=4, zorder=5
                )
                labels.put(
                    labels.around(other["east_m"], other["north_m"], 4), f"N{number}", fontstyle="italic", bbox=_PAPER
                )
                entries[words("legend.neighbour")] = mark
        _name_buildings(labels, plan["buildings"], half_m)
        entries[words("legend.labels")] = Line2D([], [], linestyle="none")
        page.legend(entries, 2)
        return page.svg()


class _Labels:
    """Puts each label in the first of its places where it covers no other and stays on the sheet."""

    def __init__(self, axes: Axes, m_per_mm: float) -> None:
        self.axes, self.m_per_mm = axes, m_per_mm
        self._taken: list[tuple[float, float, float, float]] = []

    def keep_clear(self, east_m: float, north_m: float, half_width_mm: float, half_height_mm: float) -> None:
        self._taken.append((east_m / self.m_per_mm, north_m / self.m_per_mm, half_width_mm, half_height_mm))

    def around(self, east_m: float, north_m: float, apart_mm: float) -> list[tuple[float, float]]:
        step_m = apart_mm * self.m_per_mm
        ways = ((0, 0.7), (0, -0.7), (1.3, 0), (-1.3, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
        return [(east_m + x * step_m, north_m + y * step_m) for x, y in ways]

    def put(self, places: Sequence[tuple[float, float]], text: str, **style: object) -> tuple[float, float] | None:
        width, height = 0.68 * len(text) + 0.2, 1.25
        for east_m, north_m in places:
            x, y = east_m / self.m_per_mm, north_m / self.m_per_mm
            is_on_sheet = max(abs(x) + width, abs(y) + height) < SHEET_MM / 2
            if is_on_sheet and all(abs(x - a) > width + w or abs(y - b) > height + h for a, b, w, h in self._taken):
                self.keep_clear(east_m, north_m, width, height)
                self.axes.text(east_m, north_m, text, ha="center", va="center", fontsize=6, zorder=7).set(**style)
                return east_m, north_m
        return None


def _kind(building: Json) -> str:
    return "violation" if building["violation"] else "planned" if building["planned"] else "building"


def _name_buildings(labels: _Labels, buildings: Sequence[Json], half_m: float) -> None:
    """Those in the list come first, and get a leader if their own place is taken."""
    for building in sorted(buildings, key=lambda building: (not building["violation"], building["number"] is None)):
        seen = shapely.clip_by_rect(shapely.geometry.shape(building["shape"]), -half_m, -half_m, half_m, half_m)
        if seen.is_empty:
            continue
        point, storeys = seen.representative_point(), "?" if building["storeys"] is None else building["storeys"]
        if building["number"] is None:
            labels.put([(point.x, point.y)], f"({storeys})", color="#444444")
            continue
        places = [
            (point.x, point.y),
            *(p for apart_mm in (4, 7, 10) for p in labels.around(point.x, point.y, apart_mm)),
        ]
        place = labels.put(places, f"{building['number']} ({storeys})", fontweight="bold", bbox=_PAPER)
        if place not in (None, places[0]) and place:
            labels.axes.plot(
                [point.x, place[0]],
                [point.y, place[1]],
                color=INK,
                linewidth=0.4,
                marker=".",
                markevery=[0],
                markersize=2,
            )


def _furniture(axes: Axes, labels: _Labels, scale: int, words: Words) -> None:
    """The north arrow, the scale and its bar."""
    mm, edge = scale / 1000, SHEET_MM / 2
    for x, y, half_width, half_height in ((edge - 8, edge - 13, 5, 11), (31 - edge, 10 - edge, 29, 8)):
        corner = (x - half_width) * mm, (y - half_height) * mm
        axes.add_artist(Rectangle(corner, 2 * half_width * mm, 2 * half_height * mm, color="white", zorder=8))
        labels.keep_clear(x * mm, y * mm, half_width, half_height)
    north: Json = {"width": 0.5 * mm, "head_width": 3 * mm, "head_length": 5 * mm, "length_includes_head": True}
    axes.arrow((edge - 8) * mm, (edge - 22) * mm, 0, 14 * mm, color=INK, zorder=9, **north)
    axes.text(
        (edge - 8) * mm, (edge - 7) * mm, words("figure.n"), ha="center", fontsize=10, fontweight="bold", zorder=9
    )
    left, bottom = (7 - edge) * mm, (8 - edge) * mm
    for part in range(4):
        colours: Json = {"facecolor": "white" if part % 2 else INK, "edgecolor": INK, "linewidth": 0.5}
        axes.add_artist(
            Rectangle((left + part * _BAR_MM / 4 * mm, bottom), _BAR_MM / 4 * mm, 1.5 * mm, zorder=9, **colours)
        )
    for along in (0, 0.5, 1):
        text = words.figures(along * _BAR_MM * mm, 6) + (f" {words('unit.m')}" if along == 1 else "")
        axes.text(left + along * _BAR_MM * mm, bottom - 4 * mm, text, ha="center", zorder=9)
    axes.text(left, bottom + 4 * mm, words("figure.scale", scale=scale), fontsize=9, fontweight="bold", zorder=9)
