"""Single values as people type them: numbers, units, dates, coordinates and polygons."""
