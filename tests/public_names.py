"""Every name that a release promises, one to a line, read from the product as a user meets it.

To store the names of a new release: python -m tests.public_names VERSION
"""

import enum
import inspect
import json
import re
import sys
import tempfile
from pathlib import Path

import click
from prometheus_client.parser import text_string_to_metric_families

import ncpemu
import ncpemu.testing
from ncpemu.cli import main
from tests.peers import Subscriber, mosquitto
from tests.support import ROOT, Server, cli, eventually, fetch, free_port, run

STORED = ROOT / "tests/stored"
_ROUTES = ("/", "/metrics", "/healthz", "/ws")


def python():
    for module in (ncpemu, ncpemu.testing):
        for name in module.__all__:
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))


def _members(path, value):
    yield path
    if inspect.isfunction(value):
        yield from _parameters(path, value)
    elif isinstance(value, enum.EnumMeta):
        yield from (f"{path}.{each.name}={each.value}" for each in value)
    elif inspect.isclass(value):
        bases = [each for each in value.__mro__[1:] if issubclass(each, Exception)]
        yield from (f"{path} is a {each.__name__}" for each in bases)
        for name, member in inspect.getmembers(value):
            ours = inspect.isfunction(member) or isinstance(member, property)
            if ours and (name[0] != "_" or name.endswith(("init__", "enter__", "exit__"))):
                yield from _members(f"{path}.{name}", member)


def _parameters(path, function):
    """A line also holds what a caller may rely on: the position, and that it may be left out."""
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{path}({each.name}=)"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{path}({each.name}) at {index}"
        if each.default is not each.empty:
            yield f"{path}({each.name}) optional"


def protocol():
    for method, parts in json.loads(cli("schema", "protocol").stdout).items():
        yield method
        for part in ("params", "result"):
            yield from _keys(f"{method} {part}", parts[part], parts[part], part == "params")


def board():
    schema = json.loads(cli("schema", "board").stdout)
    yield from _keys("board", schema, schema, True)
    yield from (f"bundled {path.stem}" for path in (ROOT / "config/boards").iterdir())


def scenario():
    schema = json.loads(cli("schema", "scenario").stdout)
    yield from _keys("scenario", schema, schema, True)


def _keys(path, schema, root, is_input):
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
    yield from (f"{path} = {each}" for each in schema.get("enum", ()))
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        if (name in schema.get("required", ())) != is_input:
            yield f"{path}.{name} {'optional' if is_input else 'always'}"
        yield from _keys(f"{path}.{name}", inner, root, is_input)
    for inner in schema.get("anyOf", ()):
        yield from _keys(path, inner, root, is_input)
    for key in ("items", "additionalProperties"):
        yield from _keys(f"{path}.*", schema.get(key), root, is_input)


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield name
        for each in main.get_command(context, name).params:
            flags = each.opts if isinstance(each, click.Option) else []
            yield from (f"{name} {flag}" for flag in flags)
            yield from (f"{name} ${each.envvar}" for _ in range(bool(each.envvar)))
            label = f"{name} {flags[0]}" if flags else name
            yield from (f"{label} {choice}" for choice in getattr(each.type, "choices", ()))


def pytest_plugin():
    with tempfile.TemporaryDirectory() as folder:
        text = "".join(
            run(sys.executable, "-m", "pytest", option, cwd=folder, status=None).stdout
            for option in ("--help", "--fixtures", "--markers")
        )
    yield from re.findall(r"(?m)^(?: +|@pytest\.mark\.)?((?:--)?ncpemu[\w-]*)", text)


def c_header():
    folder = Path(cli("cflags").stdout.split()[0].removeprefix("-I"))
    text = re.sub(r"(?s)/\*.*?\*/", "", "".join(each.read_text() for each in folder.rglob("*.h")))
    for result, name, parameters in re.findall(r"static inline (\w+) (\w+[^_\W])\(([^)]*)\)", text):
        types = [re.sub(r"\w+$", "", each.strip()).strip() for each in parameters.split(",")]
        yield f"{result} {name}({', '.join(types)})"
    yield from re.findall(r"\bNCPEMU_\w+[^_\W] = -?\d+", text)
    for body, name in re.findall(r"(?s)typedef struct[^{]*\{([^}]*)\} (\w+[^_\W]);", text):
        fields = re.findall(r"(\w+[^_\W])(?:\[\d+\])?[,;]", body)
        yield from (f"{name}.{field} at {index}" for index, field in enumerate(fields))


def telemetry():
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as folder,
        mosquitto(Path(folder), port),
        Subscriber(port) as subscriber,
        Server("ncp5623b", "--mqtt", f"mqtt://127.0.0.1:{port}") as server,
        server.client() as client,
    ):
        client.i2c_write(0x38, [0x3F, 0x5F])
        eventually(lambda: any("finding" in each.topic for each in subscriber.messages))
        topics = {each.topic for each in subscriber.messages} - {"marker"}
        yield from (f"topic {each}" for each in topics)
        yield from (f"route {each}" for each in _ROUTES if fetch(server.url + each)[0] != 404)
        for family in text_string_to_metric_families(fetch(f"{server.url}/metrics")[1]):
            for sample in family.samples if family.name.startswith("ncpemu") else ():
                yield f"metric {sample.name} {' '.join(sorted(sample.labels))}".strip()


KINDS = {
    each.__name__: each
    for each in (python, protocol, board, scenario, commands, pytest_plugin, c_header, telemetry)
}

if __name__ == "__main__":
    lines = [f"{kind}: {name}\n" for kind, names in KINDS.items() for name in sorted(set(names()))]
    (STORED / f"names-{sys.argv[1]}.txt").write_text("".join(lines), "utf-8")
