"""Exposure of points and buildings, zones, verdicts and site statuses."""
