"""Compiled tests of points and quadrilaterals against a building's footprint.

The footprint is an array of `edges`, one row for each side of each ring: east and north of its start, then of its end,
in metres. Their order does not matter, so holes and separate parts need no special care.
"""

from exposure.kernels.jit import inlined, inner
from exposure.model.geodesy import Floats

Point = tuple[float, float]
Quad = tuple[Point, Point, Point, Point]
OUTSIDE, ASTRIDE, INSIDE = range(3)


@inner
def contains(edges: Floats, east: float, north: float) -> bool:
    """Whether a point is inside the footprint: a ray from it to the east crosses an odd number of edges."""
    inside = False
    for i in range(len(edges)):
        x0, y0, x1, y1 = edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]
        if (y0 > north) != (y1 > north) and east < x0 + (north - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@inlined
def _apart_along(quad: Quad, start: Point, end: Point, x: float, y: float) -> bool:
    """Whether the quadrilateral and the edge leave a gap when both are projected on the direction (x, y)."""
    a, b = quad[0][0] * x + quad[0][1] * y, quad[1][0] * x + quad[1][1] * y
    c, d = quad[2][0] * x + quad[2][1] * y, quad[3][0] * x + quad[3][1] * y
    p, q = start[0] * x + start[1] * y, end[0] * x + end[1] * y
    return min(p, q) > max(max(a, b), max(c, d)) or max(p, q) < min(min(a, b), min(c, d))


@inner
def _apart(quad: Quad, start: Point, end: Point) -> bool:
    """Whether a convex quadrilateral and an edge have no point in common, by the separating axis theorem.

    East and north are tried first: they are quick, and they serve for a quadrilateral with no area.
    """
    if _apart_along(quad, start, end, 1.0, 0.0) or _apart_along(quad, start, end, 0.0, 1.0):
        return True
    for i in range(4):
        if _apart_along(quad, start, end, quad[i][1] - quad[(i + 1) % 4][1], quad[(i + 1) % 4][0] - quad[i][0]):
            return True
    return _apart_along(quad, start, end, start[1] - end[1], end[0] - start[0])


@inner
def classify_quad(edges: Floats, quad: Quad) -> int:
    """Whether a convex quadrilateral is OUTSIDE the footprint, INSIDE it, or ASTRIDE an edge."""
    for i in range(len(edges)):
        if not _apart(quad, (edges[i, 0], edges[i, 1]), (edges[i, 2], edges[i, 3])):
            return ASTRIDE
    return INSIDE if contains(edges, quad[0][0], quad[0][1]) else OUTSIDE
