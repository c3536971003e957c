"""Finds the sites that have taken over another site's equipment.

An antenna that goes on the air where another site's has left it may be the same one. If the former site is gone
altogether, and the new one has its code or the very same antenna, they are one site with one history. Any other match
is doubtful: the new site then gets the former's deadlines, and none of its permits or measurements.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row

from exposure.model.geodesy import distance_m
from registry_schema.database import run, to_json
from registry_schema.records import antenna_of
from workers.compliance.site_changes import SAME_MAST_M

# Two antennas cannot be this near, at one height and frequency and with one aim, unless they are the same.
_SAME_MOUNT_M = 5.0
_SAME_HEIGHT_M = 1.0
_SAME_BAND_FRACTION = 0.05


def find_successions(connection: Connection, site_ids: Collection[int]) -> list[Row[Any]]:
    """Stores each succession to or from these sites, and gives the rows that are new or have changed."""
    if not site_ids or not run(connection, "identity.any_vacated").scalar():
        return []
    matches = defaultdict(list)
    for pair in run(
        connection, "identity.antenna_pairs", ids=list(site_ids), mast_m=SAME_MAST_M, band=_SAME_BAND_FRACTION
    ):
        if _may_be_same(pair):
            matches[pair.former_id, pair.present_id].append(pair)
    rows = [
        {
            "former_id": former_id,
            "present_id": present_id,
            "event_id": max(pair.arrival_id for pair in pairs),
            "is_certain": _is_certain(pairs),
        }
        for (former_id, present_id), pairs in matches.items()
    ]
    return list(run(connection, "identity.save_successions", table="site", rows=to_json(rows))) if rows else []


def _may_be_same(pair: Row[Any]) -> bool:
    """Whether an antenna on the air may be the one that left, and is not just its neighbour on the mast."""
    # Two operators may well choose the same code.
    if pair.is_same_row or (pair.is_same_code and (pair.is_same_operator or _apart_m(pair) <= SAME_MAST_M)):
        return True
    if pair.is_replaced or not pair.is_newer or (pair.is_baseline and not pair.came_after):
        return False
    is_same_band = abs(pair.present["frequency_mhz"] / pair.former["frequency_mhz"] - 1) <= _SAME_BAND_FRACTION
    return bool(pair.is_same_operator or _is_identical(pair) or (pair.came_after and is_same_band))


def _is_certain(pairs: Sequence[Row[Any]]) -> bool:
    """Whether the matches between two sites' antennas leave no doubt that they are one site."""
    return any(
        not pair.is_former_on_air
        and (pair.is_site_later or (pair.is_site_newer and pair.is_same_operator and _is_identical(pair)))
        and _apart_m(pair) <= SAME_MAST_M
        and (pair.is_same_row or pair.is_same_code or _is_identical(pair))
        for pair in pairs
    )


def _is_identical(pair: Row[Any]) -> bool:
    former, present = antenna_of(pair.former), antenna_of(pair.present)
    return (
        _apart_m(pair) <= _SAME_MOUNT_M
        and abs(former.height_m - present.height_m) <= _SAME_HEIGHT_M
        and (former.frequency_mhz, former.azimuth_deg) == (present.frequency_mhz, present.azimuth_deg)
    )


def _apart_m(pair: Row[Any]) -> float:
    former, present = pair.former, pair.present
    return distance_m(former["latitude"], former["longitude"], present["latitude"], present["longitude"])
