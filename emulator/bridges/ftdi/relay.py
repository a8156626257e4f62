"""Serves the cable to the programs under `ncpemu run`, whose end is `site/sitecustomize.py`."""

import json
import socket
from pathlib import Path

from ncpemu.bridges.ftdi.cable import Cable

SITE_FOLDER = Path(__file__).parent / "site"


def answer(cable: Cable, connection: socket.socket) -> None:
    with connection.makefile("rb") as requests:
        request = requests.readline()
    if not request.endswith(b"\n"):  # the program was killed
        return
    kind, numbers, data = json.loads(request)
    try:
        reply = ["", cable.handle(kind, numbers, bytes.fromhex(data)).hex()]
    except OSError as error:
        reply = [str(error), ""]
    connection.sendall(json.dumps(reply).encode() + b"\n")
