"""The routes that only read: the user, the overview, results, obligations, doubts, accuracy and the change feed."""

from fastapi import APIRouter

from daemon.access.permissions import Reader
from daemon.api.response_models import Me
from daemon.services import accuracy, data_requests, feed, listings, maps, overview
from daemon.services.field_types import After, Id, Limit, Number, QueueAfter, ShortText
from daemon.services.models import DataRequests, Feed, ObligationKind, Overview, Page, Protocol, Queue, Violation, Zones

router = APIRouter(tags=["Results"])


@router.get("/me")
def read_me(context: Reader) -> Me:
    """The user whose token this is."""
    return Me(name=context.name, role=context.role, operator=context.operator)


@router.get("/overview")
def read_overview(context: Reader) -> Overview:
    """How many sites comply: in all, by region, by operator and by day."""
    with context.reading() as connection:
        return overview.overview(connection, context)


@router.get("/sites/{site_id}/zones")
def read_zones(context: Reader, site_id: Id) -> Zones:
    """The site's zones over the limit, as GeoJSON."""
    with context.reading() as connection:
        return maps.zones(connection, listings.site(connection, context, site_id))


@router.get("/violations")
def list_violations(
    context: Reader,
    site_id: Number | None = None,
    building_id: Number | None = None,
    after: After = 0,
    limit: Limit = 100,
) -> Page[Violation]:
    """The open violations. One that is `predicted` is a calculation that no measurement has borne out yet."""
    with context.reading() as connection:
        return listings.violations(connection, context, limit, after, site_id=site_id, building_id=building_id)


@router.get("/obligations")
def list_obligations(
    context: Reader,
    site_id: Number | None = None,
    kind: ObligationKind | None = None,
    operator: ShortText = "",
    region: ShortText = "",
    search: ShortText = "",
    overdue: bool = False,
    after: QueueAfter = listings.FIRST_IN_QUEUE,
    limit: Limit = 100,
) -> Queue:
    """The open obligations: the overdue first, then those of sites in violation, then the rest; each by its date."""
    with context.reading() as connection:
        return listings.queue(
            connection,
            context,
            limit,
            after,
            overdue,
            site_id=site_id,
            kind=kind,
            operator=operator,
            region=region,
            search=search,
        )


@router.get("/doubts")
def list_doubts(
    context: Reader, operator: ShortText = "", site_id: Number | None = None, after: After = 0, limit: Limit = 100
) -> DataRequests:
    """The request for data: the answers that would settle the doubts of unproven sites, those that prove most first."""
    with context.reading() as connection:
        return data_requests.data_requests(connection, context, limit, after, operator=operator, site_id=site_id)


@router.get("/protocols")
def list_protocols(
    context: Reader, site_id: Number | None = None, after: After = 0, limit: Limit = 100
) -> Page[Protocol]:
    """The protocols of measurements, valid or not. An operator gets them without their bands, faults and remarks."""
    with context.reading() as connection:
        return listings.protocols(connection, context, limit, after, site_id=site_id)


@router.get("/accuracy")
def read_accuracy(context: Reader, after: After = 0, limit: Limit = 100) -> accuracy.Accuracy:
    """Measured against predicted, with one page of the readings above their worst case. An operator gets its own."""
    with context.reading() as connection:
        return accuracy.accuracy(connection, context, limit, after)


@router.get("/changes")
def list_changes(context: Reader, after: After = 0, limit: Limit = 100) -> Feed:
    """Every committed change, once. One that commits late gets a later position, so resuming never misses it."""
    return feed.changes(context.engine, context, limit, after)
