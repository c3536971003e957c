apiVersion: 1
datasources:
  - name: Prometheus
    uid: emfwatch
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData: {timeInterval: 30s}
