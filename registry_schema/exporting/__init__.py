"""Writes the register and its results to files."""
