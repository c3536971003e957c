"""Prints a site's remedies, or gives them as rows of CSV."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from daemon.cli.support.planning_output.text import (
    Cells,
    print_cells,
    print_line,
    print_table,
    settled_by_text,
    share_changes,
    share_texts,
    short_list,
)
from exposure.model.rounding import figure, worst_case_figure
from exposure.planning.proposals import AntennaValue
from exposure.reporting.doubt_lists import in_brief
from workers.scenarios.remedy_reports import RemedyReport, UnprovenBuilding, VerifiedRemedy

_EDIT_COLUMNS = ("site", "antenna", "field", "before", "after")
REMEDY_COLUMNS = ("kind", *_EDIT_COLUMNS, "worst_quotient", "worst_case", "proves_compliance", "ignores_planned")
_MAX_DOUBTS = 3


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
        print_line(f"Site {site} has no predicted violation under rule set {report.rules}.")
    else:
        print_line(f"Site {site} under rule set {report.rules}, with a margin of {report.margin * 100:.0f} %:")
        print_line(
            f"each remedy keeps its buildings at a quotient of {target:g} or less, and puts no other over the limit."
        )
        print_table("Predicted violations", report.violations, ("building", "quotient", "worst_case", "share", "role"))
    if report.counts_planned:
        print_line("\nPlanned antennas are taken as on the air.")
    if report.conflicts:
        print_line(f"\nPlanned buildings that would be over the limit once built: {short_list(report.conflicts)}.")
    print_cells("Not proven: the worst case is over the limit", [_unproven_cells(b) for b in report.unproven])
    for building in report.beyond_site:
        others = ", ".join(building.sites) or "the background"
        print_line(
            f"\nSite {site} alone cannot cure {building.building}: with it switched off the quotient is still "
            f"{figure(building.quotient_without_site, 3)}, from {others} "
            f"({', '.join(share_texts(building.operators))})."
        )
    for number, remedy in enumerate(report.offers, 1):
        _print_remedy(number, remedy, report)
    if report.unproven and not report.offers:
        print_line("\nNo cut in power was found that proves compliance.")
    if report.unproven:
        print_line(
            "\nA measurement can settle any doubt. `emfwatch what-if` shows what a tilt, a pattern or a roof would."
        )
    if report.violations and not report.remedies:
        print_line("\nNo change of power, tilt, azimuth or height was found that is enough.")
    if report.measured:
        print_line(f"\nOnly a new measurement closes the violations that were measured: {', '.join(report.measured)}.")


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
    print_table(title, edits, _EDIT_COLUMNS, max_rows=None)
    for line in _proof_lines(remedy):
        print_line(line)
    if remedy.kind == "shared":
        worst = max(remedy.clears, key=lambda building: building.before)
        print_line(f"Shares at {worst.building}: {share_changes(worst.shares_before, worst.shares_after)}")
    for obligation in remedy.obligations:
        if obligation.new_reasons:
            print_line(f"Site {obligation.site} would need a {obligation.kind} by {obligation.due_after}.")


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
        yield f"The worst case would be over the limit at {short_list([b.building for b in remedy.unproven])}."
    if remedy.leaves_others_unproven:
        names = f": {short_list(remedy.unproven_sites)}" if remedy.unproven_sites else ""
        yield f"Other sites would be unproven at buildings nearby{names}."
    if remedy.conflicts:
        yield f"Planned buildings would be over the limit once built: {short_list(remedy.conflicts)}."


def _unproven_cells(building: UnprovenBuilding) -> Cells:
    doubts = building.doubts[:_MAX_DOUBTS]
    return {
        "building": building.building,
        "quotient": building.quotient,
        "worst case": building.worst_case,
        "doubts": [in_brief(doubt) for doubt in doubts],
        "settled by": [settled_by_text(doubt) for doubt in doubts],
    }
