"""Codes for the records of a file that gives them none."""

from collections.abc import Container


def unused_code(stem: str, taken: Container[str]) -> str:
    """`stem` itself if it is not taken, and otherwise the first of `stem#2`, `stem#3`… that is not."""
    code, count = stem, 1
    while code in taken:
        count += 1
        code = f"{stem}#{count}"
    return code
