"""The part of `emfwatch verify` that judges every protocol again, and works out all that rests on the readings."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace

from sqlalchemy import Connection, select

from exposure.model.serialisation import as_json_value
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.database import pairs, run
from registry_schema.models.evidence import ProtocolVerdict, SiteSurvey
from workers.compliance import clearances, violations
from workers.evidence import building_verdicts, consequences, excesses, judging, judging_inputs, points
from workers.evidence.judging_inputs import Entry
from workers.evidence.points import Point
from workers.evidence.surveys import SiteReadings

# What differs, of which subject, with the stored value and the fresh one.
Found = tuple[str, str, object, object]


def protocol_differences(connection: Connection, protocol_ids: Collection[int], rules: RuleSet) -> Iterator[Found]:
    """Compares each protocol's stored verdict, plan and points with those that its readings give now."""
    for protocol_id, entry in judging_inputs.stored_entries(connection, protocol_ids).items():
        yield from _compare_protocol(connection, protocol_id, entry, rules)


def building_differences(
    connection: Connection, building_ids: Collection[int] | None, rules: RuleSet
) -> Iterator[Found]:
    """Compares the excesses, violations and clearances at these buildings, or at all, with what the readings give."""
    ids = run(connection, "evidence.with_evidence", ids=building_ids).scalars().all()
    names = {row.id: f"building {row.name}" for row in run(connection, "evidence.names", ids=ids)}
    over = points.load(connection, "excesses_at", ids=ids)
    states = excesses.states(connection, over, rules)
    for point in over:
        if point.excess != states[point.id]:
            yield f"protocol {point.protocol}", f"excess at point {point.point}", point.excess, states[point.id]
    stored, cleared = violations.open_at(connection, ids), clearances.standing(connection, ids)
    for key in ids:
        # One at a time, as each needs only the sites around it.
        calculated = {key: None} | building_verdicts.calculate(connection, [key])
        weighed = building_verdicts.weigh(connection, calculated)[key]
        old, new = (
            sorted((v.site_id, v.state, round(v.quotient, 6) if v.state == "confirmed" else None) for v in side)
            for side in ([v for v in stored.values() if v.building_id == key], weighed.violations)
        )
        if old != new:
            yield names[key], "measured violations", old, new
        if (key in cleared) != bool(weighed.clearance):
            yield names[key], "cleared", key in cleared, bool(weighed.clearance)


def survey_differences(connection: Connection, site_codes: Mapping[int, str], rules: RuleSet) -> Iterator[Found]:
    """Compares each site's last complete measurement, and its date on file, with what its protocols give."""
    for site_id, row_ids in pairs(connection, "evidence.measured_sites_among", ids=list(site_codes)).items():
        subject = f"site {site_codes[site_id]}"
        stored = connection.scalar(select(SiteSurvey.began_at).filter_by(site_id=site_id))
        survey = SiteReadings(connection, row_ids, rules.duties).last_survey()
        if stored != (fresh := survey.began_at if survey else None):
            yield subject, "last complete measurement", stored, fresh
        for row in run(connection, "evidence.sites_with_other_date", ids=[site_id]):
            yield subject, "last_measured_on", row.on_file, row.derived


def _compare_protocol(connection: Connection, protocol_id: int, entry: Entry, rules: RuleSet) -> Iterator[Found]:
    subject = f"protocol {entry.protocol.code}"
    # Terrain that was imported later does not alter where the site had to be measured.
    keeps_plan = run(connection, "evidence.any_terrain_after", event_id=entry.event_id).scalar()
    verdict = judging.judge(judging_inputs.load(connection, entry if keeps_plan else replace(entry, plan=None), rules))
    row = connection.execute(select(ProtocolVerdict).filter_by(protocol_id=protocol_id)).mappings().one()
    is_expired = verdict.current_until is not None and verdict.current_until < settings.today(connection)
    fresh = consequences.verdict_columns(verdict) | {"plan": as_json_value(verdict.plan), "is_expired": is_expired}
    # Results and remarks name a building by the code that it had when they were stored.
    for name in ("valid", "quotient", "plan", "is_expired"):
        if not _are_alike(row[name], fresh[name]):
            yield subject, name, row[name], fresh[name]
    stored = points.load(connection, "points_of_protocol", protocol_id=protocol_id)
    if len(stored) != len(verdict.points):
        yield subject, "points", len(stored), len(verdict.points)
        return
    for old, new in zip(stored, verdict.points, strict=True):
        if new.excess == "standing" and old.excess in ("standing", "answered"):
            # Whether it is answered is checked with its building. A place gets its id only when it is stored.
            new = replace(new, excess=old.excess, building_id=new.building_id or old.building_id)
        for name in (each.name for each in fields(Point)):
            if not _are_alike(as_json_value(getattr(old, name)), as_json_value(getattr(new, name))):
                yield subject, f"{name} at point {old.point}", getattr(old, name), getattr(new, name)


def _are_alike(stored: object, fresh: object) -> bool:
    """Whether two JSON values are equal, but for the rounding of their numbers on another machine."""
    if isinstance(stored, float | int) and isinstance(fresh, float | int):
        return math.isclose(stored, fresh, rel_tol=1e-4, abs_tol=1e-9)
    if isinstance(stored, list) and isinstance(fresh, list):
        return len(stored) == len(fresh) and all(map(_are_alike, stored, fresh))
    if isinstance(stored, dict) and isinstance(fresh, dict):
        return stored.keys() == fresh.keys() and all(_are_alike(value, fresh[key]) for key, value in stored.items())
    return stored == fresh
