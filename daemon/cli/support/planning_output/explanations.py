"""Prints how the quotient at a point comes about, and what its worst case assumes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from daemon.cli.support.planning_output.text import (
    MAX_ROWS,
    MIN_SHARE_SHOWN,
    Cells,
    print_cells,
    print_line,
    role_texts,
    settled_by_text,
    share_texts,
    short_list,
)
from exposure.model.doubts import Doubt
from exposure.model.rounding import figure, significant_figure, worst_case_figure
from exposure.planning.explanations import AntennaShare
from exposure.regulations.citations import Value
from exposure.reporting.measured_figures import MeasuredFigure
from workers.scenarios.planning import RegisterExplanation

EXPLANATION_COLUMNS = (
    *("site", "antenna", "frequency_mhz", "method", "flux_at_1m_uw_cm2", "distance_m", "off_azimuth_deg"),
    *("below_axis_deg", "horizontal_loss_db", "vertical_loss_db", "pattern_loss_db", "roof_loss_db", "method_factor"),
    *("flux_uw_cm2", "limit_uw_cm2", "share", "counted"),
)
_EFFECTS = {
    "excess": "It is over the limit, whatever is calculated.",
    "cleared": "Measurements have cleared the building.",
    "violation_cleared": "Measurements have cleared its predicted violation.",
    "none": "This does not replace the calculation.",
}


def measured_text(measured: MeasuredFigure) -> str:
    """A building's measured figure as one line, with its day, the prediction for its point, and its effect."""
    where = (
        measured.protocol and f"protocol {measured.protocol}",
        measured.point and f"point {measured.point}",
        measured.storey and f"storey {measured.storey}",
        measured.predicted is not None and f"where {figure(measured.predicted, 3)} was predicted",
    )
    level = "at most " * measured.upper_bound + figure(measured.quotient, 3)
    parts = [f"Measured {level} on {measured.measured_on}", *(part for part in where if isinstance(part, str))]
    return f"{', '.join(parts)}. {_EFFECTS[measured.effect]}"


def print_explanation(explanation: RegisterExplanation) -> None:
    """Prints the point and its sums, a line for each antenna that matters, and the formula with its values."""
    _print_sums(explanation)
    antennas = explanation.antennas
    shown = [antenna for antenna in antennas if antenna.share >= MIN_SHARE_SHOWN] or antennas[:MAX_ROWS]
    print_cells("Antennas", [_antenna_cells(antenna) for antenna in shown], max_rows=None)
    if rest := antennas[len(shown) :]:
        total = sum(antenna.share for antenna in rest if antenna.counted)
        print_line(f"{len(rest)} more antennas give {figure(total, 4)} together; --format csv lists them.")
    for other in explanation.others:
        print_line(f"Antennas of {other.operator or 'no known operator'} give {figure(other.share, 4)}.")
    if explanation.background:
        print_line(f"The background gives {explanation.background:g}.")
    print_line(f"\nBy operator: {', '.join(share_texts(explanation.operators)) or 'none in reach'}")
    if explanation.roles:
        print_line(f"Responsible: {'; '.join(role_texts(explanation.roles))}")
    print_line(f"\n{explanation.formula}")
    print_line("flux at 1 m = 100 × mean EIRP in W × ground factor / 4π; the ground factor is K², or Φ for a radar")
    print_line("pattern loss = horizontal + vertical, up to max_attenuation_db; flux and limit are in µW/cm²")
    _print_cited_values(explanation.factors, shown)
    _print_assumptions(shown)
    print_cells("Doubts of the worst case", [_doubt_cells(doubt) for doubt in explanation.doubts])
    for text in explanation.notes:
        print_line(f"Note: {text}")


def _print_sums(explanation: RegisterExplanation) -> None:
    place = f"{explanation.latitude:.6f}, {explanation.longitude:.6f}, {explanation.height_m:.1f} m above the ground"
    storey = f", storey {explanation.storey}" if explanation.storey else ""
    building, horizon_km = explanation.building, explanation.uncut_within_m / 1000
    print_line(f"Worst point of building {building}: {place}{storey}" if building else f"Point {place}")
    print_line(
        f"Quotient {figure(explanation.quotient, 3)} from the sites in reach, under rule set {explanation.rules}"
    )
    print_line(f"Uncut sum {figure(explanation.uncut_quotient, 3)}, with every other site within {horizon_km:g} km")
    if (worst_case := explanation.worst_case) is not None:
        shown = f"{worst_case_figure(worst_case, 3)}, anywhere on the building" if building else figure(worst_case, 3)
        print_line(f"Worst case {shown}")
    if explanation.all_on_quotient > explanation.quotient:
        print_line(f"With every set of the radio centres on: {figure(explanation.all_on_quotient, 3)}")


def _print_cited_values(factors: Mapping[str, Value[float]], antennas: Sequence[AntennaShare]) -> None:
    """Prints the rule set's factors and each distinct limit, with its standing and source."""
    cited = {f"{name} = {factor.value:g}": (factor.standing, factor.source) for name, factor in factors.items()}
    cited |= {f"limit {a.limit.value:.4g} {a.limit.unit}": (a.limit.standing, a.limit.source) for a in antennas}
    rows = [{"value": value, "standing": standing, "source": source} for value, (standing, source) in cited.items()]
    print_cells("Values", rows)


def _print_assumptions(antennas: Sequence[AntennaShare]) -> None:
    """Prints each assumption once, with the antennas that it was made for."""
    codes_by_text = defaultdict(list)
    for antenna in antennas:
        far_zone_note = ["short of the far zone, so only indicative"] if antenna.short_of_far_zone else []
        for text in (*antenna.assumptions, *far_zone_note):
            codes_by_text[text].append(f"{antenna.site}/{antenna.antenna}")
    rows = [{"assumption": text, "antennas": short_list(codes)} for text, codes in codes_by_text.items()]
    print_cells("Assumed", rows, max_rows=None)


def _antenna_cells(antenna: AntennaShare) -> Cells:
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


def _doubt_cells(doubt: Doubt) -> Cells:
    return {"site": doubt.site, "effect": doubt.effect, "assumed": doubt.assumed, "settled by": settled_by_text(doubt)}
