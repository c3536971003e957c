"""Wire antennas: the field of their currents, over real ground, from the NEC-2 solver.

Named points are asked of the solver directly. Zones and buildings need millions, so they read a table of its answers.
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
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from exposure.antennas.beams import LIGHT_M_MHZ
from exposure.antennas.nec_decks import Card, Deck
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats

_FARTHEST_M, _HIGHEST_M = 300_000.0, 2000.0
_PATIENCE_S = 1500
# The rings that set the reach are coarse, so their peak is raised by this.
_REACH_MARGIN = 1.5


@dataclass(frozen=True)
class Wires:
    """Points are in metres from the ground below the deck's origin: x along the azimuth, y to its left, z up."""

    cards: tuple[Card, ...]
    frequency_mhz: float
    lift_m: float
    soil: tuple[float, float] | None

    @cached_property
    def segments(self) -> Floats:
        return self._ask(np.empty((0, 3)), keep=True)

    @property
    def is_upright(self) -> bool:
        """Whether it is the same on every bearing."""
        return bool(np.abs(self.segments[:, :2]).max() < 1e-6)

    def fields(self, points: Floats) -> Floats:
        """E² and H² for one watt, in two columns."""
        return self._ask(points, magnetic=True) if len(points) else np.empty((0, 2))

    def peak(self, distance_m: float) -> float:
        """The most that E² for one watt can be, this far off or farther."""
        radii, peaks = self._rings
        return float(np.exp(np.interp(math.log(max(distance_m, 1)), np.log(radii), np.log(peaks), left=50)))

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """Distances, heights, and ln E² by distance, bearing and height. Bearings run evenly from −180° to 180°."""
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
        return float(np.hypot(*self.segments[:, :2].T).max()) * 1.1 + 1

    @cached_property
    def _rings(self) -> tuple[Floats, Floats]:
        radii = np.geomspace(self._extent_m + 1, _FARTHEST_M, 16)
        bearings = np.radians(np.arange(0, 360, 360 if self.is_upright else 10))
        heights = np.array([2, 10, 25, 50, 100, 200, 300, *np.percentile(self.segments[:, 2], [0, 50, 100])])
        peaks = self._on_cylinders(radii, bearings, heights).max(axis=(1, 2)) * _REACH_MARGIN
        return radii, np.maximum.accumulate(peaks[::-1])[::-1]

    def _on_cylinders(self, radii: Floats, bearings: Floats, heights: Floats) -> Floats:
        radius, bearing, z = np.meshgrid(radii, bearings, heights, indexing="ij")
        points = np.stack([radius * np.cos(bearing), -radius * np.sin(bearing), z], axis=-1).reshape(-1, 3)
        return np.maximum(self._ask(points, keep=True), 1e-30).reshape(radius.shape)

    def _ask(self, points: Floats, magnetic: bool = False, keep: bool = False) -> Floats:
        if importlib.util.find_spec("PyNEC") is None:
            raise Incomputable(
                "wire_model needs the NEC solver: install emfwatch with its `wire` extra, which is PyNEC"
            )
        request = {"cards": self.cards, "frequency_mhz": self.frequency_mhz, "lift_m": self.lift_m, "soil": self.soil}
        request["magnetic"] = magnetic
        payload = self._clear_of_wires(points).tobytes() if len(points) else b""
        digest = hashlib.sha256(json.dumps(request).encode() + payload).hexdigest()
        kept = platformdirs.user_cache_path("emfwatch") / "wires" / f"{digest}.npy"
        with suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(kept))
        answer = _run_solver(request, payload)
        if keep:
            with suppress(OSError):
                kept.parent.mkdir(parents=True, exist_ok=True)
                np.save(draft := kept.with_suffix(f".{os.getpid()}.npy"), answer)
                draft.replace(kept)
        return answer

    def _clear_of_wires(self, points: Floats) -> Floats:
        """No point is taken as nearer than 1 m: one that is moves straight away from the nearest segment's centre."""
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


@lru_cache(maxsize=64)
def wires_of(deck: Deck, frequency_mhz: float, height_m: float, soil: tuple[float, float]) -> Wires:
    """A deck with no ground card of its own gets the row's soil."""
    lift_m = 0.0 if deck.stands_on_ground else float(height_m)
    return Wires(
        deck.cards, float(frequency_mhz), lift_m, None if deck.has_ground_card else (float(soil[0]), float(soil[1]))
    )


def _nodes(last: float, fine: list[tuple[float, float]], step: float) -> Floats:
    """Close together in the fine spans, and farther apart with the distance from them."""
    nodes = [0.0]
    while nodes[-1] < last:
        away = min(max(low - nodes[-1], nodes[-1] - high, 0) for low, high in fine)
        nodes.append(nodes[-1] + max(step, away * (0.12 if away < 100 else 0.25 if away < 5000 else 1)))
    return np.array(nodes)


def _run_solver(request: dict[str, object], payload: bytes) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.npy")
        line = json.dumps(request | {"answer": str(answer)}).encode()
        command = [sys.executable, "-P", "-m", "exposure.antennas.nec_solver"]
        try:
            done = subprocess.run(
                command, input=line + b"\n" + payload, capture_output=True, timeout=_PATIENCE_S, check=False
            )
        except subprocess.TimeoutExpired:
            raise Incomputable("the NEC solver did not finish; use a deck with fewer segments") from None
        if done.returncode or not np.isfinite(result := np.load(answer)).all():
            said = done.stderr.decode(errors="replace").strip().splitlines()[-1:] or ["it gave no finite field"]
            raise Incomputable(f"the NEC solver refused the deck: {said[0]}")
        return np.asarray(result)
