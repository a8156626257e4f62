import contextlib
import json
import os
import platform
import ssl
from pathlib import Path

import pytest
import yaml

from tests.peers import mosquitto, prometheus, retained
from tests.support import KEYPAD_A, ROOT, Server, eventually, free_port, missing, run, tool

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_compose_publishes_on_loopback_and_mounts_what_exists():
    for service in COMPOSE.values():
        assert all(each.startswith("127.0.0.1:") for each in service["ports"])
        assert all((DEPLOY / each.split(":")[0]).exists() for each in service.get("volumes", []))
    assert all(yaml.safe_load(path.read_text()) for path in DEPLOY.rglob("*.y*ml"))


@pytest.mark.system
def test_two_replicas_on_one_broker_and_one_prometheus(tmp_path):
    port, config = free_port(), (DEPLOY / "prometheus.yml").read_text()
    panels = json.loads((DEPLOY / "grafana/dashboards/leds.json").read_text())["panels"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(mosquitto(tmp_path, port))
        expected = {}
        for name, duty in (("ncpemu-a", 0.25), ("ncpemu-b", 1)):
            env = COMPOSE[name]["environment"] | {"NCPEMU_MQTT": f"mqtt://127.0.0.1:{port}"}
            server = stack.enter_context(Server(env=env))
            config = config.replace(f"{name}:5624", f"127.0.0.1:{server.http_port}")
            expected[f"127.0.0.1:{server.http_port}"] = KEYPAD_A * duty
            with server.client() as client:
                client.gpio_pwm(9, 1000, duty)
                client.i2c_write(0x39, [])
        query = stack.enter_context(prometheus(tmp_path, config))

        def scraped():
            found = query('ncpemu_led_current_amperes{board="demo",device="keypad",led="string"}')
            return {labels["instance"]: value for labels, value in found}

        eventually(lambda: scraped() == pytest.approx(expected))
        for panel in panels:
            eventually(lambda panel=panel: query(panel["targets"][0]["expr"]))
        kept = retained(port)
        states = [json.loads(kept[f"ncpemu/{each}/demo/keypad/state"]) for each in "ab"]
        assert [each["leds"]["string"]["duty"] for each in states] == [0.25, 1]


@pytest.mark.system
def test_the_image_builds_and_drives_a_chip(tmp_path):
    if os.getuid() != 0:
        missing("root, to build an image with no container engine")
    store = ["--root", tmp_path / "store", "--runroot", tmp_path / "run", "--storage-driver=vfs"]
    buildah = [tool("buildah"), *store]
    sources = [path for path in Path("/etc/apt").rglob("*") if path.suffix in (".sources", ".list")]
    own = next((path for path in sources if path.stem in ("debian", "sources")), None)
    suite = platform.freedesktop_os_release()["VERSION_CODENAME"]
    base = ["--variant=apt", "--include=python3-venv"]
    run(tool("mmdebstrap"), *base, suite, tmp_path / "base.tar", *filter(None, [own]), timeout=600)
    container = run(*buildah, "from", "scratch").stdout.strip()
    run(*buildah, "add", container, tmp_path / "base.tar", "/")
    run(*buildah, "commit", "--rm", "--format=docker", container, "base")

    trust = (
        f"--volume={ssl.get_default_verify_paths().cafile}:/etc/ssl/certs/ca-certificates.crt:ro"
    )
    (tmp_path / "pip.conf").write_text("[global]\ncert = /etc/ssl/certs/ca-certificates.crt\n")
    options = [
        "--isolation=chroot",
        "--format=docker",
        "--pull-never",
        "--build-arg=BASE=localhost/base",
        "--build-arg=PACKAGES=make",
    ]
    run(
        *buildah,
        "build",
        *options,
        trust,
        f"--volume={tmp_path}/pip.conf:/etc/pip.conf:ro",
        "--tag=ncpemu",
        ROOT,
        timeout=600,
    )

    config = json.loads(run(*buildah, "inspect", "--type=image", "ncpemu").stdout)["Docker"][
        "config"
    ]
    container = run(*buildah, "from", "--pull-never", "ncpemu").stdout.strip()
    script = f"""
        set -e
        test $(id -u) != 0 && ! command -v cc
        make --version >/dev/null
        {" ".join(config["Entrypoint"] + config["Cmd"])} & trap "kill $!" EXIT
        for try in $(seq 100); do {" ".join(config["Healthcheck"]["Test"][1:])} && break; done
        ncpemu run --address $NCPEMU_PORT --attach demo -- python3 -c "if True:
            import fcntl, os
            bus = os.open('/dev/i2c-0', os.O_RDWR)
            fcntl.ioctl(bus, 0x0703, 0x38)
            os.write(bus, bytes([0x3F, 0, 0x5F]))"
        ncpemu status --address $NCPEMU_PORT
    """
    env = {"HOST": "127.0.0.1", "PORT": free_port(), "HTTP_PORT": 0, "TOKEN": "secret"}
    settings = [f"--env=NCPEMU_{key}={value}" for key, value in env.items()]
    output = run(
        *buildah, "run", "--isolation=chroot", *settings, container, "sh", "-c", script
    ).stdout
    run(*buildah, "rm", "--all")
    run(*buildah, "rmi", "--all")
    assert "led1 23.23 mA" in output
