"""Where sites would be unproven after a proposal, and since when. Standing measurements are taken into account."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime

from sqlalchemy import Connection

from exposure.assessment.verdicts import Verdict
from exposure.planning.comparisons import Comparison
from registry_schema.database import run
from workers.compliance import clearances, unproven_sites
from workers.inputs.areas import StudyArea
from workers.inputs.snapshots import SnapshotWriter


def with_clearances(connection: Connection, area: StudyArea, comparison: Comparison) -> Comparison:
    """The comparison with no site unproven at a building that a measurement clears, on each side where that holds."""
    in_doubt = (code for code, pair in comparison.verdicts.items() if any(v and v.unproven for v in pair))
    ids = {code: area.building_ids[code] for code in in_doubt if code in area.building_ids}
    before, after = (clearances.cleared_in(connection, side, ids) for side in (comparison.before, comparison.after))

    def judged(verdict: Verdict | None, is_cleared: bool) -> Verdict | None:
        return replace(verdict, unproven={}) if verdict and is_cleared else verdict

    pairs = comparison.verdicts.items()
    return replace(
        comparison, verdicts={c: (judged(old, c in before), judged(new, c in after)) for c, (old, new) in pairs}
    )


class UnprovenAfter:
    """The sites that a proposal leaves unproven. The comparison must have been through `with_clearances`.

    `affected` has the codes of the sites that are unproven at some compared building, before or after, and of the
    edited sites with a doubtful height.
    """

    def __init__(self, connection: Connection, area: StudyArea, comparison: Comparison) -> None:
        self._connection, self._area, self._comparison = connection, area, comparison
        self.affected = {code for pair in comparison.verdicts.values() for v in pair if v for code in v.unproven}
        # For each building at which a site is unproven, whether it is in violation there too.
        self._in_violation: dict[str, list[bool]] = defaultdict(list)
        site_ids, codes = list(area.site_ids.values()), {site_id: code for code, site_id in area.site_ids.items()}
        violations = run(connection, "planning.open_violations", ids=site_ids)
        standing = {(row.site_id, row.building) for row in violations if row.state != "cleared"}
        for row in run(connection, "planning.unproven", ids=site_ids):
            if row.building not in comparison.verdicts:
                self._in_violation[codes[row.site_id]].append((row.site_id, row.building) in standing)
        for _, verdict in comparison.verdicts.values():
            if verdict:
                for code in verdict.unproven:
                    self._in_violation[code].append(code in verdict.violations)
        # A doubtful height leaves a site unproven whatever its buildings get.
        for code in self.affected | comparison.proposal.sites.keys():
            old, new = (side.emitters.get(code) for side in (comparison.before, comparison.after))
            if new and new.has_doubtful_height:
                self._in_violation[code].append(False)
            if any(emitter and emitter.has_doubtful_height for emitter in (old, new)):
                self.affected.add(code)

    def since(self, code: str, present: date | None, now: datetime) -> date | None:
        """The day from which the site's time to measure would run, or None. `present` is that day as things stand."""
        if code not in self.affected:
            return present
        if not self._in_violation[code] or present:
            return present if self._in_violation[code] else None
        after, site_id = self._comparison.after, self._area.site_ids.get(code)
        is_edited = code in self._comparison.proposal.sites
        snapshot = SnapshotWriter().add_site(after.sites[code], after.reference_data) if is_edited else None
        if site_id and (
            began := unproven_sites.resumed_since(self._connection, site_id, now, snapshot, after.rules.duties)
        ):
            return began.astimezone(now.tzinfo).date()
        return None if all(self._in_violation[code]) else now.date()
