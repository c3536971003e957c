"""Wire antennas: the field of their currents over real ground, from the NEC-2 solver (GOST R 55815-2013, 5.2 to 5.5).

The solver itself gives the field at named points. Zones and buildings need millions of points, so they read a table of
its answers, which is kept in the user's cache folder. All fields are RMS, for one watt at the feed.
"""

import hashlib
import importlib.util
import json
import math
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from exposure.antennas.beams import LIGHT_M_MHZ
from exposure.antennas.nec_decks import Card, Deck
from exposure.antennas.nec_solver import SolverRequest
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats

# The extent of the table.
_FARTHEST_M, _HIGHEST_M = 300_000.0, 2000.0
_SOLVER_TIMEOUT_S = 1500
# The samples that set the reach are coarse, so their peak E² is multiplied by this.
_PEAK_MARGIN_FACTOR = 1.5
# Within this distance of a wire, and a cell of the table more, the worst case multiplies E² by at least this factor.
_NEAR_WIRE_M, _NEAR_WIRE_MARGIN_FACTOR = 3.0, 1.3


@dataclass(frozen=True)
class Wires:
    """A deck at one frequency, raised by `lift_m`, over `soil` or else over the deck's own ground.

    `soil` is the relative permittivity and the conductivity in S/m. Points are in metres from the ground below the
    deck's origin: x along the azimuth, y to its left, and z up.
    """

    cards: tuple[Card, ...]
    frequency_mhz: float
    lift_m: float
    soil: tuple[float, float] | None

    @cached_property
    def segments(self) -> Floats:
        """The centre of each segment of wire, as rows of x, y and z."""
        return self._solve(np.empty((0, 3)), cache=True)

    @property
    def is_upright(self) -> bool:
        """Whether the wires are one upright line, whose field is the same on every bearing."""
        return bool(np.abs(self.segments[:, :2]).max() < 1e-6)

    def fields(self, points: Floats) -> Floats:
        """Two columns: E² in (V/m)² and H² in (A/m)² at each point."""
        return self._solve(points, magnetic=True) if len(points) else np.empty((0, 2))

    def peak(self, distance_m: float) -> float:
        """The most that E² can be at this level distance or farther."""
        radii, peaks = self._peaks_by_radius
        return float(np.exp(np.interp(math.log(max(distance_m, 1)), np.log(radii), np.log(peaks), left=50)))

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """The table's level distances and its heights in metres, and ln E² by distance, bearing and height.

        Bearings run evenly from −180° to 180°, clockwise from the x axis.
        """
        size_m, step_m = self._extent_m, min(max(LIGHT_M_MHZ / self.frequency_mhz / 16, 0.25), 1.0)
        low, high = self.segments[:, 2].min(), self.segments[:, 2].max()
        radii = _nodes(_FARTHEST_M, [(0, size_m)], max(step_m, size_m / 24))
        heights = _nodes(_HIGHEST_M, [(0, 2), (low, high)], max(step_m, (high - low) / 30))
        wavelengths = size_m * self.frequency_mhz / LIGHT_M_MHZ
        bearings = np.linspace(
            -math.pi, math.pi, 2 if self.is_upright else 12 * min(3 + round(4 * wavelengths), 10) + 1
        )
        logs = np.log(self._on_cylinders(radii, bearings[:-1], heights))
        return radii, heights, np.concatenate([logs, logs[:, :1]], axis=1)

    @property
    def _extent_m(self) -> float:
        """The radius of an upright cylinder that holds the wires with room to spare."""
        return float(np.hypot(*self.segments[:, :2].T).max()) * 1.1 + 1

    @cached_property
    def _peaks_by_radius(self) -> tuple[Floats, Floats]:
        """Some level distances, and the highest E² at each or beyond it, with a margin."""
        radii = np.geomspace(self._extent_m + 1, _FARTHEST_M, 16)
        bearings = np.radians(np.arange(0, 360, 360 if self.is_upright else 10))
        heights = np.array([2, 10, 25, 50, 100, 200, 300, *np.percentile(self.segments[:, 2], [0, 50, 100])])
        peaks = self._on_cylinders(radii, bearings, heights).max(axis=(1, 2)) * _PEAK_MARGIN_FACTOR
        return radii, np.maximum.accumulate(peaks[::-1])[::-1]

    def _on_cylinders(self, radii: Floats, bearings: Floats, heights: Floats) -> Floats:
        """E² at every combination of a level distance, a bearing in radians and a height."""
        radius, bearing, z = np.meshgrid(radii, bearings, heights, indexing="ij")
        points = np.stack([radius * np.cos(bearing), -radius * np.sin(bearing), z], axis=-1).reshape(-1, 3)
        return np.maximum(self._solve(points, cache=True), 1e-30).reshape(radius.shape)

    def _solve(self, points: Floats, magnetic: bool = False, cache: bool = False) -> Floats:
        """The solver's answer for the points, as `nec_solver.main` writes it. With `cache` it is kept on disk."""
        if importlib.util.find_spec("PyNEC") is None:
            raise Incomputable(
                "wire_model needs the NEC solver: install emfwatch with its `wire` extra, which is PyNEC"
            )
        request = SolverRequest(
            cards=self.cards, frequency_mhz=self.frequency_mhz, lift_m=self.lift_m, soil=self.soil, magnetic=magnetic
        )
        payload = self._clear_of_wires(points).tobytes() if len(points) else b""
        digest = hashlib.sha256(json.dumps(request).encode() + payload).hexdigest()
        cache_file = platformdirs.user_cache_path("emfwatch") / "wires" / f"{digest}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(cache_file))
        answer = _run_solver(request, payload)
        if cache:
            with suppress(OSError):
                cache_file.parent.mkdir(parents=True, exist_ok=True)
                np.save(draft := cache_file.with_suffix(f".{os.getpid()}.npy"), answer)
                draft.replace(cache_file)
        return answer

    def _clear_of_wires(self, points: Floats) -> Floats:
        """The points, with each that is within 1 m of a segment's centre moved straight away from it to 1 m."""
        points = np.array(points, float)
        near = np.flatnonzero(
            (np.abs(points - points.clip(self.segments.min(0), self.segments.max(0))) < 1).all(axis=1)
        )
        for index in near:
            rays = points[index] - self.segments
            ray = rays[np.argmin((rays**2).sum(axis=1))]
            if (length := np.linalg.norm(ray)) < 1:
                # A point on a wire's own line would otherwise slide along it.
                away = ray + np.array([0.05, 0.04, 0.03]) * (length < 0.1 or np.count_nonzero(np.abs(ray) > 1e-9) < 2)
                points[index] += away / np.linalg.norm(away) - ray
        points[:, 2] = np.maximum(points[:, 2], 0.01)
        return points


