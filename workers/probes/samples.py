"""Stores the samples that a fixed probe posts. Nothing is judged here, so no state of the register turns them away."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection, func, select

from exposure.measurement.series import WINDOW
from exposure.model.errors import Refused
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.probes import Probe

# How far a probe's clock may be ahead of the registry's.
_MAX_AHEAD = timedelta(hours=1)
_FIRST_YEAR = 2000


def add(connection: Connection, probe_id: int, samples: Sequence[tuple[datetime, float]]) -> int:
    """Stores samples, each a time and a field in V/m, and gives how many were not on file already.

    A time with no offset is in the registry's zone.
    """
    zone, now = settings.time_zone(connection), connection.execute(select(func.registry_now())).scalar_one()
    times = [time if time.tzinfo else time.replace(tzinfo=zone) for time, _ in samples]
    if wrong := next((t for t in times if not _FIRST_YEAR <= t.year <= now.year + 1 or t > now + _MAX_AHEAD), None):
        raise Refused(f"the probe's clock is wrong: it is {now:%Y-%m-%d %H:%M%z}, and a sample is of {wrong}")
    # A worker holds this lock while it files, so it cannot mark an hour as done without having seen these samples.
    connection.execute(select(Probe.id).filter_by(id=probe_id).with_for_update(key_share=True))
    levels = [level for _, level in samples]
    # A sample is in the windows of the last six minutes, and settles how long the one before it lasts.
    added = run(connection, "probes.add_samples", probe_id=probe_id, times=times, levels=levels, reach=2 * WINDOW)
    return int(added.scalar_one())
