"""The released timeline of a site's page, whose entries were dicts."""

from daemon.console import timeline
from emfwatch_compat.adapters.json_results import returning_json

of_site = returning_json(timeline.latest_entries)
