"""Types of the values that a request may carry."""

from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import AfterValidator, Field

from exposure.model.value_ranges import MAX_CODE_LENGTH, ValueRange

MOST_ID = 2**53 - 1
# PostgreSQL's text cannot hold a NUL.
_PLAIN = r"^[^\x00]*$"


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


Word = Annotated[str, Field(max_length=MAX_CODE_LENGTH, pattern=_PLAIN)]
Code = Annotated[str, Field(min_length=1, max_length=MAX_CODE_LENGTH, pattern=_PLAIN), AfterValidator(_not_blank)]
Text = Annotated[str, Field(max_length=2000, pattern=_PLAIN)]
Secret = Annotated[str, Field(max_length=1000, pattern=_PLAIN)]
Number = Annotated[int, Field(ge=1, le=MOST_ID)]
Id = Annotated[int, Path(ge=1, le=MOST_ID)]
After = Annotated[int, Query(ge=0, le=MOST_ID, description="The `next` of the page before.")]
QueueAfter = Annotated[str, Query(pattern=r"^[0-9]{1,9}-[0-9]{1,15}$", description="The `next` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=1000)]


def spanned(span: ValueRange, kind: type = float) -> Any:
    low: dict[str, Any] = {"gt" if span.low_excluded else "ge": span.low}
    return Annotated[kind, Field(le=span.high, **low)]
