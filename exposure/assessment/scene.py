"""Emitters laid out in one local frame, ready for the kernels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.antennas.patterns import Cut
from exposure.antennas.wires import Wires
from exposure.assessment.emitters import Emitter
from exposure.kernels import memory_layout as at
from exposure.kernels.memory_layout import Singles
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats, Frame
from exposure.regulations.rules import RuleSet

# Places in the table are held in single precision, which counts exactly this far.
_MOST_ENTRIES = 2**24


@dataclass(frozen=True)
class Scene:
    """`rows` and `grounds_m` have one entry a source; `reaches` one an emitter: east, north, radius and background."""

    frame: Frame
    rows: Singles
    grounds_m: Floats
    table: Singles
    reaches: Floats

    @cached_property
    def site_of_source(self) -> NDArray[np.intp]:
        return self.rows[:, at.SITE].astype(np.intp)

    @cached_property
    def centres(self) -> NDArray[np.object_]:
        return np.asarray(shapely.points(self.reaches[:, :2]))

    def seen_from(self, ground_m: float | None, level: NDArray[np.intp] | None = None) -> Singles:
        """The rows with heights counted from ground at this elevation.

        A source is taken as on that same ground if either elevation is unknown, or if it is among those in `level`.
        """
        if ground_m is None:
            return self.rows
        rows, rise_m = self.rows.copy(), np.nan_to_num(self.grounds_m - ground_m)
        if level is not None:
            rise_m[level] = 0
        rows[:, at.UP] = up = rise_m + rows[:, at.UP] + rows[:, at.UP_REST]
        rows[:, at.UP_REST] = up - rows[:, at.UP]
        return rows


def scene_of(emitters: Sequence[Emitter], frame: Frame, rules: RuleSet) -> Scene:
    """Every source counts everywhere, until the caller fills in the REACH rows."""
    places = np.concatenate([np.empty((0, 3)), *(emitter.packed[0] for emitter in emitters)])
    rows = np.concatenate([np.empty((0, at.INPUT_ROWS)), *(emitter.packed[1] for emitter in emitters)])
    # Most sources share their mast with the one before, and a geodesic is the dearest step here.
    moved = np.diff(places[:, :2], axis=0, prepend=np.inf).any(axis=1)
    east, north, turn_deg = (part[np.cumsum(moved) - 1] for part in frame.locate(*places[moved, :2].T))
    azimuth = np.arctan2(rows[:, at.SIN_AZIMUTH], rows[:, at.COS_AZIMUTH]) + np.radians(turn_deg)
    rows[:, at.EAST], rows[:, at.NORTH] = east, north
    rows[:, at.SIN_AZIMUTH], rows[:, at.COS_AZIMUTH] = np.sin(azimuth), np.cos(azimuth)
    place = rows[:, [at.EAST, at.NORTH, at.UP]]
    rows[:, [at.EAST_REST, at.NORTH_REST, at.UP_REST]] = place - place.astype(np.float32)
    rows[:, at.CAP] = at.halvings(rules.values.max_attenuation_db.value)
    rows[:, at.REACH] = at.UNLIMITED_M
    rows[:, at.SITE] = np.repeat(np.arange(len(emitters)), [len(emitter.sources) for emitter in emitters])
    table = _lay_out_table(emitters, rows)
    centres = frame.locate([e.centre.latitude for e in emitters], [e.centre.longitude for e in emitters])[:2]
    reaches = np.column_stack([*centres, [e.reach_m for e in emitters], [e.background for e in emitters]])
    return Scene(frame, rows.astype(np.float32), places[:, 2], table, reaches)


def _lay_out_table(emitters: Sequence[Emitter], rows: Floats) -> Singles:
    """One table of every cut and every wire antenna's field. Each user's row is told where its own lies."""
    users: dict[tuple[Cut | Wires, bool], list[int]] = defaultdict(list)
    first = 0
    for emitter in emitters:
        for position, beam in emitter.tabulated:
            for part, vertical in ((beam.horizontal.cut, False), (beam.vertical.cut, True), (beam.propagation, False)):
                if isinstance(part, Cut | Wires):
                    users[part, vertical].append(first + position)
        first += len(emitter.sources)
    parts, size = [np.zeros(at.TABLE_START, np.float32)], at.TABLE_START
    parts[0][at.HAS_PROPAGATION] = rows[:, at.PROPAGATION].any()
    for (part, vertical), indexes in users.items():
        if isinstance(part, Cut):
            parts[0][at.HAS_CUTS] = True
            parts.append(_resample(part, vertical))
            columns = [at.V_ZERO, at.V_STEPS] if vertical else [at.H_ZERO, at.H_STEPS]
            rows[np.ix_(indexes, columns)] = size + len(parts[-1]) // 2, math.degrees(part.steps_per_degree)
        else:
            parts.append(np.concatenate([array.ravel() for array in part.table], dtype=np.float32))
            rows[indexes, at.PARAMETER_A : at.PARAMETER_D + 1] = size, *part.table[2].shape
        size += len(parts[-1])
    if size > _MOST_ENTRIES:
        raise Incomputable("too many wire antennas and fine pattern files reach one place")
    return np.concatenate(parts)


@lru_cache(maxsize=4096)
def _resample(cut: Cut, vertical: bool) -> Singles:
    """Runs past every angle that a kernel can ask for, so that none of them has to wrap or clamp."""
    steps = cut.steps_per_degree
    last = (181 if vertical else 361) * steps + 1
    angles = np.arange(-last, last + 1) / steps
    return (cut.loss_db(np.clip(angles, -90, 90) if vertical else angles) * at.HALVINGS_PER_DB).astype(np.float32)
