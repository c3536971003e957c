"""Prints what-ifs, remedies, headroom and explanations as text and tables for people."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from daemon.cli.support.output import Format, emit, printable
from exposure.model.doubts import Doubt
from exposure.model.rounding import figure, significant_figure, worst_case_figure
from exposure.planning.explanations import AntennaShare
from exposure.planning.headroom import AntennaHeadroom, PlotHeadroom
from exposure.planning.proposals import AntennaValue
from exposure.planning.shares import OperatorShare, SiteRole
from exposure.regulations.citations import Value
from exposure.reporting.doubt_lists import in_brief
from workers.notifications.doubt_phrases import ANSWER_LABELS
from workers.scenarios.planning import RegisterExplanation
from workers.scenarios.projected_buildings import ProjectedBuilding
from workers.scenarios.projected_obligations import ProjectedObligation
from workers.scenarios.projected_statuses import ProjectedSite, ProjectedStatus
from workers.scenarios.projected_zones import ProjectedZone, ZoneSize
from workers.scenarios.remedy_reports import RemedyReport, UnprovenBuilding, VerifiedRemedy
from workers.scenarios.totals import Counts
from workers.scenarios.what_if import Outcome

RANKING_COLUMNS = (
    "rank",
    "variant",
    "newly_over",
    "newly_under",
    "worst_quotient",
    "newly_unproven",
    "newly_proven",
    "worst_case",
)
_EDIT_COLUMNS = ("site", "antenna", "field", "before", "after")
REMEDY_COLUMNS = ("kind", *_EDIT_COLUMNS, "worst_quotient", "worst_case", "proves_compliance", "ignores_planned")
EXPLANATION_COLUMNS = (
    *("site", "antenna", "frequency_mhz", "method", "flux_at_1m_uw_cm2", "distance_m", "off_azimuth_deg"),
    *("below_axis_deg", "horizontal_loss_db", "vertical_loss_db", "pattern_loss_db", "roof_loss_db", "method_factor"),
    *("flux_uw_cm2", "limit_uw_cm2", "share", "counted"),
)
_MAX_ROWS = 15
_MAX_DOUBTS = 3
_MIN_SHARE_SHOWN = 0.001
# One line of a printed table: each cell under the heading of its column.
_Cells = Mapping[str, str | float | date | list[str] | None]


@dataclass(frozen=True)
class RemedyRow:
    """One edit of one remedy, as a line of CSV."""

    kind: str
    worst_quotient: float
    site: str
    antenna: str
    field: str
    before: AntennaValue
    after: AntennaValue
    worst_case: float | None = None
    proves_compliance: bool = False
    ignores_planned: bool = False


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    """Prints the ranking, if there are several outcomes, and then the tables of each. They must come best first."""
    if len(outcomes) > 1:
        _print_table("Variants, best first", outcomes, RANKING_COLUMNS)
    for outcome in outcomes:
        _print(f"\nVariant {outcome.rank}: {outcome.variant}" if len(outcomes) > 1 else f"What if: {outcome.variant}")
        over, under = outcome.newly_over, outcome.newly_under
        _print(f"Protected buildings that go over the limit: {over}; that come under it: {under}.")
        over, under = outcome.newly_unproven, outcome.newly_proven
        _print(f"Protected buildings whose worst case goes over the limit: {over}; that comes under it: {under}.")
        _print_plans(outcome)
        if totals := outcome.totals:
            by_region = [_counts_cells("region", counts.region, counts) for counts in totals.region]
            by_operator = [_counts_cells("operator", counts.operator, counts) for counts in totals.operator]
            _print_cells("By region, before → after", by_region, max_rows=None)
            _print_cells("By operator, before → after", by_operator, max_rows=None)
        _print_cells("Sites", [_site_cells(site) for site in outcome.sites])
        crossing_first = sorted(outcome.buildings, key=lambda b: (b.crossing is None, b.worst_case_crossing is None))
        _print_cells("Buildings", [_building_cells(building) for building in crossing_first])
        _print_cells("Zones", [_zone_cells(zone) for zone in outcome.zones])
        _print_cells("Obligations", [_obligation_cells(obligation) for obligation in outcome.obligations])
        if not outcome.obligations:
            _print("\nNo obligation would arise or change.")
        if count := outcome.sites_not_drawn:
            _print(f"\nThe zones of {count} other sites may shift, and call for re-evaluation; --all-zones draws them.")
    best = outcomes[0]
    other_rules = f" before, and {best.rules_after} after" if best.totals else ""
    _print(f"\nPredicted under rule set {best.rules}{other_rules}. Nothing has been changed.")


def remedy_rows(report: RemedyReport) -> list[RemedyRow]:
    """One row for each edit of each remedy. The power that proves compliance is last, as the kind `proving_power`."""
    return [
        RemedyRow(
            _kind_of(remedy, report),
            remedy.worst_quotient,
            **vars(edit),
            worst_case=remedy.worst_case,
            proves_compliance=remedy.proves_compliance,
            ignores_planned=remedy.ignores_planned,
        )
        for remedy in report.offers
        for edit in remedy.changes
    ]


def print_remedies(report: RemedyReport) -> None:
    """Prints a site's violations, the buildings that it cannot cure alone or is unproven at, and each remedy."""
    site, target = report.site, 1 - report.margin
    if not report.violations:
        _print(f"Site {site} has no predicted violation under rule set {report.rules}.")
    else:
        _print(f"Site {site} under rule set {report.rules}, with a margin of {report.margin * 100:.0f} %:")
        _print(
            f"each remedy keeps its buildings at a quotient of {target:g} or less, and puts no other over the limit."
        )
        _print_table("Predicted violations", report.violations, ("building", "quotient", "worst_case", "share", "role"))
    if report.counts_planned:
        _print("\nPlanned antennas are taken as on the air.")
    if report.conflicts:
        _print(f"\nPlanned buildings that would be over the limit once built: {_first_few(report.conflicts)}.")
    _print_cells("Not proven: the worst case is over the limit", [_unproven_cells(b) for b in report.unproven])
    for building in report.beyond_site:
        others = ", ".join(building.sites) or "the background"
        _print(
            f"\nSite {site} alone cannot cure {building.building}: with it switched off the quotient is still "
            f"{figure(building.quotient_without_site, 3)}, from {others} "
            f"({', '.join(share_texts(building.operators))})."
        )
    for number, remedy in enumerate(report.offers, 1):
        _print_remedy(number, remedy, report)
    if report.unproven and not report.offers:
        _print("\nNo cut in power was found that proves compliance.")
    if report.unproven:
        _print("\nA measurement can settle any doubt. `emfwatch what-if` shows what a tilt, a pattern or a roof would.")
    if report.violations and not report.remedies:
        _print("\nNo change of power, tilt, azimuth or height was found that is enough.")
    if report.measured:
        _print(f"\nOnly a new measurement closes the violations that were measured: {', '.join(report.measured)}.")


