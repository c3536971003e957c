"""Dismantles the antennas that an operator's whole list lacks, unless so much would go that the list may be cut short.

A dismantled antenna takes its site's duties and predicted violations with it, so a truncated file must not pass.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from sqlalchemy import Connection, Row

from exposure.model.errors import Refused
from readers.files.errors import Fault, Report
from readers.files.messages import Message
from registry_schema.database import array_of, run
from registry_schema.importing.imports import Brake, ImportOptions
from registry_schema.importing.upsert import Preview, RowChange, Tally

# Two antennas are at the same place if they are in the same square of this side, or in two that touch: a few metres.
_CELL_DEG = 5e-5
_OWN_CELL_FIRST = tuple(product((0, -1, 1), repeat=2))
_MAX_SITES_NAMED = 20


@dataclass(frozen=True)
class Replacement:
    """The antennas to dismantle, as rows of `imports.absent_antennas`, and for a dry run what would stop that."""

    absent: Sequence[Row[Any]]
    brake: Brake | None


def plan(connection: Connection, operator: str, options: ImportOptions, report: Report) -> Replacement:
    """What the staged list would dismantle. Call it once the skipped rows are stored, and before the antennas are.

    It refuses a replacement that trips the brake and is not confirmed. A dry run gets a warning instead.
    """
    absent = run(connection, "imports.absent_antennas", operator=operator).all()
    brake = _brake(connection, operator, absent, options.max_dismantled_percent) if absent else None
    if brake is None or options.confirm_dismantling == brake.dismantled:
        return Replacement(absent, None)
    if not options.dry_run:
        raise Refused(Message("the replacement is refused: {why}", why=_explanation(brake, operator)))
    # First, since a long list of warnings is cut short.
    cause = Message("the replacement would be refused: {why}", why=_explanation(brake, operator))
    report.warnings.insert(0, Fault("", cause))
    return Replacement(absent, brake)


def dismantle(connection: Connection, replacement: Replacement, preview: Preview | None) -> Tally:
    """Marks the absent antennas as dismantled."""
    absent = replacement.absent
    if preview:
        preview.changes += [RowChange("antenna", "remove", f"{a.site}/{a.code}") for a in absent[: preview.max_changes]]
    return Tally(removed=run(connection, "imports.dismantle", ids=array_of(a.id for a in absent)).rowcount)


def _brake(connection: Connection, operator: str, absent: Sequence[Row[Any]], max_percent: float) -> Brake | None:
    """Why dismantling these antennas needs confirming, or None if it does not."""
    arrivals = run(connection, "imports.arriving_antennas").all()
    lost = _not_coming_back([antenna for antenna in absent if antenna.is_on_air], arrivals)
    on_air = {site.code: site.antennas for site in run(connection, "imports.on_air_by_site", operator=operator)}
    total = sum(on_air.values())
    # One antenna is a large share of a small operator's. It may go as long as its site stays on the air.
    is_single = len(lost) == 1 and on_air[lost[0].site] > 1 and max_percent > 0
    is_within_share = is_single or 100 * len(lost) <= max_percent * total
    violating_sites = sorted({antenna.site for antenna in absent if antenna.has_violation})
    if is_within_share and not violating_sites:
        return None
    return Brake(
        dismantled=len(absent),
        lost=len(lost),
        on_air=total,
        max_percent=max_percent,
        is_too_many=not is_within_share,
        sites=sorted({antenna.site for antenna in lost}),
        violating_sites=violating_sites,
    )


def _not_coming_back(leaving: Iterable[Row[Any]], arrivals: Iterable[Row[Any]]) -> list[Row[Any]]:
    """Those of the leaving antennas whose place no arriving one takes. Each arrival stands for only one."""
    unmatched, lost = Counter(map(_cell_of, arrivals)), []
    for antenna in leaving:
        north, east = _cell_of(antenna)
        cells = ((north + up, east + across) for up, across in _OWN_CELL_FIRST)
        if cell := next((cell for cell in cells if unmatched[cell]), None):
            unmatched[cell] -= 1
        else:
            lost.append(antenna)
    return lost


def _cell_of(antenna: Row[Any]) -> tuple[int, int]:
    return round(antenna.latitude / _CELL_DEG), round(antenna.longitude / _CELL_DEG)


def _explanation(brake: Brake, operator: str) -> Message:
    """What would go, why that is held back, and how to let it pass."""
    count, share, violations = brake.dismantled, "", ""
    if brake.is_too_many:
        share = Message(
            " {operator} would lose {lost} of its {on_air} on the air, which is more than {percent:g} %, at {sites}.",
            operator=operator,
            lost=brake.lost,
            on_air=brake.on_air,
            percent=brake.max_percent,
            sites=_named(brake.sites),
        )
    if brake.violating_sites:
        sites = _named(brake.violating_sites)
        violations = Message(" Antennas would go where a violation is open, at {sites}.", sites=sites)
    return Message(
        "it would dismantle {antennas}.{share}{violations} Check that the file is whole. If it is, add "
        "--confirm-dismantling {count} (in the API, confirm_dismantling={count}; in the console, tick the box under "
        "the dry run)",
        antennas=Message("1 antenna") if count == 1 else Message("{count} antennas", count=count),
        share=share,
        violations=violations,
        count=count,
    )


def _named(sites: Sequence[str]) -> Message:
    codes = ", ".join(sites[:_MAX_SITES_NAMED])
    if len(sites) > _MAX_SITES_NAMED:
        return Message("sites {codes} and {count} more", codes=codes, count=len(sites) - _MAX_SITES_NAMED)
    return Message("site {code}", code=codes) if len(sites) == 1 else Message("sites {codes}", codes=codes)
