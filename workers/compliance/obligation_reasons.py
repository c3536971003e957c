"""Why a site must be measured or approved again, worked out from its changes since it last was.

Nothing is carried from one call to the next, so the order and number of calls cannot alter the answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from dateutil.relativedelta import relativedelta

from exposure.model.records import Antenna
from exposure.regulations.citations import Value
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema.models.base import Json
from registry_schema.records import antenna_of
from workers.compliance import permit_ranges
from workers.compliance.site_changes import Change, Drift, SiteFacts, differences, drifts, edits, is_power_fall, values
from workers.notifications import rendering

_RADAR_AND_RADIO = ("radar", "radio", "navigation")
# The reasons that come of the calendar, and not of a change.
SCHEDULED = ("routine", "never_measured")


def reasons_for(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> dict[str, list[Json]]:
    """Each kind of obligation that the site has, with its reasons, earliest first. Changes come in order of id."""
    found = {"measurement": _measurement(site, changes, duties), "re-evaluation": _re_evaluation(site, changes, duties)}
    ordered = {kind: sorted(reasons, key=lambda reason: reason["due_on"]) for kind, reasons in found.items()}
    return {kind: reasons for kind, reasons in ordered.items() if reasons}


def _measurement(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    changes = [change for change in changes if not _is_measured(site, change)]
    yield from _declared(site, changes, duties)
    if site.services:
        yield from _antenna_reasons(site, changes, duties)
        yield from _building_reasons(changes, duties)
        yield from _routine(site, duties)


def _is_measured(site: SiteFacts, change: Change) -> bool:
    """A measurement covers a change of its own day only if it was entered with that change or after it."""
    if site.last_measured_on is None or change.day > site.last_measured_on:
        return False
    if change.day < site.last_measured_on or site.measuring_event_id is None:
        return True
    return change.id < site.measuring_event_id or change.batch == site.measuring_batch


def _reason(trigger: str, what: str, due_on: date, rule: Value[Any], period: Value[int]) -> Json:
    """A duty may stand in the regulation while the time allowed for it does not."""
    cited = {"clause": rule.source, "standing": rule.standing, "period_standing": period.standing}
    return {"trigger": trigger, "text": what, "due_on": due_on.isoformat()} | cited


def _from_day(trigger: str, what: str, day: date, rule: Value[Any], duties: ObligationRules) -> Json:
    return _reason(trigger, what, day + timedelta(duties.days_to_comply.value), rule, duties.days_to_comply)


def _after(trigger: str, what: str, first: Change, latest: Change, rule: Value[Any], duties: ObligationRules) -> Json:
    made = {"actor": latest.actor, "at": latest.happened_at.isoformat(), "on": latest.day.isoformat()}
    events = {"event_id": latest.id, "first_event_id": first.id}
    text = f"{what}, by {latest.actor} on {latest.day}"
    return _from_day(trigger, text, first.day, rule, duties) | made | events


def _routine(site: SiteFacts, duties: ObligationRules) -> Iterator[Json]:
    if site.last_measured_on:
        period = min((_routine_period(service, duties) for service in site.services), key=lambda months: months.value)
        text = f"routine measurement, {period.value} months after that of {site.last_measured_on}"
        yield _reason("routine", text, site.last_measured_on + relativedelta(months=period.value), period, period)
    elif site.on_air_on:
        text = f"never measured since its entry on {site.on_air_on}"
        yield _from_day("never_measured", text, site.on_air_on, duties.days_to_comply, duties)


def _routine_period(service: str, duties: ObligationRules) -> Value[int]:
    if service == "cellular":
        return duties.routine_months_cellular
    return duties.routine_months_radar_and_radio if service in _RADAR_AND_RADIO else duties.routine_months_other


def _declared(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    for change in changes:
        if change.subject == "declaration" and change.after:
            kind, note = change.after["kind"], change.after["note"]
            rule = getattr(duties, "on_repair" if kind == "reconstruction" else f"on_{kind}")
            # A background survey alone comes before there is anything on the air.
            if rule.value and (site.services or kind == "background_survey"):
                what = f"{kind.replace('_', ' ')} declared" + (f" ({note})" if note else "")
                yield _after(kind, what, change, change, rule, duties)


def _building_reasons(changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    seen = set()
    for change in changes:
        if change.subject == "near_zone" and duties.on_near_zone.value:
            what = f"building {change.building} brought to {change.level:.2f} of the limit short of the far zone"
            reason = _after("near_zone", what, change, change, duties.on_near_zone, duties)
            yield reason | {"building": change.building}
        elif change.subject == "building" and change.after and change.row_id not in seen:
            seen.add(change.row_id)
            code, rule = change.after["code"], duties.on_building_nearby
            state = "planned" if change.after["status"] == "planned" else "altered" if change.before else "new"
            share = f"is {change.level:.2f} or more" if change.level else "could not be computed"
            what = f"{state} building {code} nearby, where the site's share {share}"
            if rule.value:
                yield _after("building_nearby", what, change, change, rule, duties) | {"building": code}


def _antenna_reasons(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    for drift in drifts(site.id, changes, lambda drift: _is_owed(drift.former, drift.current, duties)):
        before, after = drift.former, drift.current
        if drift.since is None or drift.latest is None:
            continue
        span = drift.since, drift.latest
        if before is None and after is not None:
            what = f"commissioning of antenna {after.code}"
            yield _after("commissioning", what, *span, duties.on_commissioning, duties) | {"antenna": after.code}
        elif before is not None and after is None:
            what = f"antenna {before.code} taken off the air"
            yield _after("change", what, *span, duties.on_change, duties) | {"antenna": before.code}
        elif before is not None and after is not None:
            edit = values(before, after, differences(before, after))
            what = f"antenna {after.code}: {edits(**edit)}"
            yield _after("change", what, *span, duties.on_change, duties) | {"antenna": after.code} | edit


def _is_owed(before: Antenna | None, after: Antenna | None, duties: ObligationRules) -> bool:
    if before is None:
        return after is not None and duties.on_commissioning.value
    if after is not None and not differences(before, after):
        return False
    if before.service == "cellular" and (after is None or is_power_fall(before, after)):
        return duties.on_cellular_power_fall.value
    return duties.on_change.value


def _re_evaluation(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    rule = duties.permit_required
    if not site.services or not site.on_air_on or not rule.value:
        return
    if site.permit is None and not site.baseline:
        text = f"on the air since {site.on_air_on} with no permit"
        yield _from_day("no_permit", text, site.on_air_on, rule, duties) | {"event_id": site.on_air_event_id}
        return
    yield from _departures(site, [change for change in changes if change.id > (site.permit_event_id or 0)], duties)
    if (growth := site.growth) and duties.zones_examined.value:
        what = f"the {growth['zone']} zone reaches {growth['beyond_m']:.0f} m beyond the approved one"
        what += f", after {rendering.cause(growth['cause'])}" if growth["cause"] else ""
        day = date.fromisoformat(growth["on"])
        yield _from_day("zones_outgrown", what, day, duties.zones_examined, duties) | growth


def _departures(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Iterator[Json]:
    permit = site.permit or {"antennas": {}, "ranges": {}}

    def approved(drift: Drift) -> Antenna | None:
        row = permit["antennas"].get(str(drift.row_id))
        return antenna_of(row) if row else drift.former

    def has_left(drift: Drift) -> bool:
        allowed, spans = approved(drift), permit["ranges"].get(str(drift.row_id), {})
        return drift.current is not None and (
            allowed is None or not permit_ranges.permits(allowed, spans, drift.current)
        )

    for drift in drifts(site.id, changes, has_left):
        if drift.since is None or drift.latest is None or (now := drift.current) is None:
            continue
        what, edit = f"antenna {now.code} is not in the permit", {}
        if allowed := approved(drift):
            edit = values(allowed, now, differences(replace(allowed, status=now.status), now))
            what = f"antenna {now.code} has left its permit: {edits(**edit)}"
        reason = _after("outside_permit", what, drift.since, drift.latest, duties.permit_required, duties)
        yield reason | {"antenna": now.code} | edit
