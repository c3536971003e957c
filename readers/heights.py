"""Settles whether an antenna's height is over the ground or over its site's roof, and refuses a row that leaves doubt.

An antenna that is taken as 4 m over the ground, when it is 4 m over a roof of 27 m, would miss every upper storey.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from exposure.model.value_ranges import ANTENNA_RANGES
from readers.files.errors import Fault
from readers.files.messages import Message
from readers.tabular.tables import Row
from readers.values.parsers import range_text

# What a file's `height_from` may be. The registry holds only heights over the ground.
BASES = ("ground", "roof")
_ADVICE = Message(
    'say what heights are measured from, with the line heights = "roof" or heights = "ground" in a mapping, '
    "or with roof or ground in a column height_from"
)
# Hardly any pole on a roof is taller than this.
_MAX_POLE_M = 15


@dataclass
class HeightChecker:
    """Checks the rows of one import in turn. A site's roof may be stated in any one of them, or in the registry."""

    # The `roof_height_m` of the sites in the registry, by code.
    stored_roofs_m: Mapping[str, float]
    # For sites whose rows have stated no roof so far: the least height that could be over one, with its row...
    _lowest: dict[str, tuple[float, str]] = field(default_factory=dict)
    # ...and the first row to which the registry's roof was added.
    _over_stored_roof: dict[str, str] = field(default_factory=dict)

    def settle(self, row: Row, values: dict[str, Any], earlier_roof_m: float | None) -> list[Fault]:
        """Makes the height in the antenna's `values` one over the ground, or gives the row's faults.

        `earlier_roof_m` is the roof that an earlier row of the site has stated.
        """
        site, stated_m = row.values["site"], row.values.get("roof_height_m", earlier_roof_m)
        roof_m = self.stored_roofs_m.get(site) if stated_m is None else stated_m
        faults = [] if stated_m is None or earlier_roof_m is not None else self._faults_of_late_roof(row, stated_m)
        height_m, base = values["height_m"], values.get("height_from")
        building_m = values.pop("building_height_m", None)
        if base == "roof":
            if (roof_m := building_m if stated_m is None and building_m is not None else roof_m) is None:
                cause = Message("is required where heights are over the roof; for a mast on the ground it is 0")
                return [row.fault("roof_height_m", cause)]
            values |= {"height_m": round(height_m + roof_m, 6), "height_from": None}
            if values["height_m"] not in (allowed := ANTENNA_RANGES["height_m"]):
                cause = Message(
                    "is {height:g} m above the ground: it must be {range}",
                    height=values["height_m"],
                    range=range_text(allowed),
                )
                faults.append(row.fault("height_m", cause))
            if stated_m is None and building_m is None:
                self._over_stored_roof.setdefault(site, row.where)
        elif base is None and values.get("status") != "dismantled":
            if roof_m is not None and height_m < roof_m:
                whose = Message(" in the registry") if stated_m is None else ""
                cause = Message(
                    "{height:g} m is under the site's roof_height_m{whose}, {roof:g} m; {advice}",
                    height=height_m,
                    whose=whose,
                    roof=roof_m,
                    advice=_ADVICE,
                )
                faults.append(row.fault("height_m", cause, "heights"))
            elif building_m is not None and height_m <= _MAX_POLE_M and height_m < building_m:
                cause = Message(
                    "{height:g} m could be over the roof of a building of {roof:g} m; {advice}",
                    height=height_m,
                    roof=building_m,
                    advice=_ADVICE,
                )
                faults.append(row.fault("height_m", cause, "heights"))
            elif stated_m is None and (site not in self._lowest or height_m < self._lowest[site][0]):
                self._lowest[site] = height_m, row.place
        return faults

    def _faults_of_late_roof(self, row: Row, roof_m: float) -> list[Fault]:
        """The faults of the first row to state its site's roof, if that puts the height of an earlier row in doubt."""
        site, faults = row.values["site"], []
        height_m, place = self._lowest.get(site, (roof_m, ""))
        if height_m < roof_m:
            cause = Message(
                "{roof:g} m is over the height_m of {place}, {height:g} m; {advice}",
                roof=roof_m,
                place=place,
                height=height_m,
                advice=_ADVICE,
            )
            faults.append(row.fault("roof_height_m", cause, "heights"))
        if site in self._over_stored_roof and roof_m != self.stored_roofs_m[site]:
            cause = Message(
                "is {roof:g} m here, but {place} has the registry's; state it there too",
                roof=roof_m,
                place=self._over_stored_roof[site],
            )
            faults.append(row.fault("roof_height_m", cause))
        return faults
