"""Released functions of the assessment of buildings and workplaces."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from emfwatch_compat.adapters.json_results import returning_json
from exposure.antennas.beams import Source
from exposure.assessment.buildings import Exposure
from exposure.assessment.emitters import Emitter
from exposure.assessment.workplaces import workplace_exposure

described_workplace = returning_json(workplace_exposure)


def described_exposure(self: Exposure) -> dict[str, Any]:
    """The summary as a dict, whose notes and methods stay tuples."""
    return {name: value for name, value in asdict(self.summary()).items() if name not in ("worst_case", "doubts")}


def changes_between(old: Emitter, new: Emitter) -> Iterator[tuple[Source, bool, bool]]:
    """Each source as strong as its change; whether it has risen; and whether only one of the emitters has it."""
    sides: dict[Source, list[float]] = defaultdict(list)
    for sign, emitter in ((-1, old), (1, new)):
        for source in emitter.sources:
            sides[replace(source, quotient=0.0, flux_uw_cm2=0.0)].append(sign * source.quotient)
    for source, terms in sides.items():
        if (change := sum(terms)) or len(terms) == 1:
            yield replace(source, quotient=abs(change)), change > 0, len(terms) == 1
