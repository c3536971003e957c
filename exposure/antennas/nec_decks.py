"""Parses NEC-2 decks: the wires of an antenna, its feeds, its loads and perhaps its ground.

A deck is the solver's input. Each line is a card: a two-letter name, and then numbers.
"""

import math
import re
from dataclasses import dataclass

from exposure.model.errors import Refused

# A card's name and its ten numbers.
Card = tuple[str, tuple[float, ...]]

MAX_SEGMENTS = 1000
# Wire, arc, helix, move or copy, copy around the axis, scale, and reflect.
GEOMETRY = ("GW", "GA", "GH", "GM", "GR", "GS", "GX")
# End of geometry, ground, feed, load, transmission line, network, and the extended thin-wire kernel.
_CONTROL = ("GE", "GN", "EX", "LD", "TL", "NT", "EK")
# Comments, requests for output, and the frequency, which is the antenna row's to give.
_IGNORED = ("CM", "CE", "FR", "RP", "NE", "NH", "XQ", "PT", "PQ", "PL", "KH")
_VALUES_PER_CARD = 10


@dataclass(frozen=True)
class Deck:
    """A parsed deck. One that could not be parsed has no cards, and says why in `fault`."""

    name: str
    cards: tuple[Card, ...]
    fault: str = ""

    @property
    def has_ground_card(self) -> bool:
        """Whether the deck chooses its own ground, or free space, with a GN card."""
        return any(name == "GN" for name, _ in self.cards)

    @property
    def stands_on_ground(self) -> bool:
        """Whether the deck's z is the height over the ground. If not, its origin is put at the antenna's height."""
        kinds = [values[0] for name, values in self.cards if name == "GN"]
        return kinds[-1] >= 0 if kinds else any(name == "GE" and values[0] for name, values in self.cards)

    @property
    def text(self) -> str:
        """The cards as a deck's text again, with no comments."""
        return "\n".join(" ".join([name, *map(repr, values)]) for name, values in self.cards)


def parse_deck(name: str, text: str) -> Deck:
    """The deck in a text. Raises `Refused` for an unsupported or faulty card, or an incomplete or oversized deck."""
    cards: list[Card] = []
    for number, line in enumerate(text.splitlines(), 1):
        line = re.split("[!'#]", line)[0].strip()
        card = line[:2].upper()
        if card == "EN":
            break
        if not line or card in _IGNORED:
            continue
        try:
            cards.append((card, _values(card, line[2:])))
        except ValueError as error:
            raise Refused(f"line {number}: {error}") from None
    names = [card for card, _ in cards]
    for needed, purpose in (("GE", "end of geometry"), ("EX", "feed")):
        if needed not in names:
            raise Refused(f"has no {needed} card ({purpose}), so it is not a whole NEC deck")
    if not 0 < (segments := _most_segments(cards)) <= MAX_SEGMENTS:
        raise Refused(f"has {segments:g} segments; it must have from 1 to {MAX_SEGMENTS}")
    return Deck(name, tuple(cards))


def stored_deck(name: str, text: str) -> Deck:
    """The deck in a text from the registry, with its `fault` set in place of an error.

    Any client can store any text. A faulty deck makes the antennas that use it incomputable, and stops nothing else.
    """
    try:
        return parse_deck(name, text)
    except Refused as error:
        return Deck(name, (), str(error))


def _values(card: str, text: str) -> tuple[float, ...]:
    """A card's numbers, padded with zeros. Raises ValueError with a message for the deck's author."""
    if card not in GEOMETRY + _CONTROL:
        raise ValueError(f"the card {card} is not supported; these are: {' '.join(GEOMETRY + _CONTROL)}")
    words = text.replace(",", " ").split()
    values = [
        float(word) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", word) else math.nan for word in words
    ]
    if len(values) > _VALUES_PER_CARD or not all(map(math.isfinite, values)):
        raise ValueError(f"{card} must be followed by at most {_VALUES_PER_CARD} numbers")
    values += [0.0] * (_VALUES_PER_CARD - len(values))
    if card == "EX" and values[0] not in (0, 5):
        raise ValueError("only voltage sources (EX 0 or 5) can feed a transmitter")
    if card == "GW" and values[8] <= 0:
        raise ValueError("a wire needs a radius above zero")
    return tuple(values)


def _most_segments(cards: list[Card]) -> float:
    """An upper bound on the deck's segments: those of its wires, times the copies that GM, GR and GX cards make."""
    count = 0.0
    for card, values in cards:
        if card in ("GW", "GA", "GH"):
            count += values[1]
        elif card in ("GM", "GR", "GX"):
            count *= {"GM": values[1] + 1, "GR": values[1], "GX": 2 ** str(int(values[1])).count("1")}[card]
    return count
