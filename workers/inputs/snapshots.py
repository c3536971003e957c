"""Snapshots: the inputs of a calculation, stored for good under a digest of their content.

Routing writes a snapshot of the rule set, of each site and of each pattern that a site uses. Jobs compute from these
and never from the live register. So a result names exactly what it came from, a change that is undone before it is
routed cannot leave a trace in one, and a worker may cache by digest for ever.

Stored results hold these digests, so a change to what goes into a snapshot would make them all look out of date.
"""

import hashlib
import json
from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Generic, TypeVar
from uuid import UUID

from sqlalchemy import Connection, select

from exposure.antennas.bands import at_strictest
from exposure.antennas.nec_decks import stored_deck
from exposure.antennas.patterns import Pattern, ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter, site_emitters_of
from exposure.model.errors import Incomputable
from exposure.model.records import ANTENNA_DETAILS, BAND_FIELDS, Antenna, Site
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle, as_json
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.work import Routing, Snapshot

_K = TypeVar("_K")
_V = TypeVar("_V")

# The fields of an antenna that can alter its field, with their defaults. A snapshot leaves out those at the default, so
# that adding a field changes no digest.
_DEFAULTS = {field.name: field.default for field in fields(Antenna) if field.name not in ("code", *ANTENNA_DETAILS)}


@dataclass(frozen=True)
class SiteSnapshot:
    """A site's snapshot as emitters, whose code is the site's id.

    `live` is the site as it radiates today. `planned` has its planned antennas on too, if it has any. `equipment` is
    the digest on which a clearance rests; see `equipment_digest`.
    """

    site_id: int
    digest: UUID
    live: Emitter | None
    planned: Emitter | None
    equipment: UUID | None = None


class _Cache(Generic[_K, _V]):
    """Keeps the `size` values that were used last."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[_K, _V] = OrderedDict()

    def get(self, key: _K) -> _V | None:
        if key in self._values:
            self._values.move_to_end(key)
        return self._values.get(key)

    def put(self, key: _K, value: _V) -> _V:
        self._values[key] = value
        if len(self._values) > self._size:
            self._values.popitem(last=False)
        return value


_rule_sets = _Cache[UUID, RuleSet](10)
# By name and digest.
_patterns = _Cache[tuple[str, UUID], Pattern](5000)
# By site id, the site's digest and the rule set's digest. One building may need every site within 50 km.
_sites = _Cache[tuple[int, UUID, UUID], SiteSnapshot](20_000)


class SnapshotWriter:
    """Gives the digests of snapshots, and gathers the snapshots to be saved together."""

    def __init__(self) -> None:
        self._contents: dict[UUID, Json] = {}
        self._pattern_digests: dict[Pattern, UUID] = {}

    def add(self, content: Json) -> UUID:
        """Adds a snapshot of any JSON, and gives its digest: the first half of the SHA-256 of its canonical text."""
        digest = _digest_of(content)
        self._contents[digest] = content
        return digest

    def add_site(self, site: Site, reference_data: ReferenceData) -> UUID | None:
        """Adds a snapshot of a site, and gives its digest, or None if the site has no antenna that is not dismantled.

        Only what can alter a field goes in: no code, name or order of rows. A pattern or deck that cannot be found is
        left out, so that the site is incomputable when it is loaded.
        """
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
                patterns[name] = str(self._add_pattern(reference_data.find(name)))
        decks = {}
        for name in {antenna.wire_model for antenna in antennas if antenna.wire_model}:
            with suppress(Incomputable):
                decks[name] = reference_data.find_deck(name).text
        # The roof, and what a height is measured from, matter only to an antenna that is lower than the roof.
        is_in_doubt = any(antenna.may_be_over_roof(site.roof_height_m) for antenna in antennas)
        if not is_in_doubt:
            antennas = [replace(a, height_from=None) if a.height_from else a for a in antennas]
        stated = [
            {name: getattr(a, name) for name, default in _DEFAULTS.items() if getattr(a, name) != default}
            for a in antennas
        ]
        content = {"antennas": sorted(stated, key=_canonical), "background": site.background, "patterns": patterns}
        content |= {"roof_height_m": site.roof_height_m} if is_in_doubt else {}
        return self.add(content | ({"decks": decks} if decks else {}))

    def equipment_of(self, digest: UUID, rules: RuleSet) -> UUID:
        """The `equipment_digest` of a site's snapshot that has been added."""
        return equipment_digest(digest, self._contents[digest], rules)

    def equipment_in(self, calculation: Calculation, code: str) -> UUID | None:
        """The `equipment_digest` of a calculation's site, or None if it has no such site or that has no antennas."""
        site = calculation.sites.get(code)
        digest = self.add_site(site, calculation.reference_data) if site else None
        return digest and self.equipment_of(digest, calculation.rules)

    def add_parked_site(self, reason: str) -> UUID:
        """Adds the snapshot of a site that crashes the calculation, in which nothing radiates. Gives its digest."""
        return self.add({"antennas": [], "background": None, "patterns": {}, "parked": reason})

    def save(self, connection: Connection) -> None:
        """Stores those of the added snapshots that are not stored yet."""
        if self._contents:
            rows = [{"digest": digest, "content": content} for digest, content in self._contents.items()]
            run(connection, "routing.save_snapshots", rows=to_json(rows))

    def _add_pattern(self, pattern: Pattern) -> UUID:
        if pattern not in self._pattern_digests:
            self._pattern_digests[pattern] = self.add(records.pattern_columns(pattern))
        return self._pattern_digests[pattern]


