"""The routes for a regulator's decisions: withdraw readings, accept an explanation, and settle a doubtful match."""

from fastapi import APIRouter

from daemon.access.permissions import Overseer, Regulator
from daemon.api.request_models import Decision, SuccessionDecision, Withdrawal
from daemon.services import listings
from daemon.services.field_types import Id
from daemon.services.models import Succession
from workers.measurements import decisions

router = APIRouter(tags=["Decisions"])


@router.post("/protocols/{protocol_id}/withdrawal", status_code=204)
def withdraw(context: Regulator, protocol_id: Id, body: Withdrawal) -> None:
    """Withdraws a protocol, or one of its points. It stays on file, and the workers undo what rested on it."""
    with context.writing() as connection:
        decisions.withdraw(connection, protocol_id, body.reason, body.point)


@router.post("/protocols/{protocol_id}/acceptance", status_code=204)
def accept_explanation(context: Regulator, protocol_id: Id, body: Decision) -> None:
    """Accepts why a protocol's readings are above their worst case, and so ends the duty to explain them."""
    with context.writing() as connection:
        decisions.accept_explanation(connection, protocol_id, body.reason)


@router.get("/successions")
def list_successions(context: Overseer, doubtful: bool = True) -> list[Succession]:
    """The sites and buildings that may have taken another's place. Without `doubtful`, also those that have."""
    with context.reading() as connection:
        return listings.successions(connection, doubtful)


@router.post("/successions/{succession_id}/decision", status_code=204)
def decide_succession(context: Regulator, succession_id: Id, body: SuccessionDecision) -> None:
    """Decides whether two sites, or two buildings, are the same."""
    with context.writing() as connection:
        decisions.decide_succession(connection, succession_id, body.same, body.reason)
