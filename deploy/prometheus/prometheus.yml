global:
  scrape_interval: 30s
  scrape_timeout: 30s
  evaluation_interval: 30s

rule_files: [recording.yml, alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # The alert EmfwatchDaemonDown looks for this job name.
  - job_name: emfwatch
    authorization:
      credentials_file: /run/secrets/metrics_token
    static_configs:
      - targets: ["daemon:8470"]
