"""The sources around one place as the worst case takes them, and how much each doubt about them matters."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exposure.assessment.emitters import TYPICAL_ROWS, Emitter
from exposure.assessment.scene import Scene, scene_of
from exposure.kernels import memory_layout as layout
from exposure.model.doubts import Doubt, DoubtKind
from exposure.model.geodesy import Floats, Frame
from exposure.regulations.rules import RuleSet

Flags = NDArray[np.bool_]

# Two elevations that differ by no more than a storey are believed, however near their places are.
BELIEVED_RISE_M = 3.0
# A result lists its largest doubts, down to this effect.
_MOST_DOUBTS, LEAST_EFFECT = 8, 0.005
# The rows that take their typical values when a doubt is settled. The first tells which sources have the doubt.
_ROWS_OF: dict[DoubtKind, tuple[int, ...]] = {
    "near_field": (layout.HALF_LENGTH,),
    "side_lobes": (layout.V_CAP,),
    "tilt": (layout.TILT_RANGE, layout.SIN_LEAN),
    "vertical_width": (layout.V_CURVE,),
    "beam_widths": (layout.V_CURVE,),
    "radio_centre": (layout.WEIGHT,),
    "wire_table": (layout.WEIGHT,),
}
_VERTICAL_ROWS = (
    layout.SIN_TILT, layout.ELECTRICAL_TILT, layout.TILT_RANGE, layout.V_CURVE, layout.V_ZERO, layout.V_STEPS
)  # fmt: skip
# With the height between an antenna and a place in doubt, the place may lie in the beam whatever its tilt.
_AT_ANY_HEIGHT = {layout.HALF_LENGTH: layout.ANY_HEIGHT_M, layout.COS_TILT: 1.0} | dict.fromkeys(_VERTICAL_ROWS, 0.0)


@dataclass(frozen=True)
class WorstCaseScene:
    """The scene of some emitters' worst-case sources.

    `typical` has the quotient's values of the TYPICAL_ROWS for each source. `has_doubtful_height` flags the sources
    whose height may have been measured from a roof.
    """

    emitters: Sequence[Emitter]
    scene: Scene
    typical: layout.Singles
    has_doubtful_height: Flags


def worst_case_scene_of(emitters: Sequence[Emitter], frame: Frame, rules: RuleSet) -> WorstCaseScene:
    """The worst-case scene of the emitters in a frame."""
    scene = scene_of([emitter.worst_case for emitter in emitters], frame, rules)
    scene.table[layout.HAS_LINES] = True
    columns = np.concatenate([np.empty((0, len(TYPICAL_ROWS) + 1)), *(emitter.typical for emitter in emitters)])
    return WorstCaseScene(emitters, scene, columns[:, :-1].astype(np.float32), columns[:, -1] > 0)


def is_ground_doubtful(antenna_ground_m: Floats, place_ground_m: Floats | float, distance_m: Floats | float) -> Flags:
    """Flags each ray whose ground is known at one end only, or slopes by over 45°. NaN is an unknown elevation."""
    is_steep = np.abs(antenna_ground_m - place_ground_m) > np.maximum(distance_m, BELIEVED_RISE_M)
    return np.asarray((np.isnan(antenna_ground_m) != np.isnan(place_ground_m)) | is_steep)


class PlaceSources:
    """Worst-case sources as one place sees them, from which `blocks` lays out the kernels' input.

    `kinds` flags, for each kind of doubt that any source has, the sources that have it, by block and lane.
    """

    def __init__(
        self, rows: layout.Singles, typical: layout.Singles, has_doubtful_ground: Flags, has_doubtful_height: Flags
    ) -> None:
        self._blocks = blocks = layout.to_blocks(rows)
        columns = np.zeros((len(TYPICAL_ROWS) + 2, len(blocks) * layout.LANES), np.float32)
        columns[:, : len(rows)] = *typical.T, has_doubtful_ground, has_doubtful_height
        *typical_rows, ground, height = columns.reshape(-1, len(blocks), layout.LANES)
        self._typical = dict(zip(TYPICAL_ROWS, typical_rows, strict=True))
        kinds: dict[DoubtKind, Flags] = {
            kind: blocks[:, row] != self._typical.get(row, 0) for kind, (row, *_) in _ROWS_OF.items()
        }
        kinds["beam_widths"] &= blocks[:, layout.V_CURVE] == 0
        kinds["vertical_width"] &= ~kinds["beam_widths"]
        kinds["radio_centre"] &= self._typical[layout.WEIGHT] == 0
        kinds["wire_table"] &= ~kinds["radio_centre"]
        kinds |= {"ground": ground > 0, "height": height > 0}
        self.kinds = {kind: flags for kind, flags in kinds.items() if flags.any()}

    def blocks(self, settled: Collection[DoubtKind] = (), site: int | None = None) -> layout.Blocks:
        """The sources in blocks, with typical values for the `settled` kinds of doubt: of one site, or else of all."""
        blocks = self._blocks.copy()
        is_of_site = np.True_ if site is None else blocks[:, layout.SITE] == site
        # The doubts about height come last, since they override the others.
        for kind, flags in self.kinds.items():
            if kind not in _ROWS_OF:
                unsettled = flags & ~is_of_site if kind in settled else flags
                # The antenna is stood upright, and what its tilt does to bearings is allowed for as a lean.
                lean = np.maximum(blocks[:, layout.SIN_LEAN], np.abs(blocks[:, layout.SIN_TILT]))
                np.copyto(blocks[:, layout.SIN_LEAN], lean, where=unsettled)
                for row, value in _AT_ANY_HEIGHT.items():
                    np.copyto(blocks[:, row], value, where=unsettled)
            elif kind in settled:
                for row in _ROWS_OF[kind]:
                    np.copyto(blocks[:, row], self._typical.get(row, 0), where=flags & is_of_site)
        return blocks

    def doubted_grounds_m(self, grounds_m: Floats) -> dict[int, float]:
        """By site, the elevation (or NaN) under one of its sources whose ground is in doubt."""
        if "ground" not in self.kinds:
            return {}
        sites = self._blocks[:, layout.SITE][self.kinds["ground"]].astype(int)
        return dict(zip(sites.tolist(), grounds_m[np.flatnonzero(self.kinds["ground"])].tolist(), strict=True))


def effects_of(
    kinds: Collection[DoubtKind],
    shares: Floats,
    shares_with: Callable[[Collection[DoubtKind]], Floats],
    in_full: bool = True,
) -> dict[DoubtKind, Floats]:
    """The `Doubt.effect` of each kind on each of the `shares`. `shares_with` gives those with some kinds settled.

    One doubt can hide another: with no vertical loss, settling the tilt takes nothing off. So a doubt's effect is also
    taken with all the others settled: always with `in_full`, and otherwise only if it seems to have none at all.
    """
    effects = {kind: shares - shares_with({kind}) for kind in kinds}
    if len(kinds) > 1 and (again := [kind for kind in kinds if in_full or not effects[kind].any()]):
        typical = shares_with(kinds)
        for kind in again:
            effects[kind] = np.maximum(effects[kind], shares_with(set(kinds) - {kind}) - typical)
    return effects


def largest_doubts(
    effects: Mapping[DoubtKind, Floats],
    emitters: Sequence[Emitter],
    antenna_grounds_m: Mapping[int, float],
    place_ground_m: float | None,
    wanted_sites: Collection[int] = (),
) -> list[tuple[int, Doubt]]:
    """The largest doubts, and the largest of each wanted site, largest first and each with its site's number.

    `effects` has an entry for each emitter. `antenna_grounds_m` is what `doubted_grounds_m` gives.
    """
    if not effects or not emitters:
        return []
    kinds, table = list(effects), np.array([effect[: len(emitters)] for effect in effects.values()])
    order = np.argsort(-table, axis=None, kind="stable")[:_MOST_DOUBTS]
    chosen = {divmod(position, len(emitters)) for position in order.tolist()}
    chosen |= {(int(table[:, site].argmax()), site) for site in wanted_sites}
    doubts = []
    for row, site in sorted(chosen, key=lambda cell: (-table[cell], cell)):
        if (effect := float(table[row, site])) >= LEAST_EFFECT:
            grounds_m: tuple[float | None, float | None] = None, None
            if kinds[row] == "ground":
                grounds_m = None if np.isnan(antenna_grounds_m[site]) else antenna_grounds_m[site], place_ground_m
            doubts.append((site, Doubt(kinds[row], emitters[site].code, effect, False, *grounds_m)))
    return doubts
