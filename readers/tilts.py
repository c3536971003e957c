"""Checks the signs of a table's tilts. Many registers write a downward tilt as negative, and do not say so.

A beam that is taken as 10° up, when it is 10° down, would miss every building.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from exposure.model.records import Antenna
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.columns import TILTS
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping, advice


@dataclass
class TiltChecker:
    """Gathers the signs of one table's tilts, through `add`, and then judges them, in `finish`."""

    layout: Layout
    mapping: FileMapping
    # How many tilts of each kind are read as downward (True) and as upward (False).
    _mechanical: Counter[bool] = field(default_factory=Counter)
    _electrical: Counter[bool] = field(default_factory=Counter)

    @cached_property
    def is_needed(self) -> bool:
        """Whether the sign of any column of tilts is open. Our own name for a column states it, as does a mapping."""
        return any(map(self._is_open, TILTS))

    def _is_open(self, name: str) -> bool:
        match = self.layout.header.matches.get(name)
        return match is not None and match.heading.lower() != name and not self.mapping.states("tilt")

    def add(self, antenna: Antenna) -> None:
        """Takes note of one sound row. Radars and dishes do not count, as they are meant to look up."""
        if antenna.service not in ("radar", "dish"):
            if antenna.downtilt_deg:
                self._mechanical[antenna.downtilt_deg > 0] += 1
            if antenna.electrical_downtilt_deg:
                self._electrical[antenna.electrical_downtilt_deg > 0] += 1

    def finish(self, report: Report) -> None:
        """Raises `BadFile` if no tilt is read as downward, and nothing says that this is meant."""
        grid, both = self.layout.grid, self._mechanical + self._electrical
        # A panel may be tipped up to offset its electrical tilt, but that itself is hardly ever upward.
        for name, upward, downward in (
            ("downtilt_deg", self._mechanical[False], both[True]),
            ("electrical_downtilt_deg", self._electrical[False], self._electrical[True]),
        ):
            if upward and not downward and self._is_open(name):
                match = self.layout.header.matches[name]
                likely, other = ("down", "up") if headings.is_elevation(match.heading) else ("up", "down")
                cause = Message(
                    "as it stands, every beam with a tilt would point upward. "
                    'If they do, set tilt = "{other}" in a mapping; if they point downward, {advice}',
                    other=other,
                    advice=advice("tilt", "absolute" if both[True] else likely),
                )
                raise BadFile(*report.faults, Fault(grid.file, cause, grid.place(), name, "", match.heading, "tilt"))
