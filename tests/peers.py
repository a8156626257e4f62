"""A real Mosquitto and a real Prometheus."""

import contextlib
import json
import os
import time
import urllib.parse

from paho.mqtt import client as paho

from tests.support import daemon, eventually, fetch, free_port, tool


def mosquitto(folder, port, settings="allow_anonymous true"):
    as_root = "user root\n" * (os.getuid() == 0)
    (folder / "mosquitto.conf").write_text(f"{as_root}listener {port} 127.0.0.1\n{settings}\n")
    return daemon(tool("mosquitto"), "-c", folder / "mosquitto.conf", port=port)


class Subscriber:
    def __init__(self, port):
        self.messages = []
        self.mqtt = paho.Client(paho.CallbackAPIVersion.VERSION2, f"watcher-{id(self)}")
        self.mqtt.on_message = lambda _, __, message: self.messages.append(message)
        self.mqtt.connect("127.0.0.1", port)
        self.mqtt.subscribe("#")
        self.mqtt.loop_start()
        self.mqtt.publish("marker", "here")
        eventually(lambda: self.latest("marker"))  # and with it, all that is retained

    def on(self, topic):
        return [each for each in self.messages if each.topic == topic]

    def latest(self, topic):
        return next((each.payload.decode() for each in reversed(self.on(topic))), None)

    def state(self, topic):
        return json.loads(self.latest(topic) or "{}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.mqtt.disconnect()
        self.mqtt.loop_stop()


def retained(port):
    with Subscriber(port) as subscriber:
        return {each.topic: each.payload.decode() for each in subscriber.messages if each.retain}


@contextlib.contextmanager
def prometheus(folder, config):
    """Gives a function from a query to a list of (labels, value)."""
    port = free_port()
    (folder / "prometheus.yml").write_text(config)

    def query(expression):
        search = urllib.parse.urlencode({"query": expression, "time": time.time()})
        status, body, _ = fetch(f"http://127.0.0.1:{port}/api/v1/query?{search}")
        assert status in (200, 503), body
        results = json.loads(body)["data"]["result"] if status == 200 else []
        return [(each["metric"], float(each["value"][1])) for each in results]

    options = {
        "config.file": folder / "prometheus.yml",
        "storage.tsdb.path": folder / "data",
        "web.listen-address": f"127.0.0.1:{port}",
    }
    with daemon(
        tool("prometheus"), *(f"--{key}={value}" for key, value in options.items()), port=port
    ):
        yield query
