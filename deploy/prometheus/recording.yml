# The series that the alerts and dashboards use.
# Every daemon reports the whole registry, so daemons are merged with max. A sum would count each site once per daemon.
groups:
  - name: emfwatch-recording
    rules:
      - record: region_operator:emfwatch_sites:max
        expr: max by (region, operator, status) (emfwatch_sites)
      - record: region_operator:emfwatch_sites_unknown:max
        expr: max by (region, operator, reason) (emfwatch_sites_unknown)
      - record: region_operator:emfwatch_sites_not_on_air:max
        expr: max by (region, operator) (emfwatch_sites_not_on_air)
      - record: region_operator:emfwatch_violations_open:max
        expr: max by (region, operator, state) (emfwatch_violations_open)
      - record: region_operator:emfwatch_violations_new:max
        expr: max by (region, operator) (emfwatch_violations_new)
      - record: region_operator:emfwatch_obligations_open:max
        expr: max by (region, operator, kind, overdue) (emfwatch_obligations_open)
      # The share of compliant sites. Sites of unknown status count as not compliant, and those not on the air not at all.
      - record: country:emfwatch_sites_compliant:ratio
        expr: sum(region_operator:emfwatch_sites:max{status="compliant"}) / sum(region_operator:emfwatch_sites:max)
      - record: le:emfwatch_change_to_verdict_seconds_bucket:rate15m
        expr: max by (le) (rate(emfwatch_change_to_verdict_seconds_bucket[15m]))
