"""From marked squares to polygons."""

import contourpy
import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from exposure.geodesy import Frame
from exposure.zone_search import Mask

# In squares. The contour cuts 0.354 off each corner and smoothing may cut more; the margin gives both back.
_SMOOTHING = 0.55
_MARGIN = _SMOOTHING + 0.36


def polygons_of(shape: BaseGeometry) -> MultiPolygon:
    return MultiPolygon([part for part in shapely.get_parts(shape) if isinstance(part, Polygon) and not part.is_empty])


def around_marks(mask: Mask, square_m: float) -> BaseGeometry | None:
    """A smooth shape that holds every marked square, with its edge under 3.5 squares from any point of the nearest."""
    rows = np.flatnonzero(mask.any(axis=1))
    if not len(rows):
        return None
    band = mask[rows[0] : rows[-1] + 1]
    columns = np.flatnonzero(band.any(axis=0))
    marks = np.zeros((len(band) + 2, columns[-1] - columns[0] + 3))
    marks[1:-1, 1:-1] = band[:, columns[0] : columns[-1] + 1]
    contours = contourpy.contour_generator(z=marks, fill_type="ChunkCombinedOffsetOffset").filled(0.5, 2)
    points, rings, outers = (np.asarray(chunks[0]) for chunks in contours)
    metres = (points + np.array([columns[0], rows[0]]) - (len(mask) + 1) / 2) * square_m
    offsets = rings.astype(np.int64), outers.astype(np.int64)
    stairs = MultiPolygon(list(shapely.from_ragged_array(shapely.GeometryType.POLYGON, metres, offsets)))
    smooth = shapely.simplify(stairs, _SMOOTHING * square_m)
    return shapely.buffer(smooth, _MARGIN * square_m, join_style="mitre", mitre_limit=1.2)


def out_to_farthest_edge(zone: MultiPolygon) -> BaseGeometry:
    """All the land between the origin and the zone's farthest edge on each bearing."""
    parts = [Polygon(part.exterior) for part in shapely.get_parts(shapely.orient_polygons(zone))]
    pieces = list(parts)
    for part in parts:
        ring = shapely.get_coordinates(part)
        start, end = ring[:-1], ring[1:]
        facing_out = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0] > 1e-9
        triangles = np.stack([np.zeros_like(start), start, end], axis=1)[facing_out]
        pieces.extend(np.asarray(shapely.polygons(triangles)))
    # Snapping to a millimetre closes the slivers that rounding leaves between the triangles.
    return shapely.simplify(shapely.union_all(pieces, grid_size=1e-3), 2e-3)


def on_the_globe(shape: BaseGeometry, frame: Frame) -> MultiPolygon:
    """In degrees, as RFC 7946 asks: outer rings anticlockwise, and cut at the antimeridian."""
    # A long straight edge in metres is a curve in degrees.
    degrees = frame.to_degrees(shapely.segmentize(shape, 500))
    west, _, east, _ = degrees.bounds
    if west < -180 or east > 180:
        world = shapely.box(-180, -90, 180, 90)
        degrees = shapely.union_all([translate(degrees, shift).intersection(world) for shift in (-360, 0, 360)])
    degrees = shapely.transform(degrees, lambda xy: xy.round(8))
    if not degrees.is_valid:
        degrees = shapely.make_valid(degrees, method="structure", keep_collapsed=False)
    return polygons_of(shapely.orient_polygons(degrees))