def headroom_notes(headroom: AntennaHeadroom | PlotHeadroom) -> Iterator[str]:
    """What a reader must know besides the figures: what limits them, and how far they can be trusted."""
    if isinstance(headroom, AntennaHeadroom):
        if headroom.max_w is None:
            yield "no power of this antenna is low enough; see `emfwatch remedy`"
        elif headroom.limited_by is None:
            yield "no building on file limits it up to this power"
        if not headroom.has_building_data:
            yield "the buildings around it may not all be on file, so this is no proof of compliance"
        if headroom.max_w is not None and headroom.worst_case_max_w is None and headroom.worst_case_limited_by:
            yield f"by the worst case at {headroom.worst_case_limited_by}, no power is low enough"
        if headroom.limited_by_planned:
            yield "a planned building limits it, and is taken as built"
        if headroom.counts_planned:
            yield "planned antennas are taken as on the air"
    else:
        if headroom.max_height_m is None:
            yield "even open ground is over the limit"
        if headroom.limited:
            yield f"limited by {', '.join(share_texts(headroom.limited_by)) or 'the background'}"
        else:
            yield "no limit up to this height"
        if headroom.in_protection_zone:
            yield "inside a protection zone, where protected uses are barred"
        if headroom.antenna_on_plot:
            yield "an antenna over the plot is taken as standing on the roof"
        if headroom.max_height_m is not None and headroom.worst_case_max_height_m is None and headroom.doubts:
            yield "by the worst case, even open ground may be over the limit"
        if headroom.counts_planned:
            yield "planned antennas are taken as on the air, except for max_height_m and max_storeys"
    if headroom.incomplete:
        yield "an antenna nearby cannot be computed, so the true figure may be lower"


