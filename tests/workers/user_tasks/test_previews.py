"""What a dry run draws stays small, and loses nothing that would show a mistake."""

from dataclasses import replace

import numpy as np
import shapely

from exposure.antennas.patterns import Cut, Pattern
from exposure.model.terrain import Patch
from tests.support.builders import antenna
from workers.user_tasks.previews import MAX_SHAPES, PreviewBuilder


def preview_of(*records):
    builder = PreviewBuilder()
    for name, record in records:
        builder.add(name, record)
    return builder.finish([])


def test_a_stray_row_among_many_is_drawn():
    first = antenna()
    town = [("S", replace(first, latitude=53 + n // 100 / 1000, longitude=27 + n % 100 / 1000)) for n in range(10_000)]
    preview = preview_of(*town[:7000], ("SWAPPED", replace(first, latitude=27.5, longitude=53.5)), *town[7000:])
    assert MAX_SHAPES / 5 < len(preview.shapes) <= MAX_SHAPES
    assert (preview.shape_count, preview.bounds[1:3]) == (10_001, (27.5, 53.5))
    assert "SWAPPED / A1" in [shape.name for shape in preview.shapes]


def test_a_detailed_outline_is_simplified_and_terrain_is_its_extent():
    country = shapely.Point(27, 53).buffer(2, quad_segs=50_000)
    patches = [("dem.tif", Patch("dem.tif", (x, 50, x + 1, 51), np.zeros((2, 2), np.float32))) for x in (20, 21, 22)]
    region, terrain = (shapely.geometry.shape(s.geometry) for s in preview_of(("Land", country), *patches).shapes)
    assert shapely.get_num_coordinates(region) <= 60_000
    assert region.area > 0.999 * country.area
    assert terrain.equals(shapely.box(20, 50, 23, 51))


def test_the_plot_of_a_narrow_beam_keeps_its_peak():
    angles = np.arange(0, 360, 0.01)
    cut = Cut(tuple(angles), tuple(np.minimum(abs(angles - 10.37) * 200, 40)))
    [plot] = preview_of(("dish", Pattern("dish", 45, cut, cut))).patterns
    assert (10.37, 0) in plot.horizontal
    assert len(plot.horizontal) <= 721
