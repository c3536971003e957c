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
    # How many tilts of each column, and how many beams in all, are read as downward (True) and as upward (False).
    _tilts: Counter[tuple[str, bool]] = field(default_factory=Counter)
    _beams: Counter[bool] = field(default_factory=Counter)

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
            tilts = antenna.downtilt_deg or 0, antenna.electrical_downtilt_deg or 0
            self._tilts.update((name, tilt > 0) for name, tilt in zip(TILTS, tilts, strict=True) if tilt)
            if sum(tilts):
                self._beams[sum(tilts) > 0] += 1

    def finish(self, report: Report) -> None:
        """Raises `BadFile` if most tilted beams, or all electrical tilts, are upward, and nothing says so."""
        grid, tilts = self.layout.grid, self._tilts
        for name in filter(self._is_open, TILTS):
            # A panel may be tipped up to offset its electrical tilt, but that itself is hardly ever upward.
            is_electrical_and_up = name == "electrical_downtilt_deg" and not tilts[name, True]
            if tilts[name, False] and (self._beams[False] > self._beams[True] or is_electrical_and_up):
                match = self.layout.header.matches[name]
                likely, other = ("down", "up") if headings.is_elevation(match.heading) else ("up", "down")
                cause = Message(
                    "as it stands, most of its tilts would be upward. "
                    'If they are, set tilt = "{other}" in a mapping; if they are downward, {advice}',
                    other=other,
                    advice=advice("tilt", "absolute" if any(tilts[each, True] for each in TILTS) else likely),
                )
                raise BadFile(*report.faults, Fault(grid.file, cause, grid.place(), name, "", match.heading, "tilt"))