def print_explanation(explanation: RegisterExplanation) -> None:
    """Prints the point and its sums, a line for each antenna that matters, and the formula with its values."""
    _print_sums(explanation)
    antennas = explanation.antennas
    shown = [antenna for antenna in antennas if antenna.share >= _MIN_SHARE_SHOWN] or antennas[:_MAX_ROWS]
    _print_cells("Antennas", [_antenna_cells(antenna) for antenna in shown], max_rows=None)
    if rest := antennas[len(shown) :]:
        total = sum(antenna.share for antenna in rest if antenna.counted)
        _print(f"{len(rest)} more antennas give {figure(total, 4)} together; --format csv lists them.")
    for other in explanation.others:
        _print(f"Antennas of {other.operator or 'no known operator'} give {figure(other.share, 4)}.")
    if explanation.background:
        _print(f"The background gives {explanation.background:g}.")
    _print(f"\nBy operator: {', '.join(share_texts(explanation.operators)) or 'none in reach'}")
    if explanation.roles:
        _print(f"Responsible: {'; '.join(_role_texts(explanation.roles))}")
    _print(f"\n{explanation.formula}")
    _print("flux at 1 m = 100 × mean EIRP in W × ground factor / 4π; the ground factor is K², or Φ for a radar")
    _print("pattern loss = horizontal + vertical, up to max_attenuation_db; flux and limit are in µW/cm²")
    _print_cited_values(explanation.factors, shown)
    _print_assumptions(shown)
    _print_cells("Doubts of the worst case", [_doubt_cells(doubt) for doubt in explanation.doubts])
    for text in explanation.notes:
        _print(f"Note: {text}")


def share_texts(shares: Sequence[OperatorShare]) -> list[str]:
    """Each share that is worth showing, such as `Aster 0.640`."""
    shown = (each for each in shares if each.share >= _MIN_SHARE_SHOWN)
    return [f"{each.operator or 'no operator'} {figure(each.share, 3)}" for each in shown]


def _role_texts(roles: Sequence[SiteRole]) -> Iterator[str]:
    """A text for each role that some site has, such as `main cause S1, S2`."""
    for role, name in (("main_cause", "main cause"), ("contributor", "contributor")):
        if codes := [each.site for each in roles if each.role == role]:
            yield f"{name} {_first_few(codes)}"


def _print_plans(outcome: Outcome) -> None:
    """Says which planned antennas and buildings were judged as if they stood."""
    if outcome.counts_planned:
        codes = [f"{planned.site}/{planned.antenna}" for planned in outcome.planned_antennas]
        _print(f"Planned antennas are taken as on the air{f': {_first_few(codes)}' if codes else ''}.")
    planned_buildings = (b for b in outcome.buildings if b.status == "planned" and b.protected)
    if over := [b.building for b in planned_buildings if b.after and b.after.quotient > 1]:
        _print(f"Planned buildings that would be over the limit once built: {_first_few(over)}. No status counts them.")


def _kind_of(remedy: VerifiedRemedy, report: RemedyReport) -> str:
    return "proving_power" if remedy is report.proving_power else remedy.kind


def _proof_lines(remedy: VerifiedRemedy) -> Iterator[str]:
    """Whether the remedy proves compliance, and what it leaves open."""
    if remedy.proves_compliance:
        yield "It proves compliance."
    elif remedy.ignores_planned:
        yield "It only ends the predicted violation, and only while the planned antennas stay off."
    elif remedy.status == "violation":
        yield "It does not prove compliance: the site would still be in violation."
    elif remedy.status:
        lead = "It only ends the predicted violation" if remedy.clears else "It does not prove compliance"
        yield f"{lead}: the site would be {remedy.status} ({remedy.reason})."
    if remedy.unproven:
        yield f"The worst case would be over the limit at {_first_few([b.building for b in remedy.unproven])}."
    if remedy.leaves_others_unproven:
        names = f": {_first_few(remedy.unproven_sites)}" if remedy.unproven_sites else ""
        yield f"Other sites would be unproven at buildings nearby{names}."
    if remedy.conflicts:
        yield f"Planned buildings would be over the limit once built: {_first_few(remedy.conflicts)}."


def _print_remedy(number: int, remedy: VerifiedRemedy, report: RemedyReport) -> None:
    edits = [
        replace(edit, before="not stated" if edit.before is None else f"{edit.before:.10g}", after=f"{edit.after:.10g}")
        for edit in remedy.changes
    ]
    figures = [f"clears {len(remedy.clears)} of {len(report.violations)}"] if report.violations else []
    figures.append(f"worst quotient {figure(remedy.worst_quotient, 3)}")
    if remedy.worst_case is not None:
        figures.append(f"worst case {worst_case_figure(remedy.worst_case, 3)}")
    title = f"Remedy {number}, {_kind_of(remedy, report).replace('_', ' ')}: {', '.join(figures)}"
    _print_table(title, edits, _EDIT_COLUMNS, max_rows=None)
    for line in _proof_lines(remedy):
        _print(line)
    if remedy.kind == "shared":
        worst = max(remedy.clears, key=lambda building: building.before)
        _print(f"Shares at {worst.building}: {_share_changes(worst.shares_before, worst.shares_after)}")
    for obligation in remedy.obligations:
        if obligation.new_reasons:
            _print(f"Site {obligation.site} would need a {obligation.kind} by {obligation.due_after}.")


