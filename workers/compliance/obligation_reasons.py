"""Works out why a site must be measured or approved again, from its changes since it last was.

Nothing is carried from one call to the next, so the order and number of calls cannot alter the answer. Each reason
cites the clause that the rule set gives for its trigger.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from dateutil.relativedelta import relativedelta

from exposure.model.records import Antenna
from exposure.model.rounding import figure
from exposure.regulations.citations import Value
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema.records import antenna_of
from workers.compliance import permit_ranges
from workers.compliance.site_changes import (
    Change,
    NetChange,
    PermitTerms,
    SiteFacts,
    changed_fields,
    edit_between,
    is_power_fall,
    net_changes,
)
from workers.notifications.facts import Reason
from workers.notifications.phrases import REASONS
from workers.notifications.rendering import ENGLISH

# The triggers that come from the calendar, and not from a change.
SCHEDULED = ("routine", "never_measured")
# The trigger that no date of measurement ends: only the data, or readings at the buildings concerned.
NOT_PROVEN = "not_proven"

_RADAR_AND_RADIO = ("radar", "radio", "navigation")
# With no permit on file, as after a baseline, each antenna counts as approved as it stood before its changes.
_NO_TERMS = PermitTerms(antennas={}, ranges={})


def reasons_for(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> dict[str, list[Reason]]:
    """The reasons for each kind of obligation that the site has, earliest deadline first.

    The kinds are `measurement` and `re-evaluation`. `changes` must be in the order of their ids.
    """
    by_kind = {
        "measurement": sorted(_measurement_reasons(site, changes, rules), key=lambda reason: reason.due_on),
        "re-evaluation": sorted(_re_evaluation_reasons(site, changes, rules), key=lambda reason: reason.due_on),
    }
    return {kind: reasons for kind, reasons in by_kind.items() if reasons}


def _measurement_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    unmeasured = [change for change in changes if not _is_measured(site, change)]
    yield from _declaration_reasons(site, unmeasured, rules)
    if site.services:
        yield from _antenna_reasons(site, unmeasured, rules)
        yield from _building_reasons(unmeasured, rules)
        yield from _not_proven_reasons(site, rules)
        yield from _scheduled_reasons(site, rules)


def _is_measured(site: SiteFacts, change: Change) -> bool:
    """Whether the last measurement covers the change. On the same day, it must be entered with the change or later."""
    if site.last_measured_on is None or change.day > site.last_measured_on:
        return False
    if change.day < site.last_measured_on or site.measuring_event_id is None:
        return True
    return change.id < site.measuring_event_id or change.batch == site.measuring_batch


def _declaration_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    for change in changes:
        if change.subject == "declaration" and change.after:
            kind, note = change.after["kind"], change.after["note"]
            rule = getattr(rules, "on_repair" if kind == "reconstruction" else f"on_{kind}")
            # Only a background survey is made before anything is on the air.
            if rule.value and (site.services or kind == "background_survey"):
                text = f"{REASONS[kind].text} declared" + (f" ({note})" if note else "")
                yield _reason_after_changes(kind, text, change, change, rule, rules)


def _antenna_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each antenna that has gone on the air, gone off it, or changed since it was measured."""
    for net in net_changes(site.id, changes, lambda n: _needs_measuring(n.restated(n.former), n.current, rules)):
        before, after = net.restated(net.former), net.current
        if net.since is None or net.latest is None or (antenna := after or before) is None:
            continue
        trigger, rule = ("change", rules.on_change) if before else ("commissioning", rules.on_commissioning)
        reason = _reason_after_changes(trigger, "", net.since, net.latest, rule, rules)
        if before and after:
            reason = reason.with_edit(edit_between(before, after, changed_fields(before, after)))
        yield ENGLISH.with_text(reason.with_fields(antenna=antenna.code))


def _needs_measuring(before: Antenna | None, after: Antenna | None, rules: ObligationRules) -> bool:
    """Whether the rule set calls for a measurement after this change of an antenna. None is off the air."""
    if before is None:
        return after is not None and rules.on_commissioning.value
    if after is not None and not changed_fields(before, after):
        return False
    if before.service == "cellular" and (after is None or is_power_fall(before, after)):
        return rules.on_cellular_power_fall.value
    return rules.on_change.value


