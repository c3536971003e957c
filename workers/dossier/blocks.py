"""The pieces of a document. Both formats lay out the same ones, and take every string in them as plain text."""

from collections.abc import Iterable, Sequence
from typing import Any

from workers.dossier.formatting import plain

Block = dict[str, Any]
# A cell of None is shown as missing.
Row = Sequence[str | None]


def heading(text: str, level: int = 1, new_page: bool = False) -> Block:
    return {"type": "heading", "text": plain(text), "level": level, "new_page": new_page}


def paragraph(text: str, style: str = "plain") -> Block:
    """`style` is plain, note, formula, or a status, which is set in a box."""
    return {"type": "paragraph", "text": plain(text), "style": style}


def table(
    head: Sequence[str], widths: Sequence[float], rows: Iterable[Row], text_columns: Sequence[int] = (0,)
) -> Block:
    """Widths are relative. Columns that are not text are set to the right. With no head it is a form."""
    cells = [[None if cell is None else plain(cell) for cell in row] for row in rows]
    columns = [{"width": width / sum(widths), "text": n in text_columns} for n, width in enumerate(widths)]
    return {"type": "table", "head": list(head), "columns": columns, "rows": cells}


def form(rows: Iterable[Row]) -> Block:
    return table((), (2, 3), rows, (0, 1))


def figure(svg: str, width_mm: float, caption: str) -> Block:
    return {"type": "figure", "svg": svg, "width_mm": width_mm, "caption": plain(caption)}


def signature(labels: Sequence[str]) -> Block:
    return {"type": "signature", "labels": list(labels)}
