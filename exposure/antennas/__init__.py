"""From an antenna's row to the sources that the kernels evaluate: patterns, beams, wire models, and a NumPy reference.

Start at `sources.sources_of`. docs/methods.md lists the methods and the documents that they come from.
"""
