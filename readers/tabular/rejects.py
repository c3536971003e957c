"""Writes the CSV file of rejected rows.

It keeps the rows' own headings, so that it can be mended and imported with the same mapping.
"""

import csv
import re
from collections.abc import Sequence
from itertools import groupby
from typing import TextIO

from readers.files.errors import Reject
from readers.tabular.headings import REJECTED_BECAUSE

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED = re.compile(r"[+-][\d.,]*")


def escape_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would evaluate it. The table reader takes that off again."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED.fullmatch(text) else text


def write_rejects(file: TextIO, rejects: Sequence[Reject]) -> None:
    """Writes each rejected row's cells, with a last column that says where the row was and why it was rejected."""
    headings = list({heading: None for reject in rejects for heading in reject.cells if heading != REJECTED_BECAUSE})
    writer = csv.writer(file)
    writer.writerow(map(escape_formula, [*headings, REJECTED_BECAUSE]))
    # A line with lists in it may have been rejected once for each of their items.
    for (file_name, place, _), alike in groupby(rejects, lambda r: (r.faults[0].file, r.faults[0].place, r.cells)):
        where, reject = ", ".join(filter(None, (file_name, place))), next(alike)
        writer.writerow(
            map(escape_formula, [*(reject.cells.get(name, "") for name in headings), f"{where}: {reject.cause}"])
        )
