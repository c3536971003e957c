"""Values that are allowed but unlikely. They give warnings, never faults."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from exposure.model.records import Antenna
from readers.files.errors import Fault
from readers.tabular.tables import Row

_KM_PER_DEGREE = 111.2
_FAR_KM = 200
_SITE_KM = 2
_NAMED = 20
_CELLULAR_MHZ = 100, 100_000
# Where a base station's power lies when it is written in dBm.
_DBM = {"power_w": (27, 53), "eirp_w": (45, 75), "erp_w": (45, 75)}


@dataclass
class Impressions:
    """What one file's rows have shown so far."""

    file: str
    places: dict[tuple[float, float], tuple[str, str]] = field(default_factory=dict)
    centres: dict[str, tuple[float, float]] = field(default_factory=dict)
    strays: list[Fault] = field(default_factory=list)
    powers: Counter[tuple[float | None, ...]] = field(default_factory=Counter)
    tilts: Counter[bool] = field(default_factory=Counter)
    odd_frequencies: list[str] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)
    repeats: list[str] = field(default_factory=list)

    def add(self, row: Row, site: str, antenna: Antenna, content: int) -> None:
        """`content` is a hash of all that the row says but its antenna's code."""
        place = antenna.latitude, antenna.longitude
        if (centre := self.centres.setdefault(site, place)) is place:
            self.places.setdefault(place, (site, row.place))
        elif centre != place:
            north, east = place[0] - centre[0], (place[1] - centre[1] + 180) % 360 - 180
            if (apart := _KM_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(centre[0])))) > _SITE_KM:
                cause = f"this antenna is {apart:,.0f} km from the first one of site {site}"
                self.strays.append(Fault(self.file, cause + _likely_cause(place, centre, _SITE_KM), row.place))
        if antenna.service == "cellular":
            self.powers[antenna.power_w, antenna.eirp_w, antenna.erp_w] += 1
            if not _CELLULAR_MHZ[0] <= antenna.frequency_mhz <= _CELLULAR_MHZ[1]:
                self.odd_frequencies.append(row.place)
        if antenna.service not in ("radar", "dish"):
            for tilt in (antenna.downtilt_deg, antenna.electrical_downtilt_deg):
                if tilt:
                    self.tilts[tilt > 0] += 1
        if content in self.seen:
            self.repeats.append(row.place)
        self.seen.add(content)

    def warnings(self) -> Iterator[Fault]:
        far = [*self._far_places(), *self.strays]
        yield from far[:_NAMED]
        if len(far) > _NAMED:
            yield Fault(self.file, f"{len(far) - _NAMED} more positions are far from the rest")
        for index, (column, (low, high)) in enumerate(_DBM.items()):
            watts = [(power, count) for powers, count in self.powers.items() if (power := powers[index]) is not None]
            unround = sum(count for power, count in watts if power % 5)
            if unround > sum(n for _, n in watts) / 2 and all(low <= power <= high for power, _ in watts):
                cause = "these watts look like dBm (43 dBm is 20 W); if they are, say so in the heading or a mapping"
                yield Fault(self.file, cause, column=column)
        if up := self.tilts[False]:
            signs = (
                f"has mixed signs, {self.tilts[True]} positive and {up} negative" if self.tilts[True] else "is negative"
            )
            cause = f"{signs}: a negative tilt is read as upward; if it is not, set `tilt` in a mapping"
            yield Fault(self.file, f"the tilt {cause}")
        if odd := self.odd_frequencies:
            cause = f"is unlike a cellular frequency in MHz (rows like this: {len(odd)}); check its unit and `service`"
            yield Fault(self.file, cause, odd[0], "frequency_mhz")
        if self.repeats:
            cause = f"duplicate rows, alike in what is read but for their codes: {len(self.repeats)}; each one counts"
            yield Fault(self.file, f"{cause} (the first: {', '.join(self.repeats[:5])})")

    def _far_places(self) -> Iterator[Fault]:
        """Far from the middle of the file, and nearly alone there: a remote town has company."""
        if len(self.places) < 3:
            return
        places = np.array(list(self.places))
        middle = tuple(np.median(places, axis=0))
        distances = _km(places, middle)
        radius = max(_FAR_KM, 5 * float(np.median(distances)))
        cells = Counter(map(tuple, np.floor(places[distances > radius / 2]).tolist()))
        for index in np.flatnonzero(distances > radius):
            place = latitude, longitude = tuple(places[index].tolist())
            company = sum(cells[latitude // 1 + i, longitude // 1 + j] for i in (-1, 0, 1) for j in (-1, 0, 1))
            if (cause := _likely_cause(place, middle, radius / 2)) or company <= 2:
                site, row = self.places[place]
                where = f"site {site}, at {latitude:g}, {longitude:g}, is {distances[index]:,.0f} km"
                yield Fault(self.file, f"{where} from the rest, which is far{cause}", row)


def _km(places: NDArray[np.float64], to: tuple[float, ...]) -> NDArray[np.float64]:
    (north, east), (north0, east0) = np.radians(places).T, np.radians(to)
    cosine = np.sin(north) * np.sin(north0) + np.cos(north) * np.cos(north0) * np.cos(east - east0)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))) * _KM_PER_DEGREE)


def _likely_cause(place: tuple[float, ...], rest: tuple[float, ...], within_km: float) -> str:
    latitude, longitude = place
    mended = np.array([(longitude, latitude), (-latitude, longitude), (latitude, -longitude)])
    causes = ("latitude and longitude are swapped", "the latitude's sign is wrong", "the longitude's sign is wrong")
    near = _km(mended, rest) <= within_km
    return f": probably {causes[int(near.argmax())]}" if near.any() else ""
