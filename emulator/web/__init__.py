"""The HTTP port: dashboard, WebSocket, metrics and health."""
