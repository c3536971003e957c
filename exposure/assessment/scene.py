"""Lays emitters out in one local frame, as the rows and the table that the kernels read (see `memory_layout`)."""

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
from exposure.kernels import memory_layout as layout
from exposure.kernels.memory_layout import Singles
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Floats, Frame
from exposure.regulations.rules import RuleSet

# Places in the table are held in single precision, which counts exactly this far.
_MOST_ENTRIES = 2**24


@dataclass(frozen=True)
class Scene:
    """Some emitters in one frame, in metres.

    `rows` has each source's kernel inputs, with its height over its own ground, and `grounds_m` that ground's elevation
    or NaN. `table` holds their cuts and wire antennas. `reaches` has a row for each emitter: east, north, the radius of
    its reach, and its background.
    """

    frame: Frame
    rows: Singles
    grounds_m: Floats
    table: Singles
    reaches: Floats

    @cached_property
    def site_of_source(self) -> NDArray[np.intp]:
        """For each source, its emitter's position in the list."""
        return self.rows[:, layout.SITE].astype(np.intp)

    @cached_property
    def centres(self) -> NDArray[np.object_]:
        """Each emitter's centre, as a Shapely point."""
        return np.asarray(shapely.points(self.reaches[:, :2]))

    def seen_from(self, ground_m: float | None, level: NDArray[np.intp] | None = None) -> Singles:
        """The rows with heights counted from ground at this elevation. With None they are the scene's own, not a copy.

        A source is taken as on that same ground if either elevation is unknown, or if its number is in `level`.
        """
        if ground_m is None:
            return self.rows
        rows, rise_m = self.rows.copy(), np.nan_to_num(self.grounds_m - ground_m)
        if level is not None:
            rise_m[level] = 0
        rows[:, layout.UP] = up = rise_m + rows[:, layout.UP] + rows[:, layout.UP_REST]
        rows[:, layout.UP_REST] = up - rows[:, layout.UP]
        return rows


def scene_of(emitters: Sequence[Emitter], frame: Frame, rules: RuleSet) -> Scene:
    """The scene of the emitters in a frame. Each azimuth is turned from its own true north to the frame's.

    Every source counts everywhere, until the caller fills in the REACH rows.
    """
    places = np.concatenate([np.empty((0, 3)), *(emitter.packed[0] for emitter in emitters)])
    rows = np.concatenate([np.empty((0, layout.INPUT_ROWS)), *(emitter.packed[1] for emitter in emitters)])
    # Most sources share their mast with the one before, and a geodesic is the slowest step here.
    is_new_place = np.diff(places[:, :2], axis=0, prepend=np.inf).any(axis=1)
    east, north, turn_deg = (part[np.cumsum(is_new_place) - 1] for part in frame.locate(*places[is_new_place, :2].T))
    azimuth = np.arctan2(rows[:, layout.SIN_AZIMUTH], rows[:, layout.COS_AZIMUTH]) + np.radians(turn_deg)
    rows[:, layout.EAST], rows[:, layout.NORTH] = east, north
    rows[:, layout.SIN_AZIMUTH], rows[:, layout.COS_AZIMUTH] = np.sin(azimuth), np.cos(azimuth)
    place = rows[:, [layout.EAST, layout.NORTH, layout.UP]]
    rows[:, [layout.EAST_REST, layout.NORTH_REST, layout.UP_REST]] = place - place.astype(np.float32)
    rows[:, layout.CAP] = layout.halvings(rules.values.max_attenuation_db.value)
    rows[:, layout.REACH] = layout.UNLIMITED_M
    rows[:, layout.SITE] = np.repeat(np.arange(len(emitters)), [len(emitter.sources) for emitter in emitters])
    table = _lay_out_table(emitters, rows)
    centres = frame.locate([e.centre.latitude for e in emitters], [e.centre.longitude for e in emitters])[:2]
    reaches = np.column_stack([*centres, [e.reach_m for e in emitters], [e.background for e in emitters]])
    return Scene(frame, rows.astype(np.float32), places[:, 2], table, reaches)


def _lay_out_table(emitters: Sequence[Emitter], rows: Floats) -> Singles:
    """One table of every cut and every wire antenna's field. Writes into each source's row where its parts lie."""
    sources_by_part: dict[tuple[Cut | Wires, bool], list[int]] = defaultdict(list)
    first = 0
    for emitter in emitters:
        for position, beam in emitter.tabulated:
            for part, vertical in ((beam.horizontal.cut, False), (beam.vertical.cut, True), (beam.propagation, False)):
                if isinstance(part, Cut | Wires):
                    sources_by_part[part, vertical].append(first + position)
        first += len(emitter.sources)
    parts, size = [np.zeros(layout.TABLE_START, np.float32)], layout.TABLE_START
    parts[0][layout.HAS_PROPAGATION] = rows[:, layout.PROPAGATION].any()
    parts[0][layout.HAS_LINES] = rows[:, [layout.HALF_LENGTH, layout.TILT_RANGE]].any()
    for (part, vertical), indexes in sources_by_part.items():
        if isinstance(part, Cut):
            parts[0][layout.HAS_CUTS] = True
            parts.append(_resample(part, vertical))
            columns = [layout.V_ZERO, layout.V_STEPS] if vertical else [layout.H_ZERO, layout.H_STEPS]
            rows[np.ix_(indexes, columns)] = size + len(parts[-1]) // 2, math.degrees(part.steps_per_degree)
        else:
            parts.append(np.concatenate([array.ravel() for array in part.table], dtype=np.float32))
            rows[indexes, layout.WIRES_START : layout.WIRES_HEIGHTS + 1] = size, *part.table[2].shape
        size += len(parts[-1])
    if size > _MOST_ENTRIES:
        raise Incomputable("too many wire antennas and fine pattern files reach one place")
    return np.concatenate(parts)


@lru_cache(maxsize=4096)
def _resample(cut: Cut, vertical: bool) -> Singles:
    """A cut's losses in halvings at even steps, with 0° in the middle.

    They run past every angle that a kernel can ask for, so that no kernel has to wrap or clamp. Only the front half of
    a vertical cut is used.
    """
    steps = cut.steps_per_degree
    last = (181 if vertical else 361) * steps + 1
    angles = np.arange(-last, last + 1) / steps
    return (cut.loss_db(np.clip(angles, -90, 90) if vertical else angles) * layout.HALVINGS_PER_DB).astype(np.float32)
