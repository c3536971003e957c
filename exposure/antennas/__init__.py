"""From an antenna's row to sources: patterns, beams, wire models, and the plain NumPy reference."""