def routed_rules(connection: Connection) -> tuple[UUID, RuleSet]:
    """The rule set that jobs work under, which is the one last routed, with its digest first."""
    digest = connection.execute(select(Routing.rules)).scalar_one()
    if (rules := _rule_sets.get(digest)) is None:
        rules = _rule_sets.put(digest, RuleSet.model_validate(_contents(connection, [digest])[digest]))
    return digest, rules


def sites_reaching(
    connection: Connection, circles: Iterable[Circle], rules_digest: UUID, rules: RuleSet
) -> list[SiteSnapshot]:
    """The snapshot of every site whose reach touches a circle, and perhaps of a few that just miss."""
    rows = run(connection, "assessment.sites_reaching", circles=as_json(circles))
    return load_snapshots(connection, {row.site_id: row.snapshot for row in rows}, rules_digest, rules)


def load_snapshots(
    connection: Connection, sites: Mapping[int, UUID], rules_digest: UUID, rules: RuleSet
) -> list[SiteSnapshot]:
    """The snapshots with these digests, which are by site id, as emitters under the rule set."""
    loaded = {site_id: _sites.get((site_id, digest, rules_digest)) for site_id, digest in sites.items()}
    missing = {site_id: sites[site_id] for site_id, snapshot in loaded.items() if snapshot is None}
    contents = _contents(connection, set(missing.values()))
    for site_id, digest in missing.items():
        content = contents[digest]
        site = Site(
            code=str(site_id),
            antennas=tuple(Antenna(**antenna) for antenna in content["antennas"]),
            background=content["background"],
            roof_height_m=content.get("roof_height_m"),
        )
        reference_data = ReferenceData(
            (_load_pattern(connection, name, UUID(key)) for name, key in content["patterns"].items()),
            (stored_deck(name, text) for name, text in content.get("decks", {}).items()),
        )
        emitters = site_emitters_of(site, rules, reference_data)
        snapshot = SiteSnapshot(site_id, digest, *emitters, equipment_digest(digest, content, rules))
        loaded[site_id] = _sites.put((site_id, digest, rules_digest), snapshot)
    return [snapshot for snapshot in loaded.values() if snapshot]


def equipment_digest(digest: UUID, content: Json, rules: RuleSet) -> UUID:
    """The digest of a site's snapshot as the quotient takes it: no tilt as 0, and a band as its strictest frequency.

    To state or blank such a value alters the snapshot but not this, so that a measurement still speaks for the site.
    """
    antennas = [_as_the_quotient_takes(stated, rules) for stated in content["antennas"]]
    if antennas == content["antennas"] and "roof_height_m" not in content:
        return digest
    rest = {key: value for key, value in content.items() if key != "roof_height_m"}
    return _digest_of(rest | {"antennas": sorted(antennas, key=_canonical)})


def equipment_digests(connection: Connection, sites: Mapping[int, UUID], rules: RuleSet) -> dict[int, UUID]:
    """The `equipment_digest` of each of these stored snapshots, by site id."""
    contents = _contents(connection, set(sites.values()))
    return {site_id: equipment_digest(digest, contents[digest], rules) for site_id, digest in sites.items()}


def _as_the_quotient_takes(stated: Json, rules: RuleSet) -> Json:
    """An antenna of a snapshot, without the values that bear only on the worst case."""
    if "band_low_mhz" in stated:
        stated = stated | {"frequency_mhz": float(at_strictest(Antenna(**stated), rules).frequency_mhz)}
    if stated.get("electrical_downtilt_deg") == 0 and not stated.get("pattern"):
        stated = stated | {"electrical_downtilt_deg": None}
    return {
        name: value for name, value in stated.items() if value is not None and name not in ("height_from", *BAND_FIELDS)
    }


def _load_pattern(connection: Connection, name: str, digest: UUID) -> Pattern:
    if (pattern := _patterns.get((name, digest))) is None:
        pattern = _patterns.put((name, digest), records.pattern_of(name, _contents(connection, [digest])[digest]))
    return pattern


def _contents(connection: Connection, digests: Collection[UUID]) -> dict[UUID, Json]:
    """The stored JSON of each of these snapshots."""
    if not digests:
        return {}
    query = select(Snapshot.digest, Snapshot.content).where(Snapshot.digest.in_(digests))
    return dict(connection.execute(query).all())


def _digest_of(content: Json) -> UUID:
    return UUID(bytes=hashlib.sha256(_canonical(content).encode()).digest()[:16])


def _canonical(content: Json) -> str:
    return json.dumps(content, sort_keys=True)
