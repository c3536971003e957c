"""Inputs frozen under a digest of their content.

Jobs compute from these and never from the live register. So a result names exactly what it came from, a change that
is undone before it is routed cannot leave a trace in one, and a worker may cache by digest for ever.
"""

import hashlib
import json
from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, select

from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.patterns import Pattern, ReferenceData
from exposure.assessment.emitters import Emitter, site_emitters_of
from exposure.model.errors import Incomputable
from exposure.model.records import ANTENNA_DETAILS, Antenna, Site
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle, as_json
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.work import Routing, Snapshot

_DEFAULTS = {field.name: field.default for field in fields(Antenna) if field.name not in ("code", *ANTENNA_DETAILS)}
_CACHED = 5000
_cache: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


@dataclass(frozen=True)
class SiteSnapshot:
    """A site's snapshot as emitters: as it radiates today, and with its planned antennas on if it has any."""

    site_id: int
    digest: UUID
    live: Emitter | None
    planned: Emitter | None


class SnapshotWriter:
    """Gathers snapshots, to be saved together."""

    def __init__(self) -> None:
        self._contents: dict[UUID, Json] = {}
        self._patterns: dict[Pattern, UUID] = {}

    def add(self, content: Json) -> UUID:
        digest = UUID(bytes=hashlib.sha256(_canonical(content).encode()).digest()[:16])
        self._contents[digest] = content
        return digest

    def add_site(self, site: Site, reference_data: ReferenceData) -> UUID | None:
        """Only what can alter a field goes in: no code, name or order of rows."""
        antennas = [
            antenna
            for antenna in reference_data.terrain.with_ground_elevations(site).antennas
            if antenna.status != "dismantled"
        ]
        if not antennas:
            return None
        patterns = {}
        for name in {antenna.pattern for antenna in antennas if antenna.pattern}:
            with suppress(Incomputable):
                patterns[name] = str(self._freeze_pattern(reference_data.find(name)))
        decks = {}
        for name in {antenna.wire_model for antenna in antennas if antenna.wire_model}:
            with suppress(Incomputable):
                decks[name] = reference_data.find_deck(name).text
        stated = [
            {name: getattr(a, name) for name, usual in _DEFAULTS.items() if getattr(a, name) != usual} for a in antennas
        ]
        content = {"antennas": sorted(stated, key=_canonical), "background": site.background, "patterns": patterns}
        return self.add(content | ({"decks": decks} if decks else {}))

    def save(self, connection: Connection) -> None:
        if self._contents:
            rows = [{"digest": digest, "content": content} for digest, content in self._contents.items()]
            run(connection, "routing.save_snapshots", rows=to_json(rows))

    def _freeze_pattern(self, pattern: Pattern) -> UUID:
        if pattern not in self._patterns:
            self._patterns[pattern] = self.add(records.pattern_columns(pattern))
        return self._patterns[pattern]


def routed_rules(connection: Connection) -> tuple[UUID, RuleSet]:
    digest = connection.execute(select(Routing.rules)).scalar_one()
    rules = _recall(digest) or _keep(RuleSet.model_validate(_contents(connection, [digest])[digest]), digest)
    return digest, rules


def sites_reaching(
    connection: Connection, circles: Iterable[Circle], rules_digest: UUID, rules: RuleSet
) -> list[SiteSnapshot]:
    """Every site whose reach touches a circle, and perhaps a few that just miss."""
    rows = run(connection, "assessment.sites_reaching", circles=as_json(circles))
    return load_snapshots(connection, {row.site_id: row.snapshot for row in rows}, rules_digest, rules)


def load_snapshots(
    connection: Connection, sites: Mapping[int, UUID], rules_digest: UUID, rules: RuleSet
) -> list[SiteSnapshot]:
    found = {site_id: _recall(site_id, digest, rules_digest) for site_id, digest in sites.items()}
    missing = {site_id: sites[site_id] for site_id, frozen in found.items() if frozen is None}
    contents = _contents(connection, set(missing.values()))
    for site_id, digest in missing.items():
        content = contents[digest]
        site = Site(
            code=str(site_id),
            antennas=tuple(Antenna(**a) for a in content["antennas"]),
            background=content["background"],
        )
        reference_data = ReferenceData(
            (_pattern(connection, name, UUID(key)) for name, key in content["patterns"].items()),
            (stored_deck(name, text) for name, text in content.get("decks", {}).items()),
        )
        frozen = SiteSnapshot(site_id, digest, *site_emitters_of(site, rules, reference_data))
        found[site_id] = _keep(frozen, site_id, digest, rules_digest)
    return list(found.values())


def _pattern(connection: Connection, name: str, digest: UUID) -> Pattern:
    pattern: Pattern | None = _recall(name, digest)
    if pattern is None:
        pattern = records.pattern_of(name, _contents(connection, [digest])[digest])
        _keep(pattern, name, digest)
    return pattern


def _contents(connection: Connection, digests: Collection[UUID]) -> dict[UUID, Json]:
    if not digests:
        return {}
    query = select(Snapshot.digest, Snapshot.content).where(Snapshot.digest.in_(digests))
    return dict(connection.execute(query).all())


def _canonical(content: Json) -> str:
    return json.dumps(content, sort_keys=True)


def _recall(*key: Any) -> Any:
    if key in _cache:
        _cache.move_to_end(key)
    return _cache.get(key)


def _keep(value: Any, *key: Any) -> Any:
    _cache[key] = value
    if len(_cache) > _CACHED:
        _cache.popitem(last=False)
    return value
