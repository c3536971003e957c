"""What measurements say in a site's dossier, now or as of a past moment.

The stored verdicts are today's. For a past moment, a protocol is judged again if readings have since been withdrawn or
the limits have changed, and history says which excesses then stood.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from exposure.regulations.rules import RuleSet
from exposure.reporting.dossier_model import ConfirmedViolation, DossierProtocol, MeasuredPoint
from exposure.reporting.measured_figures import MeasuredFigure, PlaceKind
from registry_schema import measured_figures, settings
from registry_schema.database import pairs, run
from registry_schema.models.base import Json
from workers.compliance.violations import limits_digest
from workers.evidence import consequences, judging, judging_inputs, points
from workers.evidence.points import Point


@dataclass(frozen=True)
class Evidence:
    """The site's protocols, oldest first; the buildings' measured figures, by code; and its confirmed violations."""

    protocols: list[DossierProtocol]
    figures: dict[str, MeasuredFigure]
    confirmed: list[ConfirmedViolation]


@dataclass(frozen=True)
class _Judged:
    """A protocol with its points. `is_own` says that it is of the dossier's site."""

    id: int
    is_own: bool
    protocol: DossierProtocol
    points: Sequence[Point]


def load_evidence(
    connection: Connection,
    site_id: int,
    building_ids: Mapping[str, int],
    as_of: datetime,
    past_rules: RuleSet | None,
    viewer: str | None,
) -> Evidence:
    """The evidence at a site and at some buildings, whose ids are by code. Only a past moment has `past_rules`."""
    present_ids = pairs(connection, "measured.present_buildings", ids=list(building_ids.values()))
    ids = list({*present_ids, *present_ids.values()})
    if past_rules is None:
        confirmed = run(connection, "measured.confirmed", site_id=site_id).all()
        judged = list(_judged(connection, site_id, [], as_of, None))
        figures = measured_figures.load(connection, [*ids, *(row.building_id for row in confirmed)], viewer)
    else:
        confirmed = run(connection, "measured.confirmed_at", site_id=site_id, ids=ids, moment=as_of).all()
        ids += [row.building_id for row in confirmed]
        judged = list(_judged(connection, site_id, ids, as_of, past_rules))
        figures = measured_figures.load(connection, None, viewer, list(_past_rows(connection, judged, confirmed)))
        confirmed = [row for row in confirmed if row.is_own]
    codes = {present_ids[key]: code for code, key in building_ids.items()}
    return Evidence(
        [each.protocol for each in judged if each.is_own],
        {code: figures[present_ids[key]] for code, key in building_ids.items() if present_ids[key] in figures},
        [_violation(row, codes.get(row.building_id), figures.get(row.building_id)) for row in confirmed],
    )


def _judged(
    connection: Connection, site_id: int, building_ids: list[int], as_of: datetime, past_rules: RuleSet | None
) -> Iterator[_Judged]:
    """The site's protocols, and others' at the buildings, as they were judged at the moment."""
    has_other_limits = past_rules and limits_digest(past_rules) != limits_digest(settings.rules_in_force(connection))
    for row in run(connection, "measured.protocols_at", site_id=site_id, ids=building_ids, moment=as_of).all():
        columns, is_withdrawn = dict(row._mapping), row.is_withdrawn
        if past_rules and (has_other_limits or row.withdrawn_later):
            entry = judging_inputs.stored_entries(connection, [row.id])[row.id]
            withdrawn = {point: why for point, why in entry.withdrawn.items() if point not in row.withdrawn_later}
            verdict = judging.judge(judging_inputs.load(connection, replace(entry, withdrawn=withdrawn), past_rules))
            columns, is_withdrawn = consequences.verdict_columns(verdict), None in withdrawn
            found: Sequence[Point] = verdict.points
        else:
            found = points.load(connection, "points_of_protocol", protocol_id=row.id)
        results = _results(columns["results"], found)
        protocol = DossierProtocol(row.code, row.measured_on, columns["valid"], columns["quotient"], results)
        yield _Judged(row.id, row.is_own, replace(protocol, withdrawn=is_withdrawn), found)


def _results(results: Sequence[Json], found: Sequence[Point]) -> list[MeasuredPoint]:
    """A verdict's results, each with the prediction at its point. A withdrawn protocol has no points."""
    by_key = {(point.point, point.storey, point.quotient): point for point in found}
    matched = ((result, by_key.get((result["point"], result["storey"], result["quotient"]))) for result in results)
    return [
        MeasuredPoint(**result, predicted=point.predicted, expected=point.excess == "expected")
        if point
        else MeasuredPoint(**result)
        for result, point in matched
    ]


def _past_rows(connection: Connection, judged: Sequence[_Judged], confirmed: Collection[Row[Any]]) -> Iterator[Json]:
    """The points at buildings and places as rows of `measured_point`, with each excess as it stood at the moment.

    One counts as answered only if a later valid reading was on file, and history has no violation that it confirmed.
    """
    located = [(each.id, point) for each in judged for point in each.points]
    measured_ids = list({point.measured_building_id for _, point in located if point.measured_building_id})
    present_ids = pairs(connection, "measured.present_buildings", ids=measured_ids)
    settling = [point for _, point in located if point.can_settle and not point.excess]
    for protocol_id, point in located:
        keys = {point.building_id, present_ids.get(point.measured_building_id)} - {None}
        row = points.as_row(point, protocol_id)
        if point.excess in ("standing", "answered"):
            is_confirmed = any(v.building_id in keys and v.quotient >= point.shown * (1 - 1e-6) for v in confirmed)
            is_read_again = any(p.building_id in keys and p.began_at >= point.ended_at for p in settling)
            row["excess"] = "answered" if is_read_again and not is_confirmed else "standing"
        yield from (row | {"building_id": key} for key in keys)


def _violation(row: Row[Any], code: str | None, figure: MeasuredFigure | None) -> ConfirmedViolation:
    """A confirmed violation. It has the building's figure, unless that is of another site's excess."""
    if figure is None or figure.effect != "excess" or figure.quotient > row.quotient * (1 + 1e-6):
        figure = MeasuredFigure(row.quotient, row.measured_on, "excess")
    # History does not record that a violation's highest reading was withdrawn while a lower one stood.
    share = row.share * min(figure.quotient / row.quotient, 1)
    kind: PlaceKind = "building" if code else row.kind
    position = (None, None) if code else (row.latitude, row.longitude)
    return ConfirmedViolation(code or row.building, kind, figure, share, row.role, *position)
