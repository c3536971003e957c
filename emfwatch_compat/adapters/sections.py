"""The released vertical section, which was a dict."""

from emfwatch_compat.adapters.json_results import returning_json
from exposure.reporting import vertical_sections

vertical_section = returning_json(vertical_sections.vertical_section)
