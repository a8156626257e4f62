# Two replicas on one broker and one Prometheus, with Grafana at http://127.0.0.1:3000/.
# Start it with: docker compose -f deploy/compose.yaml up --build
name: ncpemu

x-replica: &replica
  build: ..
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  depends_on: [mosquitto]

services:
  ncpemu-a:
    <<: *replica
    command: [demo]
    environment:
      NCPEMU_MQTT: mqtt://mosquitto
      NCPEMU_MQTT_PREFIX: ncpemu/a
    ports: ["127.0.0.1:5623:5623", "127.0.0.1:5624:5624"]

  ncpemu-b:
    <<: *replica
    command: [serve]
    environment:
      NCPEMU_MQTT: mqtt://mosquitto
      NCPEMU_MQTT_PREFIX: ncpemu/b
    ports: ["127.0.0.1:5633:5623", "127.0.0.1:5634:5624"]

  mosquitto:
    image: eclipse-mosquitto:2.0
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    ports: ["127.0.0.1:1883:1883"]

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes: ["./prometheus.yml:/etc/prometheus/prometheus.yml:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:11.2.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/leds.json
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
    volumes: ["./grafana:/etc/grafana/provisioning:ro"]
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]
