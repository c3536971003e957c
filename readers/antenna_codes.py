"""Gives each row of an antenna file a code of its own within its site.

A file may have no codes, or one code for all the bands of an antenna. The code of a further band ends in its
frequency: `A1@1800`.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from exposure.model.value_ranges import MAX_CODE_LENGTH
from readers.files.errors import Fault, Reject
from readers.files.messages import Message
from readers.tabular.formats import Grid
from readers.tabular.tables import Row
from readers.values.codes import unused_code

# In place of the frequency, in the code of a rejected row whose frequency could not be read.
UNKNOWN_BAND = "?"
# By site and code, the number of each antenna's grid and of its line, and its frequency.
Taken = defaultdict[str, dict[str, tuple[int, int, float]]]


@dataclass
class AntennaCodes:
    """The codes of one import's antennas so far."""

    taken: Taken
    # For each antenna in the registry that has further bands, by its site's code and its own: its frequency.
    stored_first_bands_mhz: Mapping[tuple[str, str], float]
    # The grids so far. The last is the one that is being read.
    grids: list[Grid] = field(default_factory=list)

    def code_of(self, row: Row) -> tuple[str, Fault | None]:
        """The row's code, and a fault if it cannot have it."""
        values = row.values
        taken, code = self.taken[values["site"]], values.get("antenna")
        if code is None:
            return _derived_code(values, taken), None
        if row.item:
            code = f"{code}@{row.item}"
        if code in taken or self.stored_first_bands_mhz:
            code = self._of_band(values["site"], code, _frequency_mhz(values))
        if code in taken:
            grid, number = self.grids[taken[code][0]], taken[code][1]
            cause = Message(
                "site {site} has an antenna {code} already, at {file}, {place}",
                site=values["site"],
                code=code,
                file=grid.file,
                place=grid.place(number),
            )
            return code, row.fault("antenna", cause)
        if len(code) > MAX_CODE_LENGTH:
            return code, row.fault("antenna", Message("is too long to have its band added to it"))
        return code, None

    def take(self, row: Row, code: str) -> None:
        """Records that a sound row has this code."""
        self.taken[row.values["site"]][code] = len(self.grids) - 1, row.number, _frequency_mhz(row.values)

    def name_bands(self, rejects: list[Reject]) -> None:
        """Gives each rejected further band its own code, so that the antenna's sound row does not make up for it."""
        for reject in rejects:
            values = reject.values
            if isinstance(values, dict) and "site" in values and "antenna" in values:
                frequency_mhz = _frequency_mhz(values) if "frequency_mhz" in values else None
                values["antenna"] = self._of_band(values["site"], values["antenna"], frequency_mhz)

    def _of_band(self, site: str, code: str, frequency_mhz: float | None) -> str:
        """The code itself, unless the registry or an earlier row has it at another frequency."""
        first_mhz = self.stored_first_bands_mhz.get((site, code))
        if first_mhz is None and code in self.taken[site]:
            first_mhz = self.taken[site][code][2]
        if first_mhz in (None, frequency_mhz):
            return code
        return f"{code}@{UNKNOWN_BAND if frequency_mhz is None else format(frequency_mhz, '.10g')}"


def _frequency_mhz(values: Mapping[str, Any]) -> float:
    """A row's frequency, or the lower edge of its band."""
    frequency = values.get("band_low_mhz") or values["frequency_mhz"]
    return frequency if type(frequency) is float else float(frequency.low_mhz)


def _derived_code(values: Mapping[str, Any], taken: Mapping[str, object]) -> str:
    """A code such as "1800MHz-120deg-30m", for an antenna whose file gives none.

    It is made of what seldom changes, so that neither the order of rows nor a new power or tilt alters it.
    """
    frequency = values["frequency_mhz"]
    aim = f"{values['azimuth_deg'] % 360:g}deg" if "azimuth_deg" in values else "omni"
    return unused_code(f"{getattr(frequency, 'low_mhz', frequency):g}MHz-{aim}-{values['height_m']:g}m", taken)
