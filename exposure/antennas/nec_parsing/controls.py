"""Checks the cards that follow a deck's geometry: its ground, feeds, loads and lines."""

from dataclasses import dataclass, field

from exposure.antennas.nec_parsing.geometry import Card, Geometry
from exposure.model.messages import Message

# For each card that names segments: the field of each segment's number, and that of its wire's tag.
SEGMENT_FIELDS = {"EX": {2: 1}, "LD": {2: 1, 3: 1}, "TL": {1: 0, 3: 2}, "NT": {1: 0, 3: 2}}


@dataclass
class _Group:
    """Cards of one kind that stand together. In NEC, a later group takes the place of an earlier one."""

    kind: str
    line: int
    cards: list[Card] = field(default_factory=list)


@dataclass
class Controls:
    """The control cards so far. `ground_flag` is the GE card's number, and `strict` is as for `parse_deck`.

    Each method raises ValueError with a message for the deck's author.
    """

    geometry: Geometry
    ground_flag: float
    strict: bool
    _groups: list[_Group] = field(default_factory=list)
    _is_group_open: bool = False

    def add(self, card: str, values: list[float], line: int) -> None:
        """Takes in one control card."""
        if card == "GN":
            self._check_ground(values)
        elif card == "EX" and values[0] not in (0, 5, 6):
            raise ValueError(Message("only voltage sources (EX 0 or 5) or one current source (EX 6) can be a feed"))
        elif card == "LD":
            _check_load(values)
        # The solver itself refuses a feed or a line on a missing segment, but it puts a load on the wrong ones.
        if values[0] >= 0 and (self.strict or card == "LD"):
            self._check_segments(card, values)
        kind = "TL" if card == "NT" else card
        if not self._is_group_open or self._groups[-1].kind != kind:
            self._groups.append(_Group(kind, line))
        self._is_group_open = True
        # This takes away the loads so far, which the solver does not do.
        if card == "LD" and values[0] == -1:
            self._groups = [*(group for group in self._groups if group.kind != kind), _Group(kind, line)]
        else:
            self._groups[-1].cards.append((card, tuple(values)))

    def end_group(self) -> None:
        """Notes that the deck asks for a result here, so that any later card belongs to another run."""
        self._is_group_open = False

    def cards(self) -> list[Card]:
        """The cards that count: the last group of each kind."""
        last: dict[str, _Group] = {}
        for group in self._groups:
            earlier = last.pop(group.kind, None)
            if self.strict and earlier and earlier.cards not in ([], group.cards):
                cause = Message(
                    "line {line}: NEC would drop the {card} card of line {earlier} for this one; "
                    "put them together, or keep one",
                    line=group.line,
                    card=earlier.cards[0][0],
                    earlier=earlier.line,
                )
                raise ValueError(cause)
            last[group.kind] = group
        if "EX" in last:
            last["EX"].cards = _voltage_sources(last["EX"])
        return [card for group in last.values() for card in group.cards]

    def _check_ground(self, values: list[float]) -> None:
        kind, radials, permittivity = values[0], values[1], values[4]
        if kind == 3:
            # MININEC's ground stands in for Sommerfeld's, and means something else only to wires that touch it.
            if self.ground_flag > 0:
                cause = Message(
                    "GN 3, MININEC's ground, is not supported with GE 1; "
                    "use GN 1 if a wire ends on the ground, and GN 2 if none does"
                )
                raise ValueError(cause)
            values[0] = kind = 2.0
        if kind not in (-1, 0, 1, 2):
            raise ValueError(Message("GN {kind:g} is no kind of ground; the kinds are -1 to 3", kind=kind))
        if kind in (0, 2) and permittivity < 1:
            raise ValueError(Message("real ground needs a permittivity of 1 or more, as in GN 2 0 0 0 13 0.005"))
        if kind == 2 and radials:
            raise ValueError(Message("a screen of radials needs GN 0; or draw the radials as wires"))
        if self.strict and kind in (0, 2) and not radials and any(values[6:8]):
            raise ValueError(Message("NEC leaves a second medium out of the near field; give one ground only"))

    def _check_segments(self, card: str, values: list[float]) -> None:
        for segment_field, tag_field in SEGMENT_FIELDS.get(card, {}).items():
            tag, segment = values[tag_field], values[segment_field]
            if not (count := self.geometry.segment_count(tag)):
                raise ValueError(Message("no wire above has the tag {tag:g}", tag=tag))
            # A load on segment 0 is on all of them.
            if not (card != "LD") <= segment <= count:
                cause = Message(
                    "tag {tag:g} has segments 1 to {count}, and no {segment:g}", tag=tag, count=count, segment=segment
                )
                raise ValueError(cause)


def _check_load(values: list[float]) -> None:
    kind = values[0]
    if kind == 7:
        cause = Message("LD 7, an insulated wire, is not supported; give its added inductance per metre by LD 2")
        raise ValueError(cause)
    if not -1 <= kind <= 6:
        raise ValueError(Message("LD {kind:g} is no kind of load; the kinds are -1 to 6", kind=kind))
    if kind == 5 and values[4] <= 0:
        raise ValueError(Message("LD 5 needs a conductivity above zero"))
    if kind == 6 and min(values[4:6]) <= 0:
        raise ValueError(Message("LD 6, a trap, needs its coil's Q and inductance"))


def _voltage_sources(feeds: _Group) -> list[Card]:
    """The feeds, with a lone current source as a voltage source. At a given power the two give the same field."""
    if all(values[0] != 6 for _, values in feeds.cards):
        return feeds.cards
    if len(feeds.cards) > 1:
        cause = Message("line {line}: a current source (EX 6) must be the only feed; use EX 0", line=feeds.line)
        raise ValueError(cause)
    return [("EX", (0.0, *feeds.cards[0][1][1:]))]
