"""Compiled code (Numba): the field at a point, bounds on it in a cell, and the searches that use them.

Read the modules in this order:

    jit, simd, fastmath        how code is compiled, and arithmetic on sixteen numbers at once
    memory_layout              how sources lie in memory, and their units
    far_field, propagation     each source's quotient at a point
    cell_ranges, field_bounds  the least and the most that each source can give in a cell
    building_surfaces          value and bounds on a patch of a building, with footprint_geometry and ground_grid
    building_search            a building's worst point and its responsible sites, with their roles
    main_causes                the share that makes a site a main cause
    cell_bounds                value and bounds for sixteen cells of air at once
    zone_search                a site's zones as marked squares, with bitmasks and contours
    zone_edges                 whether a neighbour's change can move a zone's edge

Every search is branch and bound. It needs two things of a figure: its value at a point (`far_field.evaluate`), and
bounds on that value in a cell (`field_bounds.bound_in_cell`) that close in as the cell shrinks. So a change to a
formula is made in both, and in `antennas.reference_model`, against which the tests hold them. A new input for each
source is a new row in `memory_layout`.

The worst case takes the least loss over a range of angles, which is what a bound does. So its value at a point is the
upper bound in a cell of no size (`field_bounds.evaluate_figure`).
"""
