"""The one route that a fixed probe's token opens."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from daemon.access.permissions import ProbeId, engine_of
from daemon.api.request_models import Body
from daemon.services import tasks
from workers.probes import samples

# The name of a probe's token among the OpenAPI description's security schemes.
SECURITY_SCHEME = "probe_token"
router = APIRouter(tags=["Probes"])


class ProbeSample(Body):
    """One sample of the total field. One under the probe's range is 0."""

    time: datetime = Field(description="With no offset from UTC, it is in the registry's time zone.")
    total_v_m: Annotated[float, Field(ge=0, le=1e6, strict=True)]


class ProbeSeries(Body):
    """A piece of a probe's series, of any length and in any order."""

    samples: list[ProbeSample] = Field(min_length=1, max_length=10_000)


class StoredSamples(BaseModel):
    """How many samples came, and how many of them were not on file already."""

    received: int
    added: int


@router.post("/probe/samples", openapi_extra={"security": [{SECURITY_SCHEME: []}]})
def post_samples(probe_id: ProbeId, request: Request, body: ProbeSeries) -> StoredSamples:
    """Stores a fixed probe's samples, from which a worker files protocols. Posting one again changes nothing."""
    with engine_of(request).begin() as connection:
        added = samples.add(connection, probe_id, [(sample.time, sample.total_v_m) for sample in body.samples])
    if added:
        tasks.wake(request.app.state.broker)
    return StoredSamples(received=len(body.samples), added=added)
