"""Parses NEC-2 decks: the wires of an antenna, its feeds, its loads and perhaps its ground.

A deck is the solver's input. Each line is a card: a two-letter name, and then numbers, or 4nec2's expressions for them.
"""

import math
import re
from dataclasses import dataclass

from exposure.antennas.nec_parsing import fields
from exposure.antennas.nec_parsing.controls import SEGMENT_FIELDS, Controls
from exposure.antennas.nec_parsing.expressions import evaluate
from exposure.antennas.nec_parsing.geometry import FIELD_COUNTS, Geometry
from exposure.antennas.nec_parsing.geometry import MAX_SEGMENTS as MAX_SEGMENTS
from exposure.antennas.nec_parsing.geometry import Card as Card
from exposure.model.errors import Refused
from exposure.model.messages import Message

GEOMETRY = tuple(FIELD_COUNTS)
# End of geometry, ground, feed, load, transmission line, network, and the extended thin-wire kernel.
_CONTROL = ("GE", "GN", "EX", "LD", "TL", "NT", "EK")
# The requests that make NEC run.
_RUNS = ("RP", "NE", "NH", "XQ")
# Comments, options of the output, and the frequency, which is the antenna row's to give.
_IGNORED = ("CM", "CE", "FR", "PT", "PQ", "PL", "KH", "CP")
_VALUES_PER_CARD = 10
_MAX_LINE_LENGTH = 1000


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


def parse_deck(name: str, text: str, strict: bool = False) -> Deck:
    """The deck in a text. Raises `Refused` for an unsupported or faulty card, or an incomplete or oversized deck.

    `strict` is for a file that is being imported. It also refuses what NEC would pass over or reject only later, such
    as a feed that another replaces.
    """
    parser = _Parser(strict)
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        line = re.split("[!'‘’\x1a]", line)[0].strip()
        if line[:2].upper() == "EN":
            break
        try:
            if line and line[0] != "#":
                parser.read(line[:2].upper(), line[2:], number)
        except ValueError as error:
            raise Refused(Message("line {line}: {cause}", line=number, cause=str(error))) from None
    try:
        deck = Deck(name, parser.cards())
    except ValueError as error:
        raise Refused(str(error)) from None
    if strict and deck.stands_on_ground and parser.geometry.is_partly_below_zero():
        raise Refused(Message("has a wire under its ground, which NEC-2 cannot model; raise it to z = 0 or above"))
    return deck


def stored_deck(name: str, text: str) -> Deck:
    """The deck in a text from the registry, with its `fault` set in place of an error.

    Any client can store any text. A faulty deck makes the antennas that use it incomputable, and stops nothing else.
    """
    try:
        return parse_deck(name, text)
    except Refused as error:
        return Deck(name, (), str(error))


class _Parser:
    """Reads a deck card by card. Each method raises ValueError with a message for the deck's author."""

    def __init__(self, strict: bool) -> None:
        self.strict, self.geometry = strict, Geometry()
        self.symbols: dict[str, float] = {}
        # There are none until the GE card.
        self.controls: Controls | None = None

    def read(self, card: str, text: str, line: int) -> None:
        if card in _IGNORED:
            return
        if len(text) > _MAX_LINE_LENGTH:
            raise ValueError(Message("is longer than {limit} characters", limit=_MAX_LINE_LENGTH))
        if card in _RUNS:
            if self.controls:
                self.controls.end_group()
        elif card == "SY":
            fields.define(text, self.symbols)
        elif card in GEOMETRY or card == "GE":
            if self.controls:
                raise ValueError(Message("{card} must come before the GE card that ends the geometry", card=card))
            self._read_geometry(card, self._values(card, text))
        elif card not in _CONTROL:
            known = " ".join(("SY", *GEOMETRY, *_CONTROL))
            raise ValueError(Message("the card {card} is not supported; these are: {known}", card=card, known=known))
        elif self.controls:
            self.controls.add(card, self._values(card, text), line)
        else:
            raise ValueError(Message("{card} must come after a GE card, which ends the geometry", card=card))

    def cards(self) -> tuple[Card, ...]:
        if self.controls is None:
            raise ValueError(Message("has no GE card (end of geometry), so it is not a whole NEC deck"))
        end = "GE", (self.controls.ground_flag, *[0.0] * (_VALUES_PER_CARD - 1))
        cards = (*self.geometry.cards, end, *self.controls.cards())
        if not any(card == "EX" for card, _ in cards):
            raise ValueError(Message("has no EX card (feed), so it is not a whole NEC deck"))
        if not self.geometry.tags:
            raise ValueError(Message("has no segments"))
        if not all(math.isfinite(value) for _, values in cards for value in values):
            raise ValueError(Message("has a wire that is too large once it is scaled"))
        return cards

    def _read_geometry(self, card: str, values: list[float]) -> None:
        if card == "GE":
            self.controls = Controls(self.geometry, values[0], self.strict)
        # In NEC-4 the further fields of a GM card limit what it moves.
        elif (self.strict or card == "GM") and any(values[FIELD_COUNTS[card] :]):
            raise ValueError(Message("{card} has only {count} numbers in NEC-2", card=card, count=FIELD_COUNTS[card]))
        else:
            self.geometry.add(card, values)

    def _values(self, card: str, text: str) -> list[float]:
        """A card's numbers, padded with zeros."""
        if self.strict and fields.has_decimal_comma(text):
            raise ValueError(Message("a comma parts two numbers in a deck; write decimals with a point"))
        words = fields.fields_of(card, text, self.symbols)
        if len(words) > _VALUES_PER_CARD:
            cause = Message("{card} must be followed by at most {count} numbers", card=card, count=_VALUES_PER_CARD)
            raise ValueError(cause)
        values = [0.0] * _VALUES_PER_CARD
        for position, word in enumerate(words):
            tag_field = SEGMENT_FIELDS.get(card, {}).get(position)
            is_percentage = tag_field is not None and word.endswith("%")
            try:
                value = evaluate(word.removesuffix("%") if is_percentage else word, self.symbols)
            except ValueError as error:
                cause = Message("{card} must be followed by numbers: {cause}", card=card, cause=str(error))
                raise ValueError(cause) from None
            if tag_field is not None and is_percentage and 0 <= value <= 100:
                # 4nec2 lets a segment be given by how far along its wire it is.
                count = self.geometry.segment_count(values[tag_field])
                value = min(value * count // 100 + 1, count)
            values[position] = _whole(value) if position < (2 if card in GEOMETRY else 4) else value
        return values


def _whole(value: float) -> float:
    """A tag, a count or a kind, which the solver holds in 32 bits."""
    if abs(value - round(value)) > 1e-6 or abs(value) >= 2**31:
        raise ValueError(Message("{value:g} stands where a tag, a count or another whole number must", value=value))
    return float(round(value))
