"""Built-in beam shapes: the ten antenna types of Belarus's instruction 137-1207, appendix 6, and the cosecant beam."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Shape:
    """A built-in pattern, with a formula for each of the horizontal and vertical planes.

    With `h_cosine` or `v_cosine` of n, that plane's field pattern is |cos|^n, and 0 is the same all round. With None it
    is the Gaussian curve F² = exp(−0.69 (θ/θ₀.₅)²) (clause 29), where θ₀.₅ is half the 3 dB width. The curve has the
    row's width or else `width_deg`, and `exponent` in place of 0.69.
    """

    h_cosine: int | None = None
    v_cosine: int | None = None
    width_deg: float | None = None
    exponent: float | None = None


# A radar's cosecant beam is told by its identity, and `beam_builder` adds its upper part.
COSECANT = Shape()
# The appendix prints exp(−0.35 (θ/θ₀.₅)²) for the field, which is 0.70 for power.
_TYPES = {
    ("discone", "дискоконусная"): Shape(0, 2),
    ("chinara", "чинара"): Shape(0, exponent=0.70),
    ("vertical_cylinder", "цилиндрический вертикальный вибратор"): Shape(0, 2),
    ("inverted_l", "г-образный вибратор"): Shape(1, 1),
    ("inverted_l_reflector", "г-образный вибратор с отражателем"): Shape(width_deg=20),
    ("vgd", "вгд"): Shape(2, 2),
    ("vgdsh", "вгдш"): Shape(2, 2),
    ("whip", "штыревая"): Shape(0, 1),
    ("inclined_dipole", "угловой наклонный диполь"): Shape(0, 1),
    ("rhombic", "ромбическая"): Shape(width_deg=10, exponent=0.70),
    ("cosecant", "косекансная"): COSECANT,
}
_BY_NAME = {name: shape for names, shape in _TYPES.items() for name in names}


def shape_named(name: str | None) -> Shape | None:
    """The built-in shape with this English or Russian name, in any case and with or without quotes; or None."""
    return _BY_NAME.get((name or "").lower().strip('«»" '))
