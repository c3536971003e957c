"""Which of a site's antennas an answer is wanted for. A doubt names only the site."""

from collections.abc import Collection

from exposure.antennas.patterns import ReferenceData
from exposure.antennas.sources import sources_of
from exposure.model.doubts import Answer, Doubt
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna, Site
from exposure.regulations.rules import RuleSet


def antennas_concerned(
    site: Site, answer: Answer, doubts: Collection[Doubt], rules: RuleSet, reference_data: ReferenceData
) -> list[Antenna]:
    """The antennas on the air for which the answer would settle these doubts. A roof or a measurement has none."""
    on_air = [a for a in reference_data.terrain.with_ground_elevations(site).antennas if a.radiates]
    if answer == "height":
        return [antenna for antenna in on_air if antenna.may_be_over_roof(site.roof_height_m)]
    if answer == "elevation":
        # Where both ends are given and the slope is too steep to believe, either may be wrong.
        if any(None not in (doubt.antenna_ground_m, doubt.place_ground_m) for doubt in doubts):
            return on_air
        return [antenna for antenna in on_air if antenna.ground_elevation_m is None]
    if answer in ("pattern_file", "tilt"):
        return [antenna for antenna in on_air if answer in _answers_for_beam(antenna, rules, reference_data)]
    return []


def _answers_for_beam(antenna: Antenna, rules: RuleSet, reference_data: ReferenceData) -> set[Answer]:
    """The answers that would narrow the antenna's allowance."""
    # A wire antenna has neither doubt, and its sources take long to make.
    if antenna.wire_model:
        return set()
    try:
        [source, *_], _ = sources_of(antenna, rules, reference_data)
    except (Incomputable, ArithmeticError, ValueError):
        return set()
    answers: set[Answer] = set()
    for allowance, _ in source.allowances:
        if allowance.vertical != source.beam.vertical:
            answers.add("pattern_file")
        if allowance.tilt_range_deg:
            answers.add("tilt")
    return answers