def _print_sums(explanation: RegisterExplanation) -> None:
    place = f"{explanation.latitude:.6f}, {explanation.longitude:.6f}, {explanation.height_m:.1f} m above the ground"
    storey = f", storey {explanation.storey}" if explanation.storey else ""
    building, horizon_km = explanation.building, explanation.uncut_within_m / 1000
    _print(f"Worst point of building {building}: {place}{storey}" if building else f"Point {place}")
    _print(f"Quotient {figure(explanation.quotient, 3)} from the sites in reach, under rule set {explanation.rules}")
    _print(f"Uncut sum {figure(explanation.uncut_quotient, 3)}, with every other site within {horizon_km:g} km")
    if (worst_case := explanation.worst_case) is not None:
        shown = f"{worst_case_figure(worst_case, 3)}, anywhere on the building" if building else figure(worst_case, 3)
        _print(f"Worst case {shown}")
    if explanation.all_on_quotient > explanation.quotient:
        _print(f"With every set of the radio centres on: {figure(explanation.all_on_quotient, 3)}")


def _print_cited_values(factors: Mapping[str, Value[float]], antennas: Sequence[AntennaShare]) -> None:
    """Prints the rule set's factors and each distinct limit, with its standing and source."""
    cited = {f"{name} = {factor.value:g}": (factor.standing, factor.source) for name, factor in factors.items()}
    cited |= {f"limit {a.limit.value:.4g} {a.limit.unit}": (a.limit.standing, a.limit.source) for a in antennas}
    rows = [{"value": value, "standing": standing, "source": source} for value, (standing, source) in cited.items()]
    _print_cells("Values", rows)


def _print_assumptions(antennas: Sequence[AntennaShare]) -> None:
    """Prints each assumption once, with the antennas that it was made for."""
    codes_by_text = defaultdict(list)
    for antenna in antennas:
        far_zone_note = ["short of the far zone, so only indicative"] if antenna.short_of_far_zone else []
        for text in (*antenna.assumptions, *far_zone_note):
            codes_by_text[text].append(f"{antenna.site}/{antenna.antenna}")
    rows = [{"assumption": text, "antennas": _first_few(codes)} for text, codes in codes_by_text.items()]
    _print_cells("Assumed", rows, max_rows=None)


def _share_changes(before: Sequence[OperatorShare], after: Sequence[OperatorShare]) -> str:
    """Such as `Aster 1.28 → 0.50, Birch 0.10 → 0.10`, leaving out what rounds to zero on both sides."""
    old, new = ({each.operator: each.share for each in shares} for shares in (before, after))
    return ", ".join(
        f"{name or 'no operator'} {figure(old.get(name, 0))} → {figure(new.get(name, 0))}"
        for name in new | old
        if max(old.get(name, 0), new.get(name, 0)) >= 0.005
    )


def _counts_cells(heading: str, group: str | None, counts: Counts) -> _Cells:
    return {
        heading: group,
        "sites": counts.sites,
        "compliant": f"{counts.compliant_before} → {counts.compliant_after}",
        "in violation": f"{counts.violation_before} → {counts.violation_after}",
        "unknown": f"{counts.unknown_before} → {counts.unknown_after}",
        "violations": f"{counts.violations_before} → {counts.violations_after}",
        "obligations changed": counts.obligations_changed,
    }


def _site_cells(site: ProjectedSite) -> _Cells:
    def text(status: ProjectedStatus) -> str:
        detail = status.reason or _first_few(status.violations)
        return f"{status.status or 'not there'}{f' ({detail})' if detail else ''}"

    return {"site": site.site, "operator": site.operator, "before": text(site.before), "after": text(site.after)}


