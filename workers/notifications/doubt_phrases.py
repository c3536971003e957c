"""The wording of doubts, and of the answers that settle them, in any language on offer."""

from exposure.model.doubts import Answer, Doubt, DoubtKind
from workers.i18n.translator import Phrase, Translator

# What is in doubt, in a word or two, for a table's cell.
DOUBT_LABELS: dict[DoubtKind, Phrase] = {
    "near_field": Phrase("kind of doubt", "near field"),
    "side_lobes": Phrase("kind of doubt", "side lobes"),
    "tilt": Phrase("kind of doubt", "tilt"),
    "vertical_width": Phrase("kind of doubt", "vertical width"),
    "beam_widths": Phrase("kind of doubt", "beam widths"),
    "roof": Phrase("kind of doubt", "roof"),
    "ground": Phrase("kind of doubt", "ground elevation"),
    "height": Phrase("kind of doubt", "antenna height"),
    "inside": Phrase("kind of doubt", "antenna indoors"),
    "radio_centre": Phrase("kind of doubt", "sets on at once"),
    "wire_table": Phrase("kind of doubt", "wire antenna"),
    "distant_sites": Phrase("kind of doubt", "distant sites"),
}

# What the worst case assumes. The English is that of `Doubt.assumed`.
DOUBTS: dict[DoubtKind, Phrase] = {
    "near_field": Phrase("doubt", "the near field is taken as that of a line as long as the antenna"),
    "side_lobes": Phrase("doubt", "no pattern file: side lobes may be only 10 dB down"),
    "tilt": Phrase("doubt", "the tilt is not stated, or is 0 beside a tilted pattern file: the beam may aim lower"),
    "vertical_width": Phrase("doubt", "no vertical width: it may be a third more than the gain gives"),
    "beam_widths": Phrase("doubt", "neither beam width is given: no vertical loss"),
    "roof": Phrase("doubt", "the building's roof is not stated: no loss through it"),
    # Translators: {antenna} and {place} are each such as "220 m", or "unknown".
    "ground": Phrase("doubt", "the ground's elevation is {antenna} at the antenna and {place} here: no vertical loss"),
    "height": Phrase("doubt", "an antenna is lower than its site's roof, and may be above it: no vertical loss"),
    "inside": Phrase("doubt", "an antenna is inside the building, where people may come within 1 m of it"),
    "radio_centre": Phrase("doubt", "every set of a radio centre may be on"),
    "wire_table": Phrase("doubt", "a wire antenna's field is read from a table, with a margin"),
    "distant_sites": Phrase("doubt", "sites out of reach add to the sum"),
}

# What to supply. Each stands alone in a cell, or after a colon.
ANSWER_LABELS: dict[Answer, Phrase] = {
    "pattern_file": Phrase("what settles a doubt", "the antenna’s pattern file"),
    "tilt": Phrase("what settles a doubt", "the antenna’s tilt"),
    "roof": Phrase("what settles a doubt", "the material of the roof"),
    "elevation": Phrase("what settles a doubt", "the ground’s elevation at both ends"),
    "height": Phrase("what settles a doubt", "the antenna’s height above the ground"),
    "measurement": Phrase("what settles a doubt", "a measurement"),
}


def doubt_text(translator: Translator, doubt: Doubt) -> str:
    """What the worst case had to assume, without the site or the effect. It starts in lower case."""
    antenna, place = (
        translator.pgettext("elevation in a doubt", "unknown")
        if ground_m is None
        else translator.pgettext("elevation in a doubt", "{elevation:g} m", elevation=ground_m)
        for ground_m in (doubt.antenna_ground_m, doubt.place_ground_m)
    )
    return translator.phrase(DOUBTS[doubt.kind], antenna=antenna, place=place)


def answer_text(translator: Translator, answer: Answer) -> str:
    """What settles a doubt, such as "the antenna’s tilt"."""
    return translator.phrase(ANSWER_LABELS[answer])
