"""Reads what a roof is made of, from English, Russian and Ukrainian words and OpenStreetMap's `roof:material`."""

import re

from exposure.model.records import ROOF_LOSSES_DB
from readers.files.messages import Message, suggestion

# Other words for each kind of roof. Any light material counts as one of the kinds that have no loss.
_WORDS = {
    "concrete": "reinforced concrete, concrete slab, бетон, бетонная, железобетон, железобетонная, ж/б, жб, "
    "бетонний, бетонна, залізобетон, залізобетонний, залізобетонна, з/б",
    "metal": "metal sheet, sheet metal, steel, tin, zinc, copper, aluminium, aluminum, corrugated iron, металл, "
    "металлическая, железо, сталь, профнастил, профлист, металлочерепица, метал, металевий, металева, металочерепиця",
    "brick": "bricks, кирпич, кирпичная, цегла, цегляний, цегляна",
    "wood": "wooden, timber, thatch, straw, reed, bamboo, palm leaves, дерево, деревянная, солома, камыш, "
    "деревина, дерев'яний, дерев'яна, очерет",
    "tiles": "tile, roof tiles, clay tiles, concrete tiles, slate, shingle, shingles, asphalt shingle, eternit, "
    "asbestos, fibre cement, черепица, черепичная, шифер, ондулин, черепиця, черепичний, черепична",
    "glass": "acrylic glass, plastic, polycarbonate, стекло, стеклянная, поликарбонат, скло, скляний, скляна",
    # These say nothing of what lies under them.
    None: "unknown, other, tar paper, roofing felt, bitumen, asphalt, gravel, grass, plants, solar panels, "
    "неизвестно, рубероид, битум, мягкая, рулонная, невідомо, руберойд, бітум, м'яка, рулонна",
}
_KINDS = {kind: kind for kind in ROOF_LOSSES_DB} | {
    word: kind for kind, words in _WORDS.items() for word in words.split(", ")
}


def roof(text: str) -> str | None:
    """The kind of roof, or None if the text names only a covering. Of several materials, the least loss counts.

    Raises ValueError for a material that is not known.
    """
    words = [" ".join(part.replace("_", " ").split()) for part in re.split("[;,]", re.sub("[’ʼ]", "'", text.lower()))]
    if unknown := next((word for word in words if word and word not in _KINDS), None):
        raise ValueError(
            Message(
                "{cell!r} is not one of {choices}{suggestion}; a mapping can replace it, or ignore the column",
                cell=text,
                choices=", ".join(ROOF_LOSSES_DB),
                suggestion=suggestion(unknown, ROOF_LOSSES_DB),
            )
        )
    kinds = [_KINDS[word] for word in words if word]
    return min(kinds, key=lambda kind: (ROOF_LOSSES_DB[kind], 0) if kind else (0, 1), default=None)
