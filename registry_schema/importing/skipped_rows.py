"""Keeps the table `rejected_row`: the antennas that imports skipped, each of which is a gap in the register.

A skipped antenna may well be on the air. So until its row is imported, its site is incomputable, and neither that site
nor its neighbours can be compliant (`routines/30_status.sql`).
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from sqlalchemy import Connection

from readers.files.errors import Reject
from readers.values.bands import band_fields
from readers.values.parsers import Band
from registry_schema.database import run, to_json
from registry_schema.models.base import Json

_MAX_CAUSE_LENGTH = 500
# The columns from which a skipped antenna's stated power is worked out.
_POWER_COLUMNS = (
    *("power_w", "eirp_w", "erp_w", "gain_dbi", "loss_db", "carriers", "duty", "pulse_width_us", "pulse_rate_hz"),
    *("beam_offset_deg", "diameter_m", "wire_model", "service", "rotating"),
    *("frequency_mhz", "band_low_mhz", "band_high_mhz"),
)


@dataclass(frozen=True)
class _SkippedRow:
    """A row of `rejected_row`, with its site's code in place of the id. None is a value that could not be read."""

    site: str | None
    antenna: str | None
    latitude: float | None
    longitude: float | None
    file: str
    place: str
    cause: str
    power_values: Json


def position_of(reject: Reject) -> tuple[float, float] | None:
    """A rejected row's latitude and longitude, if both could be read."""
    values = reject.values
    return (values["latitude"], values["longitude"]) if "latitude" in values and "longitude" in values else None


def update(
    connection: Connection,
    rejects: Sequence[Reject],
    paths: Sequence[Path],
    replaced_operator: str | None,
    confined: bool,
) -> None:
    """Deletes the earlier skipped rows that the staged antennas make good, and stores these rejects as skipped rows.

    Each reject takes the place of any earlier one for the same antenna. If an operator's whole list is being replaced,
    all its earlier skipped rows go. A row that is skipped again just as before stays, so that it makes no event.
    """
    rows, kept = [_skipped_row(reject) for reject in rejects], dict[int, int]()
    if run(connection, "imports.any_skipped").scalar():
        kept = {row.id: row.position for row in run(connection, "imports.unchanged_skipped", rows=to_json(rows))}
        files = [path.name for path in paths]
        run(connection, "imports.delete_mended_skipped", files=files, confined=confined, kept_ids=list(kept))
        if replaced_operator is not None:
            run(connection, "imports.delete_skipped_of_operator", operator=replaced_operator, kept_ids=list(kept))
    if rows:
        stored = set(kept.values())
        marked = [asdict(row) | {"is_stored": position in stored} for position, row in enumerate(rows)]
        run(connection, "imports.record_skipped", rows=to_json(marked), kept_ids=list(kept))


def _skipped_row(reject: Reject) -> _SkippedRow:
    latitude, longitude = position_of(reject) or (None, None)
    return _SkippedRow(
        site=reject.values.get("site"),
        antenna=reject.values.get("antenna"),
        latitude=latitude,
        longitude=longitude,
        file=Path(reject.faults[0].file).name,
        place=reject.faults[0].place,
        cause=reject.cause[:_MAX_CAUSE_LENGTH],
        power_values=_power_values(reject),
    )


def _power_values(reject: Reject) -> Json:
    values = {name: reject.values[name] for name in _POWER_COLUMNS if reject.values.get(name) is not None}
    if isinstance(band := values.get("frequency_mhz"), Band):
        values |= band_fields(band)
    return values
