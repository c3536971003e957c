"""The list of sites, the work queue and the request for data, with their CSV files; and the calculation's accuracy."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Annotated, get_args

from fastapi import APIRouter, Depends, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from daemon.access.permissions import Reader
from daemon.access.scope import Scope
from daemon.console.rendering import render, translator_for
from daemon.services import accuracy, data_requests, listings, tasks
from daemon.services.field_types import After, Number, QueueAfter, ShortText
from daemon.services.status import rules_in_force
from exposure.assessment.site_status.table import UNKNOWN_REASONS, Reason
from readers.tabular.rejects import escape_formula

router = APIRouter()
_PAGE_ROWS = 50
_CSV_CHUNK_ROWS = 5000
_MAX_OPERATOR_CHOICES = 500
_STATUS_CHOICES = ("violation", "unknown", *UNKNOWN_REASONS, "compliant", "not_on_air")
_CSV_FIELDS = ("site", "name", "address", "operator", "region", "kind", "due_on", "overdue", "in_violation")


@dataclass
class Filters:
    """The query parameters of the search form. An empty one is no filter."""

    search: ShortText = ""
    operator: ShortText = ""
    region: ShortText = ""


Filtered = Annotated[Filters, Depends()]


@dataclass(frozen=True)
class _FilterChoices:
    """The names that the search form's menus offer."""

    operators: list[str]
    regions: list[str]


@router.get("/sites")
def sites_page(context: Reader, filters: Filtered, status: ShortText = "", after: After = 0) -> Response:
    """One page of the list of sites. `status` may be a reason too, and `compliant` is only of sites on the air."""
    is_reason = status in get_args(Reason)
    reason = status if is_reason else "none" if status == "compliant" else None
    with context.reading() as connection:
        page = listings.sites(
            connection,
            context,
            _PAGE_ROWS,
            after,
            status=None if is_reason else status,
            reason=reason,
            **asdict(filters),
        )
        choices = _filter_choices(connection, context)
    return render(
        context.request,
        "sites.html",
        page=page,
        filters=filters,
        choices=choices,
        status=status,
        statuses=_STATUS_CHOICES,
    )


@router.get("/queue")
def queue_page(
    context: Reader,
    filters: Filtered,
    kind: ShortText = "",
    overdue: bool = False,
    after: QueueAfter = listings.FIRST_IN_QUEUE,
) -> Response:
    """One page of the open obligations, most urgent first."""
    with context.reading() as connection:
        page = listings.queue(connection, context, _PAGE_ROWS, after, overdue, kind=kind, **asdict(filters))
        choices = _filter_choices(connection, context)
    return render(
        context.request, "queue.html", page=page, filters=filters, choices=choices, kind=kind, overdue=overdue
    )


@router.get("/queue.csv")
def export_queue(context: Reader, filters: Filtered, kind: ShortText = "", overdue: bool = False) -> Response:
    """All of the filtered queue as CSV. It is read in chunks, so that a slow download holds no connection."""
    translator = translator_for(context.request)

    def chunks() -> Iterator[str]:
        # Without the byte order mark, Excel takes the text for the local code page.
        yield "\ufeff" + ",".join((*_CSV_FIELDS, "reasons", "rules")) + "\r\n"
        after: str | None = listings.FIRST_IN_QUEUE
        while after:
            with context.reading() as connection:
                page = listings.queue(
                    connection, context, _CSV_CHUNK_ROWS, after, overdue, kind=kind, **asdict(filters)
                )
                rules_name = rules_in_force(connection).name
            writer = csv.writer(text := io.StringIO())
            for obligation in page.items:
                reasons = "\n".join(line for reason in obligation.reasons for line in translator.reason_lines(reason))
                cells = (*(getattr(obligation, name) for name in _CSV_FIELDS), reasons, rules_name)
                writer.writerow(escape_formula(cell) if isinstance(cell, str) else cell for cell in cells)
            yield text.getvalue()
            after = page.next

    return StreamingResponse(chunks(), media_type="text/csv", headers=tasks.attachment("queue.csv"))


@router.get("/doubts")
def doubts_page(context: Reader, operator: ShortText = "", site_id: Number | None = None, after: After = 0) -> Response:
    """One page of the request for data."""
    with context.reading() as connection:
        page = data_requests.data_requests(connection, context, _PAGE_ROWS, after, operator=operator, site_id=site_id)
        operators = _operator_names(connection, context)
    return render(context.request, "doubts.html", page=page, operators=operators, operator=operator)


@router.get("/doubts.csv")
def export_doubts(context: Reader, operator: ShortText = "", site_id: Number | None = None) -> Response:
    """All of the filtered request for data as CSV, with its sentences in the user's language."""
    translator = translator_for(context.request)
    with context.reading() as connection:
        requests = data_requests.data_requests(connection, context, operator=operator, site_id=site_id).items
        rules_name = rules_in_force(connection).name
    writer = csv.writer(text := io.StringIO())
    writer.writerow((*data_requests.COLUMNS, "to_supply", "rules"))
    for request in requests:
        doubts = [f"{translator.doubt(doubt)} ({translator.quotient(doubt.effect, 3)})" for doubt in request.doubts]
        values = dict(request) | {"doubts": doubts}
        cells = (*(values[name] for name in data_requests.COLUMNS), translator.answer(request.answer), rules_name)
        texts = ("; ".join(cell) if isinstance(cell, list) else cell for cell in cells)
        writer.writerow(escape_formula(cell) if isinstance(cell, str) else cell for cell in texts)
    return Response("\ufeff" + text.getvalue(), media_type="text/csv", headers=tasks.attachment("doubts.csv"))


@router.get("/accuracy")
def accuracy_page(context: Reader, after: After = 0) -> Response:
    """Measured against predicted, with one page of the readings above their worst case."""
    with context.reading() as connection:
        result = accuracy.accuracy(connection, context, _PAGE_ROWS, after)
    return render(context.request, "accuracy.html", accuracy=result)


def _operator_names(connection: Connection, scope: Scope) -> list[str]:
    return sorted(operator.name for operator in listings.operators(connection, scope, _MAX_OPERATOR_CHOICES).items)


def _filter_choices(connection: Connection, scope: Scope) -> _FilterChoices:
    return _FilterChoices(_operator_names(connection, scope), listings.regions(connection, scope))
