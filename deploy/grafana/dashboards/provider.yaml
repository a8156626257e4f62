apiVersion: 1
providers:
  - name: ncpemu
    type: file
    options: {path: /etc/grafana/provisioning/dashboards}
