# Put in your own mail server and addresses, and a route and a receiver for each operator that wants alerts.
global:
  smtp_smarthost: mail.example.org:587
  smtp_from: alerts@example.org

route:
  receiver: administrators
  group_by: [alertname, operator]
  group_wait: 30s
  repeat_interval: 12h
  routes:
    - matchers: [topic = compliance]
      receiver: regulator
      continue: true
    # The name is the one in the register.
    - matchers: [topic = compliance, operator = "One"]
      receiver: operator-one

receivers:
  - name: administrators
    email_configs: [{to: administrators@example.org, send_resolved: true}]
  # These two are not told when an alert ends: it also ends when its hour is up, or the database is down.
  - name: regulator
    email_configs: [{to: regulator@example.org}]
  - name: operator-one
    email_configs: [{to: one@example.org}]
