"""Released functions about survey plans give their released results."""

import pytest

from exposure.measurement.survey_plans import SurveyPoint
from exposure.regulations import loader

pytestmark = pytest.mark.filterwarnings("ignore:emfwatch:DeprecationWarning")


def test_the_summary_of_a_survey_point_is_a_dict():
    from workers.plan_files import summary

    point = SurveyPoint(
        point="R1-50", bands=((900.0, "cellular"),), latitude=53.123456789, longitude=27.5, predicted_quotient=0.123456
    )
    assert summary(stop=point, rules=loader.load("by-2008")) == {
        "point": "R1-50",
        "latitude": 53.1234568,
        "longitude": 27.5,
        "predicted_quotient": 0.1235,
        **dict.fromkeys(["route", "bearing_deg", "distance_m", "building", "storey"]),
        "readings": ["900 MHz at 2 m"],
    }
