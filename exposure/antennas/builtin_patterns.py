"""Built-in beam shapes: the ten antenna types of Belarus's instruction 137-1207, appendix 6, and the cosecant beam."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Shape:
    """A plane's field pattern is |cos|^n, 0 being all round; or, with None, a Gaussian curve.

    The curve has the row's width or else `width_deg`, and `exponent` in place of the usual 0.69.
    """

    h_cosine: int | None = None
    v_cosine: int | None = None
    width_deg: float | None = None
    exponent: float | None = None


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
    return _BY_NAME.get((name or "").lower().strip('«»" '))
