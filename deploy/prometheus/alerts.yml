# Alertmanager routes these by `topic`: compliance to the regulator and the operator, pipeline to the administrators.
groups:
  - name: emfwatch-compliance
    rules:
      - alert: EmfwatchNewViolation
        expr: sum by (operator) (region_operator:emfwatch_violations_new:max) > 0
        labels: {severity: critical, topic: compliance}
        annotations:
          summary: "New violations within the hour: {{ $value }}"
          runbook_url: docs/runbook.md#new-violation
      - alert: EmfwatchObligationOverdue
        expr: sum by (operator, kind) (region_operator:emfwatch_obligations_open:max{overdue="true"}) > 0
        labels: {severity: warning, topic: compliance}
        annotations:
          summary: "Overdue obligations: {{ $value }}"
          runbook_url: docs/runbook.md#obligation-overdue
  - name: emfwatch-pipeline
    rules:
      - alert: EmfwatchBacklogStale
        expr: max(emfwatch_backlog_oldest_age_seconds) > 600
        for: 5m
        labels: {severity: critical, topic: pipeline}
        annotations:
          summary: "A change has waited {{ $value | humanizeDuration }} to be assessed"
          runbook_url: docs/runbook.md#backlog-stale
      - alert: EmfwatchSitesParked
        expr: max(emfwatch_sites_parked) > 0
        labels: {severity: warning, topic: pipeline}
        annotations:
          summary: "Sites that crash the calculation: {{ $value }}"
          runbook_url: docs/runbook.md#sites-parked
      - alert: EmfwatchJobsParked
        expr: max(emfwatch_jobs_parked) > 0
        labels: {severity: warning, topic: pipeline}
        annotations:
          summary: "Jobs given up: {{ $value }}"
          runbook_url: docs/runbook.md#jobs-parked
      - alert: EmfwatchNoticesDelayed
        expr: max by (channel) (emfwatch_notices_pending) > 0
        for: 1h
        labels: {severity: warning, topic: pipeline}
        annotations:
          summary: "Notices that have not arrived yet: {{ $value }}"
          runbook_url: docs/runbook.md#notices-delayed
      - alert: EmfwatchNoticesFailed
        expr: max by (channel) (emfwatch_notices_failed) > 0
        labels: {severity: critical, topic: pipeline}
        annotations:
          summary: "Notices that never arrived: {{ $value }}"
          runbook_url: docs/runbook.md#notices-failed
      - alert: EmfwatchDaemonDown
        expr: up{job="emfwatch"} == 0 or absent(up{job="emfwatch"})
        for: 2m
        labels: {severity: critical, topic: pipeline}
        annotations:
          summary: "A daemon does not answer"
          runbook_url: docs/runbook.md#daemon-down
      - alert: EmfwatchDatabaseDown
        expr: emfwatch_database_up == 0
        for: 1m
        labels: {severity: critical, topic: pipeline}
        annotations:
          summary: "A daemon cannot read the registry"
          runbook_url: docs/runbook.md#database-down