@dataclass(frozen=True)
class _WiresWithMargin(Wires):
    """The same wires as `plain`, with a table that is raised near them."""

    plain: Wires = field(compare=False)

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """The plain table, with each node near a wire raised to what the nearest part of its cell may have.

        Beside a wire E² rises as the inverse square of the distance, too steeply for a straight line between nodes.
        """
        radii, heights, logs = self.plain.table
        bearings = np.linspace(-math.pi, math.pi, logs.shape[1])
        radius, bearing, z = np.meshgrid(radii, bearings, heights, indexing="ij")
        nodes = np.stack([radius * np.cos(bearing), -radius * np.sin(bearing), z], axis=-1)
        squares = np.full(logs.shape, np.inf)
        for segment in self.plain.segments:
            np.minimum(squares, ((nodes - segment) ** 2).sum(axis=-1), out=squares)
        distance_m = np.maximum(np.sqrt(squares), 1)
        arc_m = radius * (0 if self.plain.is_upright else bearings[1] - bearings[0])
        cell_m = np.sqrt(np.gradient(radii)[:, None, None] ** 2 + arc_m**2 + np.gradient(heights) ** 2)
        margin = (distance_m / np.maximum(distance_m - cell_m / 2, 1)) ** 2 * _NEAR_WIRE_MARGIN_FACTOR
        return radii, heights, logs + np.log(margin) * (distance_m < _NEAR_WIRE_M + cell_m)


@lru_cache(maxsize=64)
def with_margin(wires: Wires) -> Wires:
    """The wires as the worst case takes them: their table is not under the solver's answer even close to a wire."""
    return _WiresWithMargin(wires.cards, wires.frequency_mhz, wires.lift_m, wires.soil, wires)


@lru_cache(maxsize=64)
def wires_of(deck: Deck, frequency_mhz: float, height_m: float, soil: tuple[float, float]) -> Wires:
    """The wires of a deck for one antenna's row. A deck with no ground card of its own gets the row's soil."""
    lift_m = 0.0 if deck.stands_on_ground else float(height_m)
    return Wires(
        deck.cards, float(frequency_mhz), lift_m, None if deck.has_ground_card else (float(soil[0]), float(soil[1]))
    )


def _nodes(last: float, fine: list[tuple[float, float]], step: float) -> Floats:
    """Rising nodes from 0 to at least `last`: `step` apart in the `fine` spans, and farther apart away from them."""
    nodes = [0.0]
    while nodes[-1] < last:
        away = min(max(low - nodes[-1], nodes[-1] - high, 0) for low, high in fine)
        nodes.append(nodes[-1] + max(step, away * (0.12 if away < 100 else 0.25 if away < 5000 else 1)))
    return np.array(nodes)


def _run_solver(request: SolverRequest, payload: bytes) -> Floats:
    """Runs `nec_solver` in its own process on the points in `payload`. Raises `Incomputable` if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.npy")
        line = json.dumps({**request, "answer": str(answer)}).encode()
        command = [sys.executable, "-P", "-m", "exposure.antennas.nec_solver"]
        try:
            process = subprocess.run(
                command, input=line + b"\n" + payload, capture_output=True, timeout=_SOLVER_TIMEOUT_S, check=False
            )
        except subprocess.TimeoutExpired:
            raise Incomputable("the NEC solver did not finish; use a deck with fewer segments") from None
        if process.returncode or not np.isfinite(result := np.load(answer)).all():
            last_lines = process.stderr.decode(errors="replace").strip().splitlines()[-1:] or [
                "it gave no finite field"
            ]
            raise Incomputable(f"the NEC solver refused the deck: {last_lines[0]}")
        return np.asarray(result)
