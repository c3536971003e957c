"""Emitters laid out in one local frame, ready for the kernels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure import layout as at
from exposure.emitters import Emitter
from exposure.geodesy import Floats, Frame
from exposure.layout import Singles
from exposure.patterns import Cut
from exposure.rules import RuleSet


@dataclass(frozen=True)
class Scene:
    """`rows` has one entry a source, `reaches` one an emitter: east, north, radius and background."""

    frame: Frame
    rows: Singles
    table: Singles
    reaches: Floats

    @cached_property
    def site_of_source(self) -> NDArray[np.intp]:
        return self.rows[:, at.SITE].astype(np.intp)

    @cached_property
    def centres(self) -> NDArray[np.object_]:
        return np.asarray(shapely.points(self.reaches[:, :2]))


def scene_of(emitters: Sequence[Emitter], frame: Frame, rules: RuleSet) -> Scene:
    """Every source counts everywhere, until the caller fills in the REACH rows."""
    positions = np.concatenate([np.empty((0, 2)), *(emitter.packed[0] for emitter in emitters)])
    rows = np.concatenate([np.empty((0, at.INPUT_ROWS)), *(emitter.packed[1] for emitter in emitters)])
    # Most sources share their mast with the one before, and a geodesic is the dearest step here.
    moved = np.diff(positions, axis=0, prepend=np.inf).any(axis=1)
    east, north, turn_deg = (part[np.cumsum(moved) - 1] for part in frame.locate(*positions[moved].T))
    azimuth = np.arctan2(rows[:, at.SIN_AZIMUTH], rows[:, at.COS_AZIMUTH]) + np.radians(turn_deg)
    rows[:, at.EAST], rows[:, at.NORTH] = east, north
    rows[:, at.SIN_AZIMUTH], rows[:, at.COS_AZIMUTH] = np.sin(azimuth), np.cos(azimuth)
    place = rows[:, [at.EAST, at.NORTH, at.UP]]
    rows[:, [at.EAST_REST, at.NORTH_REST, at.UP_REST]] = place - place.astype(np.float32)
    rows[:, at.CAP] = at.halvings(rules.values.max_attenuation_db.value)
    rows[:, at.REACH] = at.UNLIMITED_M
    rows[:, at.SITE] = np.repeat(np.arange(len(emitters)), [len(emitter.sources) for emitter in emitters])
    table = _lay_out_cuts([cuts for emitter in emitters for cuts in emitter.packed[2]], rows)
    centres = frame.locate([e.centre.latitude for e in emitters], [e.centre.longitude for e in emitters])[:2]
    reaches = np.column_stack([*centres, [e.reach_m for e in emitters], [e.background for e in emitters]])
    return Scene(frame, rows.astype(np.float32), table, reaches)


def _lay_out_cuts(cuts: list[tuple[Cut | None, Cut | None]], rows: Floats) -> Singles:
    """One table of every cut in use. It starts with two zeros, which a source with no cut reads."""
    parts, size = [np.zeros(2, np.float32)], 2
    for vertical, columns in enumerate(([at.H_ZERO, at.H_STEPS], [at.V_ZERO, at.V_STEPS])):
        users: dict[Cut, list[int]] = {}
        for index, pair in enumerate(cuts):
            if (cut := pair[vertical]) is not None:
                users.setdefault(cut, []).append(index)
        for cut, indexes in users.items():
            parts.append(_resample(cut, bool(vertical)))
            rows[np.ix_(indexes, columns)] = size + len(parts[-1]) // 2, math.degrees(cut.steps_per_degree)
            size += len(parts[-1])
    return np.concatenate(parts)


@lru_cache(maxsize=4096)
def _resample(cut: Cut, vertical: bool) -> Singles:
    """Runs past every angle that a kernel can ask for, so that none of them has to wrap or clamp."""
    steps = cut.steps_per_degree
    last = (181 if vertical else 361) * steps + 1
    angles = np.arange(-last, last + 1) / steps
    return (cut.loss_db(np.clip(angles, -90, 90) if vertical else angles) * at.HALVINGS_PER_DB).astype(np.float32)
