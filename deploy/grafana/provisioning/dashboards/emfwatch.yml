apiVersion: 1
providers:
  - name: emfwatch
    folder: emfwatch
    type: file
    options: {path: /etc/grafana/dashboards}
