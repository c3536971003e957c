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
    # The operator's name is spelled as in the register.
    - matchers: [topic = compliance, operator = "One"]
      receiver: operator-one

receivers:
  - name: administrators
    email_configs: [{to: administrators@example.org, send_resolved: true}]
  # These two get no mail when an alert ends, since that need not mean a cure: an alert also ends when its hour is up,
  # or when the database is down.
  - name: regulator
    email_configs: [{to: regulator@example.org}]
  - name: operator-one
    email_configs: [{to: one@example.org}]