def _building_reasons(changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each near-zone finding, and for the first change of each building nearby."""
    seen_building_ids = set()
    for change in changes:
        if change.subject == "near_zone" and rules.on_near_zone.value:
            level = figure(change.level or 0)
            text = f"building {change.building} brought to {level} of the limit short of the far zone"
            reason = _reason_after_changes("near_zone", text, change, change, rules.on_near_zone, rules)
            yield reason.with_fields(building=change.building)
        elif change.subject == "building" and change.after and change.row_id not in seen_building_ids:
            seen_building_ids.add(change.row_id)
            code, rule = change.after["code"], rules.on_building_nearby
            state = "planned" if change.after["status"] == "planned" else "altered" if change.before else "new"
            share = f"is {figure(change.level)} or more" if change.level else "could not be computed"
            text = f"{state} building {code} nearby, where the site's share {share}"
            if rule.value:
                reason = _reason_after_changes("building_nearby", text, change, change, rule, rules)
                yield reason.with_fields(building=code)


def _not_proven_reasons(site: SiteFacts, rules: ObligationRules) -> Iterator[Reason]:
    """One reason, however many buildings leave the site unproven."""
    if site.unproven_on and rules.on_not_proven.value:
        reason = _reason_from_day(NOT_PROVEN, REASONS[NOT_PROVEN].text, site.unproven_on, rules.on_not_proven, rules)
        yield reason.with_fields(on=site.unproven_on, event_id=site.unproven_event_id)


def _scheduled_reasons(site: SiteFacts, rules: ObligationRules) -> Iterator[Reason]:
    """The routine measurement, on the shortest period of the site's services; or else the first measurement."""
    if site.last_measured_on:
        months = min((_routine_months(service, rules) for service in site.services), key=lambda months: months.value)
        text = f"routine measurement, {months.value} months after that of {site.last_measured_on}"
        yield _reason("routine", text, site.last_measured_on + relativedelta(months=months.value), months, months)
    elif site.on_air_on:
        text = f"never measured since its entry on {site.on_air_on}"
        yield _reason_from_day("never_measured", text, site.on_air_on, rules.days_to_comply, rules)


def _routine_months(service: str, rules: ObligationRules) -> Value[int]:
    if service == "cellular":
        return rules.routine_months_cellular
    return rules.routine_months_radar_and_radio if service in _RADAR_AND_RADIO else rules.routine_months_other


def _re_evaluation_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    if not site.services or not site.on_air_on or not rules.permit_required.value:
        return
    if site.permit is None and not site.baseline:
        text = f"on the air since {site.on_air_on} with no permit"
        reason = _reason_from_day("no_permit", text, site.on_air_on, rules.permit_required, rules)
        yield reason.with_fields(event_id=site.on_air_event_id)
        return
    since_permit = [change for change in changes if change.id > (site.permit_event_id or 0)]
    yield from _outside_permit_reasons(site, since_permit, rules)
    if (growth := site.growth) and rules.zones_examined.value:
        reason = _reason_from_day("zones_outgrown", "", growth.on, rules.zones_examined, rules)
        yield ENGLISH.with_text(reason.with_fields(**growth.given_fields()))


def _outside_permit_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each antenna on the air that the permit does not have, or has with other settings."""
    permit = site.permit or _NO_TERMS

    def approved_antenna(net: NetChange) -> Antenna | None:
        row = permit.antennas.get(str(net.row_id))
        return net.restated(antenna_of(row) if row else net.former)

    def is_outside_permit(net: NetChange) -> bool:
        approved, spans = approved_antenna(net), permit.ranges.get(str(net.row_id), {})
        return net.current is not None and (
            approved is None or not permit_ranges.is_within_permit(approved, spans, net.current)
        )

    for net in net_changes(site.id, changes, is_outside_permit):
        if net.since is None or net.latest is None or (current := net.current) is None:
            continue
        reason = _reason_after_changes("outside_permit", "", net.since, net.latest, rules.permit_required, rules)
        if approved := approved_antenna(net):
            # A permit covers planned antennas, so going on the air is no departure from it.
            names = changed_fields(replace(approved, status=current.status), current)
            reason = reason.with_edit(edit_between(approved, current, names))
        yield ENGLISH.with_text(reason.with_fields(antenna=current.code))


def _reason(trigger: str, text: str, due_on: date, rule: Value[Any], period: Value[int]) -> Reason:
    """A reason that cites `rule`. The regulation may state an obligation and yet not the `period` allowed for it."""
    return Reason(
        trigger=trigger,
        text=text,
        due_on=due_on,
        clause=rule.source,
        standing=rule.standing,
        period_standing=period.standing,
    )


def _reason_from_day(trigger: str, text: str, day: date, rule: Value[Any], rules: ObligationRules) -> Reason:
    """A reason that falls due `days_to_comply` after that day."""
    return _reason(trigger, text, day + timedelta(rules.days_to_comply.value), rule, rules.days_to_comply)


def _reason_after_changes(
    trigger: str, text: str, first: Change, latest: Change, rule: Value[Any], rules: ObligationRules
) -> Reason:
    """A reason that is counted from the `first` change and names the `latest`.

    `text` is empty where the caller renders it afterwards from the reason's fields.
    """
    text = text and ENGLISH.attributed(text, latest.actor, latest.day)
    return _reason_from_day(trigger, text, first.day, rule, rules).with_fields(
        actor=latest.actor,
        at=latest.happened_at.isoformat(),
        on=latest.day,
        event_id=latest.id,
        first_event_id=first.id,
    )
