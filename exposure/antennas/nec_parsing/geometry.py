"""Follows a deck's geometry cards, to know its segments and their tags as the solver will."""

from dataclasses import dataclass, field

from exposure.model.messages import Message

# A card's name and its ten numbers.
Card = tuple[str, tuple[float, ...]]

MAX_SEGMENTS = 1000
# How many fields each card has: wire, arc, helix, move or copy, copy around the axis, scale, and reflect.
FIELD_COUNTS = {"GW": 9, "GA": 6, "GH": 9, "GM": 9, "GR": 2, "GS": 3, "GX": 2}
# The fields that are lengths, on each card that draws a wire. The last is the wire's radius.
_LENGTHS = {"GW": range(2, 9), "GA": (2, 5), "GH": range(2, 9)}
# Some versions of NEC take `GS 1` for feet and `GS 2` for inches.
_NAMED_SCALES = {1: 0.3048, 2: 0.0254}


@dataclass
class Geometry:
    """The geometry so far: its `cards` as the solver needs them, and the tag of each segment.

    Each method raises ValueError with a message for the deck's author.
    """

    cards: list[Card] = field(default_factory=list)
    tags: list[int] = field(default_factory=list)

    def add(self, card: str, values: list[float]) -> None:
        """Takes in one geometry card, whose first two values are whole numbers."""
        first, second = int(values[0]), int(values[1])
        if second < (card == "GR"):
            raise ValueError(Message("{card} cannot have {count} as its second number", card=card, count=second))
        if card in _LENGTHS:
            if values[_LENGTHS[card][-1]] <= 0:
                raise ValueError(Message("a wire needs a radius above zero; draw a tapered one (GC) in steps"))
            self._require_room(second)
            self.tags += [first] * second
        elif card == "GS":
            return self._scale(first, second, values[2])
        elif card == "GM":
            values[8] = self._first_tag_moved(values[8])
            start = self.tags.index(int(values[8])) if values[8] else 0
            if second:
                self._copy(start, second, first)
            else:
                self.tags[start:] = [tag and tag + first for tag in self.tags[start:]]
        elif card == "GR":
            self._copy(0, second - 1, first)
        else:
            # GX has a digit for each plane, and doubles the step of its tags after each reflection.
            for plane in range(sum(map(bool, (second // 100, second // 10 % 10, second % 10)))):
                self._copy(0, 1, first * 2**plane)
        self.cards.append((card, tuple(values)))

    def segment_count(self, tag: float) -> int:
        """How many segments have this tag. Tag 0 stands for them all."""
        return self.tags.count(int(tag)) if tag else len(self.tags)

    def is_partly_below_zero(self) -> bool:
        """Whether a straight wire is drawn below z = 0, and no later card can have moved it."""
        is_below = False
        for card, values in self.cards:
            is_below = card != "GM" and (is_below or (card == "GW" and min(values[4], values[7]) < -1e-6))
        return is_below

    def _require_room(self, added: int) -> None:
        if (count := len(self.tags) + added) > MAX_SEGMENTS:
            cause = Message("this makes {count} segments; the limit is {limit}", count=count, limit=MAX_SEGMENTS)
            raise ValueError(cause)

    def _copy(self, start: int, copies: int, tag_step: int) -> None:
        """Adds copies of the segments from `start` on. Tag 0 stays 0."""
        if originals := self.tags[start:]:
            self._require_room(len(originals) * copies)
            self.tags += [tag and tag + tag_step * copy for copy in range(1, copies + 1) for tag in originals]

    def _first_tag_moved(self, stated: float) -> float:
        """The tag from which a GM card acts on all that follows. Some programs write `2.005` for tags 2 to 5."""
        first, last = divmod(round(stated * 1000), 1000) if abs(stated) < 2**31 else (-1, 0)
        if first and first not in self.tags:
            raise ValueError(Message("no wire above has the tag {tag:g}", tag=stated))
        rest = self.tags[self.tags.index(first) if first else 0 :]
        if last and [tag for tag in self.tags if first <= tag <= last] != rest:
            cause = Message("GM can only act on all the wires from one tag on; draw the others after it")
            raise ValueError(cause)
        return float(first)

    def _scale(self, first: int, last: int, factor: float) -> None:
        """Takes in a GS card. With a range of tags, which the solver does not know, those wires are drawn to scale."""
        if not (factor or last):
            factor = _NAMED_SCALES.get(first, 0)
        if factor <= 0:
            raise ValueError(Message("GS needs a factor above zero, as in GS 0 0 0.3048"))
        if not 0 < first <= last or all(first <= tag <= last for tag in self.tags):
            self.cards.append(("GS", (0.0, 0.0, factor, *[0.0] * 7)))
        elif any(card in ("GM", "GR", "GX") for card, _ in self.cards):
            raise ValueError(Message("GS with a range of tags must come before any GM, GR or GX card"))
        elif not any(first <= tag <= last for tag in self.tags):
            raise ValueError(Message("no wire above has the tag {tag:g}", tag=first))
        else:
            for position, (card, values) in enumerate(self.cards):
                if card in _LENGTHS and first <= values[0] <= last:
                    scaled = (value * factor if n in _LENGTHS[card] else value for n, value in enumerate(values))
                    self.cards[position] = card, tuple(scaled)
