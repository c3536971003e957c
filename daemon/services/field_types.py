"""Types for the values that a request may carry, each with the bounds that FastAPI checks and publishes."""

from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import AfterValidator, Field

from exposure.model.value_ranges import MAX_CODE_LENGTH, ValueRange

# The largest integer that JavaScript holds exactly.
MAX_ID = 2**53 - 1
# PostgreSQL's text cannot hold a NUL.
_WITHOUT_NUL = r"^[^\x00]*$"


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


# A `ShortText`, such as a filter, may be empty. A `Code` names a record, and may not.
ShortText = Annotated[str, Field(max_length=MAX_CODE_LENGTH, pattern=_WITHOUT_NUL)]
Code = Annotated[str, Field(min_length=1, max_length=MAX_CODE_LENGTH, pattern=_WITHOUT_NUL), AfterValidator(_not_blank)]
Text = Annotated[str, Field(max_length=2000, pattern=_WITHOUT_NUL)]
Document = Annotated[str, Field(max_length=500_000, pattern=_WITHOUT_NUL)]
Secret = Annotated[str, Field(max_length=1000, pattern=_WITHOUT_NUL)]
# A record's id is a `Number` in a query, a form or a body, and an `Id` in a path.
Number = Annotated[int, Field(ge=1, le=MAX_ID)]
Id = Annotated[int, Path(ge=1, le=MAX_ID)]
# Where a page of a listing starts, and how long it is. The work queue is paged by urgency and id together.
After = Annotated[int, Query(ge=0, le=MAX_ID, description="The `next` of the page before.")]
QueueAfter = Annotated[str, Query(pattern=r"^[0-9]{1,9}-[0-9]{1,15}$", description="The `next` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=1000)]


def bounded(span: ValueRange, kind: type = float) -> Any:
    """The type of a float or an int that must lie within the range."""
    lower_bound: dict[str, Any] = {"gt" if span.low_excluded else "ge": span.low}
    return Annotated[kind, Field(le=span.high, **lower_bound)]
