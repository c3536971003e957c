"""Keeps programs that were written against an earlier release working.

`renames.txt` lists each name that has gone, with its successor. Using one gives a DeprecationWarning. The rest of
emfwatch knows nothing of old names: each top-level package only calls `install`.
"""

import sys

from emfwatch_compat.importer import OldNameFinder


def install() -> None:
    """Makes the old names importable. Calling it again does nothing."""
    if not any(isinstance(finder, OldNameFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, OldNameFinder())
