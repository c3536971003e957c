"""The overview, the list of sites and the work queue."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import JSONResponse, StreamingResponse
from sqlalchemy import Connection

from daemon.access.permissions import Reader, RequestContext
from daemon.console.rendering import render, translator_for
from daemon.services import listings, maps, tasks
from daemon.services.field_types import After, QueueAfter, Word
from readers.tabular.rejects import escape_formula
from registry_schema.database import run
from registry_schema.models.base import Json

router = APIRouter()
_ROWS, _ROWS_EXPORTED = 50, 5000
_EXPORTED = ("site", "name", "address", "operator", "region", "kind", "due_on", "overdue", "in_violation", "reasons")
Degrees = Annotated[float, Query(ge=-180, le=180)]


@dataclass
class Filters:
    search: Word = ""
    operator: Word = ""
    region: Word = ""


Filtered = Annotated[Filters, Depends()]


def _choices(connection: Connection, context: RequestContext) -> Json:
    return {
        "operators": sorted(row["name"] for row in listings.rows(connection, context, "operators", 500)),
        "regions": [row["region"] for row in listings.rows(connection, context, "regions")],
    }


@router.get("/")
def overview(context: Reader) -> Response:
    with context.reading() as connection:
        found = listings.overview(connection, context)
        extent = run(connection, "overview.extent", operator_id=context.operator_id).one()._asdict()
    return render(context.request, "overview.html", found=found, extent=extent, upcoming_days=listings.UPCOMING_DAYS)


@router.get("/map")
def marks(
    context: Reader,
    south: Degrees = -90,
    west: Degrees = -180,
    north: Degrees = 90,
    east: Degrees = 180,
    zoom: Annotated[int, Query(ge=0, le=maps.MOST_ZOOM)] = 0,
) -> Response:
    with context.reading() as connection:
        bounds = {"south": south, "west": west, "north": north, "east": east}
        return JSONResponse(maps.clusters(connection, context, bounds, zoom))


@router.get("/sites")
def sites(context: Reader, filters: Filtered, status: Word = "", after: After = 0) -> Response:
    with context.reading() as connection:
        found = listings.page(connection, context, "sites", _ROWS, after=after, status=status, **asdict(filters))
        choices = _choices(connection, context)
    return render(context.request, "sites.html", found=found, filters=filters, status=status, **choices)


@router.get("/queue")
def queue(
    context: Reader,
    filters: Filtered,
    kind: Word = "",
    overdue: bool = False,
    after: QueueAfter = listings.FIRST_IN_QUEUE,
) -> Response:
    with context.reading() as connection:
        found = listings.queue(connection, context, _ROWS, after, overdue, kind=kind, **asdict(filters))
        choices = _choices(connection, context)
    return render(context.request, "queue.html", found=found, filters=filters, kind=kind, overdue=overdue, **choices)


@router.get("/queue.csv")
def export_queue(context: Reader, filters: Filtered, kind: Word = "", overdue: bool = False) -> Response:
    translator = translator_for(context.request)

    def chunks() -> Iterator[str]:
        # Without the mark, Excel takes the text for the local code page.
        yield "\ufeff" + ",".join((*_EXPORTED, "rules")) + "\r\n"
        after = listings.FIRST_IN_QUEUE
        while after:
            with context.reading() as connection:
                found = listings.queue(
                    connection, context, _ROWS_EXPORTED, after, overdue, kind=kind, **asdict(filters)
                )
                rules = run(connection, "services.rules").one().name
            writer = csv.writer(text := io.StringIO())
            for row in found["items"]:
                row["reasons"] = "\n".join(line for reason in row["reasons"] for line in translator.reason(reason))
                cells = (*(row[name] for name in _EXPORTED), rules)
                writer.writerow(escape_formula(cell) if isinstance(cell, str) else cell for cell in cells)
            yield text.getvalue()
            after = found["next"]

    return StreamingResponse(chunks(), media_type="text/csv", headers=tasks.attachment("queue.csv"))
