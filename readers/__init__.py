"""Reads users' files, and gives checked records. It knows no database.

There is one module for each kind of record, such as `antennas` and `buildings`. They are built on `pattern_files`,
`tabular` (tables and map files), `values` (single cells) and `files` (bytes and text). Each reader puts what is wrong
into a `files.errors.Report`, and refuses whatever could be read in two ways.
"""

import emfwatch_compat

emfwatch_compat.install()
