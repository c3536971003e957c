"""Doubts: what a worst case had to assume, how much that matters, and what would settle it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from exposure.model.serialisation import OMIT_IF_NONE

# A building's worst case under this may be any upper bound under it, which spares most buildings a close search.
ACCURATE_FROM = 0.8

DoubtKind = Literal[
    "near_field",
    "side_lobes",
    "tilt",
    "vertical_width",
    "beam_widths",
    "roof",
    "ground",
    "height",
    "inside",
    "radio_centre",
    "wire_table",
    "distant_sites",
]
# What someone can supply to settle a doubt. One answer may settle several kinds.
Answer = Literal["pattern_file", "tilt", "roof", "elevation", "height", "measurement"]


class _Meaning(NamedTuple):
    answer: Answer
    assumed: str


_MEANINGS: dict[DoubtKind, _Meaning] = {
    "near_field": _Meaning("measurement", "the near field is taken as that of a line as long as the antenna"),
    "side_lobes": _Meaning("pattern_file", "no pattern file: side lobes may be only 10 dB down"),
    "tilt": _Meaning("tilt", "the tilt is not stated, or is 0 beside a tilted pattern file: the beam may aim lower"),
    "vertical_width": _Meaning("pattern_file", "no vertical width: it may be a third more than the gain gives"),
    "beam_widths": _Meaning("pattern_file", "neither beam width is given: no vertical loss"),
    "roof": _Meaning("roof", "the building's roof is not stated: no loss through it"),
    "ground": _Meaning(
        "elevation", "the ground's elevation is {antenna} at the antenna and {place} here: no vertical loss"
    ),
    "height": _Meaning("height", "an antenna is lower than its site's roof, and may be above it: no vertical loss"),
    "inside": _Meaning("measurement", "an antenna is inside the building, where people may come within 1 m of it"),
    "radio_centre": _Meaning("measurement", "every set of a radio centre may be on"),
    "wire_table": _Meaning("measurement", "a wire antenna's field is read from a table, with a margin"),
    "distant_sites": _Meaning("measurement", "sites out of reach add to the sum"),
}
ANSWERS: dict[DoubtKind, Answer] = {kind: meaning.answer for kind, meaning in _MEANINGS.items()}


def kinds_settled_by(answer: Answer) -> list[DoubtKind]:
    """Every kind of doubt that the answer settles."""
    return [kind for kind in ANSWERS if ANSWERS[kind] == answer]


@dataclass(frozen=True)
class Doubt:
    """One thing that a worst case had to assume about one site, or with no `site` about all that are out of reach.

    - `effect` is how much of the worst case it accounts for at the worst point, as a quotient. That is what settling it
      alone would take off, or what it alone adds to the quotient if that is more. So effects need not add up.
    - `proves` says that the worst case is over 1, and that this site's answer alone would bring it to 1 or under, if
      the answer bore out the typical values.
    - The two elevations are given for the kind `ground`, each where it is known.
    - `assumed` is an English sentence and `settled_by` names the answer. Both follow from the other fields.
    """

    kind: DoubtKind
    site: str | None
    effect: float
    proves: bool = False
    antenna_ground_m: float | None = field(default=None, metadata=OMIT_IF_NONE)
    place_ground_m: float | None = field(default=None, metadata=OMIT_IF_NONE)
    # The defaults are never seen. Without one, pydantic leaves such a field out of the API's answers and schemas.
    assumed: str = field(init=False, default="")
    settled_by: Answer = field(init=False, default="measurement")

    def __post_init__(self) -> None:
        antenna, place = (
            "unknown" if ground_m is None else f"{ground_m:g} m"
            for ground_m in (self.antenna_ground_m, self.place_ground_m)
        )
        object.__setattr__(self, "assumed", _MEANINGS[self.kind].assumed.format(antenna=antenna, place=place))
        object.__setattr__(self, "settled_by", ANSWERS[self.kind])
