"""Released functions of the assessment of buildings and workplaces."""

from dataclasses import asdict
from typing import Any

from emfwatch_compat.adapters.json_results import returning_json
from exposure.assessment.buildings import Exposure
from exposure.assessment.workplaces import workplace_exposure

described_workplace = returning_json(workplace_exposure)


def described_exposure(self: Exposure) -> dict[str, Any]:
    """The summary as a dict, whose notes and methods stay tuples."""
    return asdict(self.summary())
