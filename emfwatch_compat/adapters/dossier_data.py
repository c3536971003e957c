"""Released functions that gave a dossier's figures, or a part of them, as dicts."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from emfwatch_compat.adapters.json_results import returning_json
from exposure.antennas.beams import Beam
from exposure.assessment.calculation import Calculation
from exposure.assessment.site_status.incomputable_places import IncomputablePlace
from exposure.model.records import Antenna, Site
from exposure.model.serialisation import json_default
from exposure.planning.comparisons import BaseCase
from exposure.reporting import antenna_profiles, vertical_sections, zone_plans
from exposure.reporting.dossier_data import calculate_dossier
from exposure.reporting.radiation_patterns import radiation_pattern
from workers.dossier.data import load_dossier

vertical_section = returning_json(vertical_sections.vertical_section)
in_metres = returning_json(zone_plans.zone_plan)
levels = returning_json(antenna_profiles.level_table)


def contents(base_case: BaseCase, code: str, viewer: str | None = None, gaps: Sequence[IncomputablePlace] = ()) -> Any:
    return _plain(calculate_dossier(base_case, code, viewer, gaps))


def of_site(connection: Connection, site: str, moment: datetime | None = None, viewer: str | None = None) -> Any:
    return _plain(load_dossier(connection, site, moment, viewer))


def profile(calculation: Calculation, site: Site, antenna: Antenna, top_m: float, roof_m: float | None) -> Any:
    return _without_antennas(antenna_profiles.antenna_profile(calculation, site, [antenna], top_m, roof_m))


def pattern_of(beam: Beam, max_attenuation_db: float) -> Any:
    return _without_antennas(radiation_pattern([], beam, max_attenuation_db))


def _plain(result: object) -> Any:
    """The result as plain JSON values, with its dates as text."""
    return json.loads(json.dumps(result, default=json_default))


def _without_antennas(result: object) -> Any:
    return {name: value for name, value in _plain(result).items() if name != "antennas"}
