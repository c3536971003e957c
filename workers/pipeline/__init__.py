"""From change events to stored results.

In the order of the work: `event_queue` picks events, `routing` (with `placement`, `site_versions`, `stale_buildings`
and `drift`) turns them into jobs, and `jobs` runs those, as `building_jobs` and `site_jobs`. `parking` sets aside a
site that crashes the calculation, and `verification` (with `worst_case_checks`) checks the stored results against a
calculation from scratch.
"""
