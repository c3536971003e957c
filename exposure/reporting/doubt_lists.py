"""Doubts as a table's cell has them. Listings and exports have the same text, in the codes that JSON uses."""

from collections.abc import Iterable, Mapping

from exposure.model.doubts import Doubt
from exposure.model.rounding import figure
from exposure.model.serialisation import from_json_value


def doubts_from_json(stored: Iterable[Mapping[str, object]] | None) -> tuple[Doubt, ...]:
    """The doubts that have this JSON form. A building with no result has None, and so no doubts."""
    return tuple(from_json_value(Doubt, doubt) for doubt in stored or ())


def in_brief(doubt: Doubt) -> str:
    """The kind, the site and the effect, such as "tilt at S1: 0.350". A doubt about the ground has both elevations."""
    text = doubt.kind if doubt.site is None else f"{doubt.kind} at {doubt.site}"
    if doubt.kind == "ground":
        antenna, place = ("?" if m is None else f"{m:g} m" for m in (doubt.antenna_ground_m, doubt.place_ground_m))
        text += f" ({antenna} there, {place} here)"
    return f"{text}: {figure(doubt.effect, 3)}"
