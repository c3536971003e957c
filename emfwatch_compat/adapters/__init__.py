"""Old functions and classes, with their old parameters and results, on top of their successors.

Only `renames.txt` refers to these. Nothing else in emfwatch may import them.
"""
