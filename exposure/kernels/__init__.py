"""Compiled code: the field at a point, bounds on it in a cell, and the searches that use them."""
