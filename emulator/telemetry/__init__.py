"""MQTT and Prometheus. Both only observe the boards."""
