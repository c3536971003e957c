"""Finds values in an antenna file that are allowed but unlikely, such as dBm given as watts.

They give warnings, never faults.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from exposure.model.records import Antenna
from readers.files.errors import Fault
from readers.files.messages import Message
from readers.tabular.tables import Row

_KM_PER_DEGREE = 111.2
# A site nearer than this to the middle of its file is never called far.
_FAR_KM = 200
_MAX_SITE_SPREAD_KM = 2
_MAX_LISTED = 20
_CELLULAR_MHZ = 100, 100_000
# The range in which a base station's power lies when it is written in dBm, in the order of the keys of `powers`.
_DBM_RANGES = {"power_w": (27, 53), "eirp_w": (45, 75), "erp_w": (45, 75)}


@dataclass
class PlausibilityChecker:
    """Gathers what one file's rows show, through `add`, and then gives the `warnings` about them."""

    file: str
    # The site and the row at each site's position, which is that of its first antenna.
    positions: dict[tuple[float, float], tuple[str, str]] = field(default_factory=dict)
    # The same positions, by site.
    centres: dict[str, tuple[float, float]] = field(default_factory=dict)
    # A warning for each antenna that is far from its site's first.
    stray_antennas: list[Fault] = field(default_factory=list)
    # How many cellular antennas have each (`power_w`, `eirp_w`, `erp_w`).
    powers: Counter[tuple[float | None, ...]] = field(default_factory=Counter)
    # How many tilts are positive (True) and negative (False).
    tilts: Counter[bool] = field(default_factory=Counter)
    # The rows of cellular antennas whose frequency is not a cellular one.
    odd_frequencies: list[str] = field(default_factory=list)
    row_hashes: set[int] = field(default_factory=set)
    duplicate_rows: list[str] = field(default_factory=list)

    def add(self, row: Row, site: str, antenna: Antenna, content: int) -> None:
        """Takes note of one sound row. `content` is a hash of all that the row says but its antenna's code."""
        position = antenna.latitude, antenna.longitude
        if (centre := self.centres.setdefault(site, position)) is position:
            self.positions.setdefault(position, (site, row.where))
        elif centre != position:
            north, east = position[0] - centre[0], (position[1] - centre[1] + 180) % 360 - 180
            apart_km = _KM_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(centre[0])))
            if apart_km > _MAX_SITE_SPREAD_KM:
                why = _likely_cause(position, centre, _MAX_SITE_SPREAD_KM)
                cause = Message(
                    "this antenna is {km:,.0f} km from the first one of site {site}{why}",
                    km=apart_km,
                    site=site,
                    why=why,
                )
                self.stray_antennas.append(Fault(self.file, cause, row.where))
        if antenna.service == "cellular":
            self.powers[antenna.power_w, antenna.eirp_w, antenna.erp_w] += 1
            if not _CELLULAR_MHZ[0] <= antenna.frequency_mhz <= _CELLULAR_MHZ[1]:
                self.odd_frequencies.append(row.where)
        if antenna.service not in ("radar", "dish"):
            for tilt in (antenna.downtilt_deg, antenna.electrical_downtilt_deg):
                if tilt:
                    self.tilts[tilt > 0] += 1
        if content in self.row_hashes:
            self.duplicate_rows.append(row.where)
        self.row_hashes.add(content)

    def warnings(self) -> Iterator[Fault]:
        """The warnings about all the rows so far: positions, powers, tilts, frequencies and duplicates."""
        far = [*self._far_sites(), *self.stray_antennas]
        yield from far[:_MAX_LISTED]
        if len(far) > _MAX_LISTED:
            yield Fault(
                self.file, Message("{count} more positions are far from the rest", count=len(far) - _MAX_LISTED)
            )
        for index, (column, (low, high)) in enumerate(_DBM_RANGES.items()):
            watts = [(power, count) for powers, count in self.powers.items() if (power := powers[index]) is not None]
            # Real watts are mostly multiples of 5, and dBm mostly are not.
            not_round = sum(count for power, count in watts if power % 5)
            if not_round > sum(count for _, count in watts) / 2 and all(low <= power <= high for power, _ in watts):
                cause = Message(
                    "these watts look like dBm (43 dBm is 20 W); if they are, say so in the heading or a mapping"
                )
                yield Fault(self.file, cause, column=column, mapping_key="units")
        if upward := self.tilts[False]:
            cause = Message("the tilt is negative, and is read as upward; if it is not, set `tilt` in a mapping")
            if downward := self.tilts[True]:
                cause = Message(
                    "the tilt has mixed signs: {down} are read as downward and {up} as upward; "
                    "if that is wrong, set `tilt` in a mapping",
                    down=downward,
                    up=upward,
                )
            yield Fault(self.file, cause, mapping_key="tilt")
        if odd := self.odd_frequencies:
            cause = Message(
                "is unlike a cellular frequency in MHz (rows like this: {count}); check its unit and `service`",
                count=len(odd),
            )
            yield Fault(self.file, cause, odd[0], "frequency_mhz")
        if duplicates := self.duplicate_rows:
            cause = Message(
                "duplicate rows, alike but for their codes: {count}; each one counts (the first: {place})",
                count=len(duplicates),
                place=duplicates[0],
            )
            yield Fault(self.file, cause)

    def _far_sites(self) -> Iterator[Fault]:
        """A warning for each site that is far from the middle of the file, and either nearly alone or likely mistyped.

        The sites of a remote town are far too, but they have neighbours within a degree or so.
        """
        if len(self.positions) < 3:
            return
        positions = np.array(list(self.positions))
        middle = tuple(np.median(positions, axis=0))
        distances_km = _distances_km(positions, middle)
        radius_km = max(_FAR_KM, 5 * float(np.median(distances_km)))
        cells = Counter(map(tuple, np.floor(positions[distances_km > radius_km / 2]).tolist()))
        for index in np.flatnonzero(distances_km > radius_km):
            position = latitude, longitude = tuple(positions[index].tolist())
            nearby_sites = sum(cells[latitude // 1 + i, longitude // 1 + j] for i in (-1, 0, 1) for j in (-1, 0, 1))
            if (why := _likely_cause(position, middle, radius_km / 2)) or nearby_sites <= 2:
                site, row = self.positions[position]
                cause = Message(
                    "site {site}, at {position}, is {km:,.0f} km from the rest, which is far{why}",
                    site=site,
                    position=f"{latitude:g}, {longitude:g}",
                    km=float(distances_km[index]),
                    why=why,
                )
                yield Fault(self.file, cause, row)


def _distances_km(positions: NDArray[np.float64], to: tuple[float, ...]) -> NDArray[np.float64]:
    """The great-circle distance from each (latitude, longitude) to one, by the spherical law of cosines."""
    (north, east), (north0, east0) = np.radians(positions).T, np.radians(to)
    cosine = np.sin(north) * np.sin(north0) + np.cos(north) * np.cos(north0) * np.cos(east - east0)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))) * _KM_PER_DEGREE)


def _likely_cause(position: tuple[float, ...], rest: tuple[float, ...], within_km: float) -> str:
    """The end of a warning: the typing error whose correction brings `position` near `rest`, or "" if none does."""
    latitude, longitude = position
    corrections = np.array([(longitude, latitude), (-latitude, longitude), (latitude, -longitude)])
    causes = (
        Message(": probably latitude and longitude are swapped"),
        Message(": probably the latitude's sign is wrong"),
        Message(": probably the longitude's sign is wrong"),
    )
    near = _distances_km(corrections, rest) <= within_km
    return causes[int(near.argmax())] if near.any() else ""
