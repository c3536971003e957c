"""Single values as people type them: numbers, units, dates, codes, coordinates and polygons."""
