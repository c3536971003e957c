"""Loads the facts and the changes from which a site's obligations are worked out, over all the rows that it has had."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, RowMapping

from exposure.model.serialisation import from_json_value
from registry_schema import settings
from registry_schema.database import run
from workers.compliance.obligation_reasons import deadlines_to_pass_on
from workers.compliance.site_changes import Change, Inheritance, Replacement, SiteFacts
from workers.inputs.past_rules import PastRules


def with_related(connection: Connection, site_ids: Collection[int]) -> Collection[int]:
    """These sites, and all that are or may be the same as one of them. Their obligations depend on each other."""
    return {*site_ids, *run(connection, "site_facts.related", ids=list(site_ids)).scalars()} if site_ids else ()


def load(connection: Connection, site_ids: Collection[int]) -> Iterator[tuple[SiteFacts, list[Change]]]:
    """The facts and the changes of each of these sites that exists."""
    yield from _load(connection, site_ids, existing_only=True, visited=frozenset())


def _load(
    connection: Connection, site_ids: Collection[int], existing_only: bool, visited: frozenset[int]
) -> Iterator[tuple[SiteFacts, list[Change]]]:
    """`visited` has the sites that inherit from these, so that equipment which goes there and back ends the search."""
    if not site_ids:
        return
    rows = run(connection, "site_facts.facts", ids=list(site_ids), existing_only=existing_only).mappings().all()
    changes = _changes(connection, rows)
    for row in rows:
        facts = from_json_value(SiteFacts, {name: value for name, value in row.items() if value is not None})
        own_ids = visited | {facts.id, *facts.former_ids}
        inheritances = [
            _inheritance(connection, link, own_ids)
            for link in row["doubtful_links"]
            if link["former_id"] not in own_ids
        ]
        yield replace(facts, inheritances=inheritances), changes[facts.id]


def _changes(connection: Connection, sites: Collection[RowMapping]) -> dict[int, list[Change]]:
    """Each site's changes in the order of their ids, by the site's id."""
    time_zone, past_rules, changes = settings.time_zone(connection), PastRules(connection), defaultdict(list)
    pairs = [(site["id"], key) for site in sites for key in (site["id"], *site["former_ids"])]
    rows = {"site_ids": [site_id for site_id, _ in pairs], "row_ids": [key for _, key in pairs]}
    for query in ("site_facts.changes", "site_facts.replaced_files"):
        for row in run(connection, query, **rows).mappings():
            values = {**row, "happened_at": row["happened_at"].astimezone(time_zone)}
            site_id = values.pop("of_site")
            if "replacement" in values:
                values["replacement"] = from_json_value(Replacement, values["replacement"])
            change = Change(**values)
            changes[site_id].append(change.judged_under(past_rules.at(change.id)) if change.states_band else change)
    return defaultdict(list, {key: sorted(each, key=lambda change: change.id) for key, each in changes.items()})


def _inheritance(connection: Connection, link: dict[str, Any], visited: frozenset[int]) -> Inheritance:
    [(former, changes)] = _load(connection, [link["former_id"]], existing_only=False, visited=visited)
    arrival = from_json_value(Change, link["arrival"])
    arrival = replace(arrival, happened_at=arrival.happened_at.astimezone(settings.time_zone(connection)))
    return Inheritance(arrival, deadlines_to_pass_on(former, changes, settings.rules_in_force(connection).duties))
