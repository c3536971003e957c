"""Works out why a site must be measured or approved again, from its changes since it last was.

Nothing is carried from one call to the next, so the order and number of calls cannot alter the answer. Each reason
cites the clause that the rule set gives for its trigger.
"""

from collections.abc import Iterable, Iterator, Sequence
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
    FileVersion,
    NetChange,
    PermitTerms,
    Replacement,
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
# What a reason cites that no rule set has a value for.
_OUR_OWN_RULE = Value[bool](value=True, standing="default", source="A duty follows the equipment, and not its row")


def reasons_for(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> dict[str, list[Reason]]:
    """The reasons for each kind of obligation that the site has, earliest deadline first.

    The kinds are `measurement`, `re-evaluation` and `explanation`. `changes` must be in the order of their ids.
    """
    by_kind = {
        "measurement": _measurement_reasons(site, changes, rules),
        "re-evaluation": _re_evaluation_reasons(site, changes, rules),
        "explanation": _explanation_reasons(site, rules),
    }
    in_order = {kind: _in_order(site, kind, list(reasons), rules) for kind, reasons in by_kind.items()}
    return {kind: reasons for kind, reasons in in_order.items() if reasons}


def deadlines_to_pass_on(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> dict[str, date]:
    """The earliest deadline of each kind that the site would have, had none of its antennas left the air."""
    services = {*site.services, *_services_before(changes)} or {"cellular"}
    site = replace(site, services=sorted(services), unexplained=())
    due_on = {kind: reasons[0].due_on for kind, reasons in reasons_for(site, changes, rules).items()}
    _, unmeasured = _changed_antennas(site, [change for change in changes if not _is_measured(site, change)], rules)
    _, unapproved = _outside_permit(site, changes)
    first_days = {
        "measurement": [unmeasured.day if unmeasured else None, *_days_first_given(site, "near_zone")],
        "re-evaluation": [unapproved.day if unapproved else None, *_days_first_given(site, "zones_outgrown")],
    }
    for kind, days in first_days.items():
        if (first := min(filter(None, days), default=None)) and (kind == "measurement" or rules.permit_required.value):
            day = max(first + timedelta(rules.days_to_comply.value), site.grace.get(kind, date.min))
            due_on[kind] = min(day, due_on.get(kind, day))
    return due_on


def routine_months(services: Iterable[str], rules: ObligationRules) -> Value[int]:
    """The shortest routine period of these services."""
    periods = (
        rules.routine_months_cellular
        if service == "cellular"
        else rules.routine_months_radar_and_radio
        if service in _RADAR_AND_RADIO
        else rules.routine_months_other
        for service in services
    )
    return min(periods, key=lambda months: months.value, default=rules.routine_months_other)


def _services_before(changes: Iterable[Change]) -> set[str]:
    """The services of the antennas that were on the air before each of these changes."""
    antennas = (antenna_of(change.before) for change in changes if change.subject == "antenna" and change.before)
    return {antenna.service for antenna in antennas if antenna.radiates}


def _in_order(site: SiteFacts, kind: str, reasons: list[Reason], rules: ObligationRules) -> list[Reason]:
    """The reasons by deadline, with an inherited one if that is the earliest, and none before an upgrade's grace."""
    inherited = (
        each.due_on[kind]
        for each in site.inheritances
        if kind in each.due_on and site.services
        if not (
            _is_measured(site, each.arrival) if kind == "measurement" else each.arrival.id < (site.permit_event_id or 0)
        )
    )
    if (due_on := min(inherited, default=None)) and all(due_on < reason.due_on for reason in reasons):
        reasons.append(_reason("inherited", REASONS["inherited"].text, due_on, _OUR_OWN_RULE, rules.days_to_comply))
    least = site.grace.get(kind, date.min)
    graced = (reason.with_fields(due_on=least) if reason.due_on < least else reason for reason in reasons)
    return sorted(graced, key=lambda reason: reason.due_on)


def _measurement_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    unmeasured = [change for change in changes if not _is_measured(site, change)]
    yield from _declaration_reasons(site, unmeasured, rules)
    if site.services:
        yield from _equipment_reasons(site, unmeasured, rules)
        yield from _building_reasons(site, unmeasured, rules)
        yield from _not_proven_reasons(site, rules)
        yield from _scheduled_reasons(site, unmeasured, rules)


def _is_measured(site: SiteFacts, change: Change) -> bool:
    """Whether the last measurement covers the change, be that one on file or a date that a regulator has stated."""
    survey = site.survey
    if change.is_met:
        return True
    if survey and change.is_read and (change.happened_at < survey.began_at or change.day < survey.measured_on):
        return True
    if site.last_measured_on is None or change.day > site.last_measured_on:
        return False
    if change.day < site.last_measured_on or site.measuring_event_id is None:
        return True
    # On the same day, the date must be entered with the change or later.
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


def _equipment_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each antenna that has gone on the air, gone off it, or changed since it was measured.

    All run from the first change since the measurement. If the site changed on the day of untimed readings, those may
    be of the equipment before or after, so it must now be as it was at each of those times.
    """
    nets, first = _changed_antennas(site, changes, rules)
    for event_id in site.survey.concurrent_event_ids if site.survey else ():
        if not nets:
            nets, later = _changed_antennas(site, [change for change in changes if change.id > event_id], rules)
            first = first or later
    replaced, first_replacement = _replaced_files(changes, rules)
    if (start := min(filter(None, (first, first_replacement)), key=lambda change: change.id, default=None)) is None:
        return
    for net in nets:
        before, after = net.restated(net.former), net.current
        if not (net.since and net.latest and (antenna := after or before)):
            continue
        trigger, rule = ("change", rules.on_change) if before else ("commissioning", rules.on_commissioning)
        reason = _counted_from(start.day, _reason_after_changes(trigger, "", net.since, net.latest, rule, rules), rules)
        if before and after:
            reason = reason.with_edit(edit_between(before, after, changed_fields(before, after)))
        yield ENGLISH.with_text(reason.with_fields(antenna=antenna.code))
    for code, (since, latest) in replaced.items():
        reason = _reason_after_changes("pattern_replaced", "", since, latest, rules.on_change, rules)
        yield ENGLISH.with_text(_counted_from(start.day, reason, rules).with_fields(antenna=code))


def _changed_antennas(
    site: SiteFacts, changes: Sequence[Change], rules: ObligationRules
) -> tuple[list[NetChange], Change | None]:
    return net_changes(site, changes, lambda net: _needs_measuring(net.restated(net.former), net.current, rules))


def _replaced_files(
    changes: Sequence[Change], rules: ObligationRules
) -> tuple[dict[str, tuple[Change, Change]], Change | None]:
    """The antennas whose pattern or wire model is not the one measured, and the first change that ever made it so.

    Each is by its code, with the first and the last change of that file.
    """

    def matters(measured: Replacement, version: FileVersion | None) -> bool:
        if version is None or version == measured.before:
            return False
        is_fall = version.shape == measured.before.shape and (version.gain_dbi or 0) < (measured.before.gain_dbi or 0)
        return (rules.on_cellular_power_fall if is_fall and measured.service == "cellular" else rules.on_change).value

    earliest: dict[tuple[str, str], Change] = {}
    replaced, first = {}, None
    for change in changes:
        if replacement := change.replacement:
            since = earliest.setdefault((replacement.antenna, replacement.name), change)
            assert since.replacement
            if is_replaced := matters(since.replacement, replacement.present):
                replaced[replacement.antenna] = since, change
            if is_replaced or matters(since.replacement, replacement.after):
                first = first or change
    return replaced, first


def _needs_measuring(before: Antenna | None, after: Antenna | None, rules: ObligationRules) -> bool:
    """Whether the rule set calls for a measurement after this change of an antenna. None is off the air."""
    if before is None:
        return after is not None and rules.on_commissioning.value
    if after is not None and not changed_fields(before, after):
        return False
    if before.service == "cellular" and (after is None or is_power_fall(before, after)):
        return rules.on_cellular_power_fall.value
    return rules.on_change.value


def _building_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each near-zone finding, and for the first change of each building nearby."""
    seen_building_ids = set()
    for change in changes:
        if change.subject == "near_zone" and rules.on_near_zone.value:
            level = figure(change.level or 0)
            text = f"building {change.building} brought to {level} of the limit short of the far zone"
            reason = _reason_after_changes("near_zone", text, change, change, rules.on_near_zone, rules)
            yield _as_first_given(site, reason.with_fields(building=change.building), rules)
        elif change.subject == "building" and change.after and change.row_id not in seen_building_ids:
            seen_building_ids.add(change.row_id)
            code, rule = change.building or change.after["code"], rules.on_building_nearby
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


def _scheduled_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """The routine measurement, on the shortest period of the services on the air since the last; or else the first."""
    if day := site.measured_on:
        months = routine_months({*site.services, *_services_before(changes)}, rules)
        text = f"routine measurement, {months.value} months after that of {day}"
        yield _reason("routine", text, day + relativedelta(months=months.value), months, months)
    elif site.on_air_on:
        text = f"never measured since its entry on {site.on_air_on}"
        yield _reason_from_day("never_measured", text, site.on_air_on, rules.days_to_comply, rules)


def _explanation_reasons(site: SiteFacts, rules: ObligationRules) -> Iterator[Reason]:
    """One reason for each protocol with readings above their worst case, counted from the day of measurement."""
    rule = rules.on_above_worst_case
    for protocol in site.unexplained if rule.value else ():
        reason = _reason_from_day("above_worst_case", "", protocol.measured_on, rule, rules)
        yield ENGLISH.with_text(
            reason.with_fields(protocol=protocol.code, event_id=protocol.event_id, first_event_id=protocol.event_id)
        )


def _re_evaluation_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    if not site.services or not site.on_air_on or not rules.permit_required.value:
        return
    if site.permit is None and not site.baseline:
        text = f"on the air since {site.on_air_on} with no permit"
        reason = _reason_from_day("no_permit", text, site.on_air_on, rules.permit_required, rules)
        yield reason.with_fields(event_id=site.on_air_event_id)
        return
    yield from _outside_permit_reasons(site, changes, rules)
    if (growth := site.growth) and rules.zones_examined.value:
        reason = _reason_from_day("zones_outgrown", "", growth.on, rules.zones_examined, rules)
        yield ENGLISH.with_text(_as_first_given(site, reason.with_fields(**growth.given_fields()), rules))


def _approved_antenna(site: SiteFacts, net: NetChange) -> Antenna | None:
    row = (site.permit or _NO_TERMS).antennas.get(str(net.row_id))
    return net.restated(antenna_of(row) if row else net.former)


def _outside_permit(site: SiteFacts, changes: Sequence[Change]) -> tuple[list[NetChange], Change | None]:
    """The antennas on the air that the permit does not have as they are, and the first change to leave it."""

    def is_outside_permit(net: NetChange) -> bool:
        approved, spans = _approved_antenna(site, net), (site.permit or _NO_TERMS).ranges.get(str(net.row_id), {})
        return net.current is not None and (
            approved is None or not permit_ranges.is_within_permit(approved, spans, net.current)
        )

    return net_changes(
        site, [change for change in changes if change.id > (site.permit_event_id or 0)], is_outside_permit
    )


def _outside_permit_reasons(site: SiteFacts, changes: Sequence[Change], rules: ObligationRules) -> Iterator[Reason]:
    """A reason for each antenna that is outside the permit. All run from the first change that left it."""
    nets, first = _outside_permit(site, changes)
    for net in nets:
        if not (first and net.since and net.latest and (current := net.current)):
            continue
        reason = _reason_after_changes("outside_permit", "", net.since, net.latest, rules.permit_required, rules)
        if approved := _approved_antenna(site, net):
            # A permit covers planned antennas, so going on the air is no departure from it.
            names = changed_fields(replace(approved, status=current.status), current)
            reason = reason.with_edit(edit_between(approved, current, names))
        yield ENGLISH.with_text(_counted_from(first.day, reason, rules).with_fields(antenna=current.code))


def _as_first_given(site: SiteFacts, reason: Reason, rules: ObligationRules) -> Reason:
    """A reason that a calculation has found, counted from when it was first found since the last measurement or permit.

    Otherwise a finding that goes away for a day would come back with fresh time.
    """
    first = min(_days_first_given(site, reason.trigger, reason.building), default=None)
    return _counted_from(first, reason, rules) if first and reason.on and first < reason.on else reason


def _days_first_given(site: SiteFacts, trigger: str, building: str | None = None) -> Iterator[date]:
    """The day from which each earlier reason of this trigger ran, at one building or any, unless it has been met."""
    for earlier in site.earlier_reasons:
        if trigger == "zones_outgrown":
            is_met = site.permitted_at is not None and earlier.given_at <= site.permitted_at
        else:
            is_met = site.measured_on is not None and earlier.on <= site.measured_on
        if earlier.trigger == trigger and building in (None, earlier.building) and not is_met:
            yield earlier.on


def _counted_from(day: date, reason: Reason, rules: ObligationRules) -> Reason:
    """The reason with its time running from that day. It says so if its latest change was made on another."""
    reason = reason.with_fields(due_on=day + timedelta(rules.days_to_comply.value))
    return reason if day == reason.on else reason.with_fields(counted_from=day)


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
