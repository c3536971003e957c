"""Reads tables in any format, from their headings to rows of checked values. `tables` is the way in.

`formats` opens a file as a grid of text, `header_detection` finds the headings in it, `headings` matches those to our
columns, and `columns` parses each cell. A user's mapping (`mappings`) says what the file does not.
"""
