"""The steps from a terrain file to a grid of elevations: finding, placing, clearing and resampling a tile."""
