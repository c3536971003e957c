"""Released functions about survey plans."""

from emfwatch_compat.adapters.json_results import returning_json
from workers.measurements.survey_plan_formats import summarise

summary = returning_json(summarise)
