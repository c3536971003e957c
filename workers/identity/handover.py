"""Passes what is held against a site or a building on to its successor, and tells a site's new operator of it."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Row

from exposure.regulations.rules import RuleSet
from registry_schema.database import pairs, run, to_json
from workers.compliance import audit_log, measurement_dates, obligations, violations
from workers.compliance.audit_log import HistoryEntry
from workers.notifications.facts import SuccessionFacts


def follow(connection: Connection, successions: Sequence[Row[Any]], rules: RuleSet, bulk: bool = False) -> set[int]:
    """Moves open violations to the rows that now stand for their sites and buildings, and copies what has a date.

    `successions` are those that are new. Gives the sites whose obligations they may alter.
    """
    if certain_ids := [each.id for each in successions if each.is_certain]:
        run(connection, "identity.pass_on_site_records", ids=certain_ids)
        run(connection, "identity.pass_on_findings", ids=certain_ids)
        measurement_dates.update(connection, [each.present_id for each in successions if each.table_name == "site"])
    moved = run(connection, "identity.move_violations").all()
    # The ids change in a second step, once any row that stood in the way is closed.
    if moved:
        run(connection, "identity.set_violations_rows", rows=to_json([row._asdict() for row in moved]))
        violations.announce(connection, [row.id for row in moved if row.has_new_operator], rules, bulk)
    if not successions:
        return set()
    ids = [each.id for each in successions]
    run(connection, "identity.pass_on_surroundings", ids=ids)
    audit_log.record(connection, list(_questions(connection, ids)), bulk)
    return set(run(connection, "identity.sites_concerned", ids=ids).scalars())


def leave_open_country(connection: Connection, antenna_event_ids: Collection[int]) -> None:
    """Unmarks each site in open country that an operator has moved, since the regulator's word was of the place."""
    if antenna_event_ids:
        run(connection, "identity.leave_open_country", event_ids=list(antenna_event_ids))


def tell_new_operators(connection: Connection, event_ids: Collection[int], rules: RuleSet, bulk: bool) -> None:
    """Gives notice of the open violations and obligations of each site that these events pass to another operator."""
    if not event_ids:
        return
    transfers = pairs(connection, "identity.transfers", event_ids=list(event_ids))
    if transfers:
        ids = run(connection, "violations.open_of_sites", site_ids=list(transfers)).scalars().all()
        violations.announce(connection, ids, rules, bulk, transfers)
        obligations.announce(connection, transfers, bulk)


def _questions(connection: Connection, succession_ids: list[int]) -> Iterator[HistoryEntry]:
    """An entry for the regulator about each doubtful succession on which a duty or a confirmed violation rests."""
    for row in run(connection, "identity.questions", ids=succession_ids):
        facts = SuccessionFacts(succession_id=row.id, building=row.building)
        yield HistoryEntry(row.site_id, "succession.doubtful", facts, row.event_id)
