"""From change events to stored results.

In the order of the work: `event_queue` picks events, `routing` (with `placement` and `stale_buildings`) turns them into
jobs, and `jobs` runs those, as `building_jobs` and `site_jobs`. `parking` sets aside a site that crashes the
calculation, and `verification` checks the stored results against a calculation from scratch.
"""
