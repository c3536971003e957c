# promtool test rules tests/deploy/rule_cases.yml
rule_files: [../../deploy/prometheus/recording.yml, ../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
group_eval_order: [emfwatch-recording, emfwatch-compliance, emfwatch-pipeline]

tests:
  - name: two daemons do not double a new violation, and only its operator is named
    interval: 1m
    input_series:
      - series: 'emfwatch_violations_new{instance="a",region="North",operator="One"}'
        values: 0 0 1 1 0
      - series: 'emfwatch_violations_new{instance="b",region="North",operator="One"}'
        values: 0 0 1 1 0
      - series: 'emfwatch_violations_new{instance="a",region="North",operator="Two"}'
        values: 0x4
    alert_rule_test:
      - {eval_time: 1m, alertname: EmfwatchNewViolation, exp_alerts: []}
      - eval_time: 2m
        alertname: EmfwatchNewViolation
        exp_alerts:
          - exp_labels: {severity: critical, topic: compliance, operator: One}
            exp_annotations:
              summary: "New violations within the hour: 1"
              runbook_url: docs/runbook.md#new-violation
      - {eval_time: 4m, alertname: EmfwatchNewViolation, exp_alerts: []}

  - name: an obligation alerts only once it is overdue
    interval: 1m
    input_series:
      - series: 'emfwatch_obligations_open{operator="One",kind="measurement",overdue="false"}'
        values: 3 3 1
      - series: 'emfwatch_obligations_open{operator="One",kind="measurement",overdue="true"}'
        values: 0 0 2
    alert_rule_test:
      - {eval_time: 1m, alertname: EmfwatchObligationOverdue, exp_alerts: []}
      - eval_time: 2m
        alertname: EmfwatchObligationOverdue
        exp_alerts:
          - exp_labels: {severity: warning, topic: compliance, operator: One, kind: measurement}
            exp_annotations:
              summary: "Overdue obligations: 2"
              runbook_url: docs/runbook.md#obligation-overdue

  - name: a backlog is stale after a quarter of an hour
    interval: 1m
    input_series:
      - series: 'emfwatch_backlog_oldest_age_seconds'
        values: 0+60x20
    alert_rule_test:
      - {eval_time: 15m, alertname: EmfwatchBacklogStale, exp_alerts: []}
      - eval_time: 16m
        alertname: EmfwatchBacklogStale
        exp_alerts:
          - exp_labels: {severity: critical, topic: pipeline}
            exp_annotations:
              summary: "A change has waited 16m 0s to be assessed"
              runbook_url: docs/runbook.md#backlog-stale

  - name: parked sites and jobs alert at once
    interval: 1m
    input_series:
      - series: 'emfwatch_sites_parked'
        values: 0 2 2
      - series: 'emfwatch_jobs_parked'
        values: 0 0 3
    alert_rule_test:
      - {eval_time: 0m, alertname: EmfwatchSitesParked, exp_alerts: []}
      - eval_time: 1m
        alertname: EmfwatchSitesParked
        exp_alerts:
          - exp_labels: {severity: warning, topic: pipeline}
            exp_annotations:
              summary: "Sites that crash the calculation: 2"
              runbook_url: docs/runbook.md#sites-parked
      - {eval_time: 1m, alertname: EmfwatchJobsParked, exp_alerts: []}
      - eval_time: 2m
        alertname: EmfwatchJobsParked
        exp_alerts:
          - exp_labels: {severity: warning, topic: pipeline}
            exp_annotations:
              summary: "Jobs given up: 3"
              runbook_url: docs/runbook.md#jobs-parked

  - name: notices are delayed after an hour, long before they fail
    interval: 1m
    input_series:
      - series: 'emfwatch_notices_pending{channel="email"}'
        values: 4x70 0
      - series: 'emfwatch_notices_failed{channel="email"}'
        values: 0x70 4
    alert_rule_test:
      - {eval_time: 59m, alertname: EmfwatchNoticesDelayed, exp_alerts: []}
      - eval_time: 60m
        alertname: EmfwatchNoticesDelayed
        exp_alerts:
          - exp_labels: {severity: warning, topic: pipeline, channel: email}
            exp_annotations:
              summary: "Notices that have not arrived yet: 4"
              runbook_url: docs/runbook.md#notices-delayed
      - {eval_time: 70m, alertname: EmfwatchNoticesFailed, exp_alerts: []}
      - eval_time: 71m
        alertname: EmfwatchNoticesFailed
        exp_alerts:
          - exp_labels: {severity: critical, topic: pipeline, channel: email}
            exp_annotations:
              summary: "Notices that never arrived: 4"
              runbook_url: docs/runbook.md#notices-failed

  - name: a restart is no alert, but a daemon that stays down is
    interval: 1m
    input_series:
      - series: 'up{job="emfwatch",instance="a"}'
        values: 1 0 1 0 0 0
      - series: 'up{job="emfwatch",instance="b"}'
        values: 1x5
    alert_rule_test:
      - {eval_time: 1m, alertname: EmfwatchDaemonDown, exp_alerts: []}
      - {eval_time: 4m, alertname: EmfwatchDaemonDown, exp_alerts: []}
      - eval_time: 5m
        alertname: EmfwatchDaemonDown
        exp_alerts:
          - exp_labels: {severity: critical, topic: pipeline, job: emfwatch, instance: a}
            exp_annotations:
              summary: "A daemon does not answer"
              runbook_url: docs/runbook.md#daemon-down

  - name: a daemon that is not scraped at all is down
    interval: 1m
    input_series:
      - series: 'up{job="other"}'
        values: 1x3
    alert_rule_test:
      - eval_time: 2m
        alertname: EmfwatchDaemonDown
        exp_alerts:
          - exp_labels: {severity: critical, topic: pipeline, job: emfwatch}
            exp_annotations:
              summary: "A daemon does not answer"
              runbook_url: docs/runbook.md#daemon-down

  - name: the database is down
    interval: 1m
    input_series:
      - series: 'emfwatch_database_up{instance="a"}'
        values: 1 0 0
    alert_rule_test:
      - {eval_time: 1m, alertname: EmfwatchDatabaseDown, exp_alerts: []}
      - eval_time: 2m
        alertname: EmfwatchDatabaseDown
        exp_alerts:
          - exp_labels: {severity: critical, topic: pipeline, instance: a}
            exp_annotations:
              summary: "A daemon cannot read the registry"
              runbook_url: docs/runbook.md#database-down

  - name: unknown sites count against compliance, and a second daemon changes nothing
    interval: 1m
    input_series:
      - series: 'emfwatch_sites{instance="a",status="compliant"}'
        values: 6
      - series: 'emfwatch_sites{instance="b",status="compliant"}'
        values: 6
      - series: 'emfwatch_sites{instance="a",status="unknown"}'
        values: 1
      - series: 'emfwatch_sites{instance="a",status="violation"}'
        values: 1
    promql_expr_test:
      - expr: country:emfwatch_sites_compliant:ratio
        eval_time: 0m
        exp_samples: [{labels: "country:emfwatch_sites_compliant:ratio", value: 0.75}]

  - name: sites that are not on the air are in no share, and the unknown ones are kept by reason
    interval: 1m
    input_series:
      - series: 'emfwatch_sites{instance="a",status="compliant"}'
        values: 1
      - series: 'emfwatch_sites{instance="a",status="unknown"}'
        values: 3
      - series: 'emfwatch_sites_not_on_air{instance="a"}'
        values: 50
      - series: 'emfwatch_sites_unknown{instance="a",reason="not_proven"}'
        values: 3
      - series: 'emfwatch_sites_unknown{instance="b",reason="not_proven"}'
        values: 3
    promql_expr_test:
      - expr: country:emfwatch_sites_compliant:ratio
        eval_time: 0m
        exp_samples: [{labels: "country:emfwatch_sites_compliant:ratio", value: 0.25}]
      - expr: region_operator:emfwatch_sites_unknown:max
        eval_time: 0m
        exp_samples: [{labels: 'region_operator:emfwatch_sites_unknown:max{reason="not_proven"}', value: 3}]