def _building_cells(building: ProjectedBuilding) -> _Cells:
    old, new, notes = building.before, building.after, []
    if building.crossing:
        notes.append(f"goes {building.crossing} the limit")
    elif building.worst_case_crossing:
        notes.append("would not be proven" if building.worst_case_crossing == "over" else "would be proven")
    elif new and new.marginal and new.quotient <= 1:
        notes.append("marginal")
    if not building.protected:
        notes.append("not protected")
    notes += _role_texts(new.roles) if new else []
    notes += sorted({f"conflict: {conflict.kind}" for conflict in new.conflicts}) if new else []
    return {
        "building": building.building,
        "before": old.quotient if old else None,
        "after": new.quotient if new else None,
        "worst case": " → ".join(_worst_case_text(side.worst_case if side else None) for side in (old, new)),
        "storey": new.storey if new else None,
        "shares": _share_changes(old.shares if old else [], new.shares if new else []),
        "notes": ", ".join(notes),
        "doubts": [in_brief(doubt) for doubt in new.doubts]
        if new and (new.worst_case or 0) > 1 >= new.quotient
        else [],
    }


def _worst_case_text(value: float | None) -> str:
    return "none" if value is None else worst_case_figure(value, 3)


def _unproven_cells(building: UnprovenBuilding) -> _Cells:
    doubts = building.doubts[:_MAX_DOUBTS]
    return {
        "building": building.building,
        "quotient": building.quotient,
        "worst case": building.worst_case,
        "doubts": [in_brief(doubt) for doubt in doubts],
        "settled by": [_answer_text(doubt) for doubt in doubts],
    }


def _doubt_cells(doubt: Doubt) -> _Cells:
    return {"site": doubt.site, "effect": doubt.effect, "assumed": doubt.assumed, "settled by": _answer_text(doubt)}


def _answer_text(doubt: Doubt) -> str:
    return ANSWER_LABELS[doubt.settled_by].text + (", which alone could prove it" if doubt.proves else "")


def _zone_cells(zone: ProjectedZone) -> _Cells:
    def text(size: ZoneSize | None) -> str:
        lowest = f", from {size.height_m:g} m up" if size and zone.kind == "outline" else ""
        return f"{size.area_m2:.0f} m², out to {size.farthest_m:.0f} m{lowest}" if size else "none"

    barred = f"; covers {_first_few(zone.barred)}" if zone.barred else ""
    return {"site": zone.site, "zone": zone.kind, "before": text(zone.before), "after": text(zone.after) + barred}


def _obligation_cells(obligation: ProjectedObligation) -> _Cells:
    reasons = obligation.new_reasons
    return {
        "site": obligation.site,
        "kind": obligation.kind,
        "due before": obligation.due_before or "none",
        "due after": obligation.due_after or "none",
        "new reasons": reasons[:3] + ([f"and {len(reasons) - 3} more"] if len(reasons) > 3 else []),
    }


def _antenna_cells(antenna: AntennaShare) -> _Cells:
    losses = f"{antenna.horizontal_loss_db:z.2f} + {antenna.vertical_loss_db:z.2f} = {antenna.pattern_loss_db:z.2f}"
    return {
        "antenna": f"{antenna.site}/{antenna.antenna}",
        "MHz": f"{antenna.frequency_mhz:g}",
        "method": antenna.method,
        "flux at 1 m": f"{antenna.flux_at_1m_uw_cm2:.5g}",
        "distance m": f"{antenna.distance_m:.2f}",
        "off azimuth °": f"{antenna.off_azimuth_deg:z.1f}",
        "below axis °": f"{antenna.below_axis_deg:z.2f}",
        "H + V = pattern dB": losses,
        "roof dB": f"{antenna.roof_loss_db:g}",
        "factor": f"{antenna.method_factor:.4g}",
        "flux": significant_figure(antenna.flux_uw_cm2, 4, antenna.limit_uw_cm2),
        "limit": f"{antenna.limit_uw_cm2:.6g}",
        "share": figure(antenna.share, 4) + ("" if antenna.counted else " (not counted)"),
    }


def _first_few(codes: Sequence[str]) -> str:
    return ", ".join(codes[:3]) + (f" and {len(codes) - 3} more" if len(codes) > 3 else "")


def _print(line: str) -> None:
    """Prints a line with its control characters escaped, except that a leading line feed gives a blank line."""
    print("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))


def _print_cells(title: str, rows: Sequence[_Cells], max_rows: int | None = _MAX_ROWS) -> None:
    """Prints a table with every column that its rows have."""
    _print_table(title, rows, list(rows[0]) if rows else [], max_rows)


def _print_table(title: str, rows: Sequence[object], columns: Sequence[str], max_rows: int | None = _MAX_ROWS) -> None:
    """Prints the first rows under a title, and how many more there are. With no rows it prints nothing."""
    if rows:
        _print(f"\n{title}")
        emit(rows[:max_rows], columns, Format.table, None)
        if max_rows and len(rows) > max_rows:
            _print(f"and {len(rows) - max_rows} more; --format json has them all")
