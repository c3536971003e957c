"""Works out how a grid is laid out: where its tables are, which lines are their headings, and what is left over.

`header_detection` is the way in.
"""
