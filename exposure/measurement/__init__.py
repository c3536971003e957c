"""Measurements: where to take them (`survey_plans`), and what they show (`readings`, `evaluation`)."""
