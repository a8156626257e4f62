"""The parts of the docs that come from the code. `make docs` rewrites them."""

import json
import re

from ncpemu.config import loader
from ncpemu.config.scenarios import scenario
from ncpemu.devices.rules import DARK_REASONS, RULES
from ncpemu.protocols import jsonrpc
from tests.support import ROOT


def table(heads, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [heads, ["---"] * len(heads), *rows])


def keys(schema, usual):
    required = schema.get("required", [])
    names = [name for name in schema["properties"] if name != usual or name in required]
    return ", ".join(
        f"`{name}{'' if name in required else '?'}`" for name in names if name != "time_ns"
    )


def tables():
    methods = [
        (
            f"`{name}`",
            keys(each["params"], "board"),
            keys(each["result"], None),
            each["description"],
        )
        for name, each in jsonrpc.json_schema().items()
    ]
    codes = [(f"`{code}`", *rule) for code, rule in RULES.items()]
    return {
        "methods": table(["Method", "Parameters", "Result", "What it does"], methods),
        "codes": table(["Code", "Severity", "When", "Hint"], codes),
        "reasons": table(["Reason", "Meaning"], [(f"`{k}`", v) for k, v in DARK_REASONS.items()]),
    }


def current():
    """What each file with a generated part should hold."""
    parts = tables()
    files = {
        ROOT / f"docs/{name}.schema.json": json.dumps(module.json_schema(), indent=2) + "\n"
        for name, module in (("board", loader), ("scenario", scenario))
    }
    for path in (ROOT / "docs/protocol.md", ROOT / "docs/findings.md"):
        pattern = r"(?s)(<!-- generated: (\w+) -->\n).*?(?=<!-- end -->)"
        files[path] = re.sub(
            pattern, lambda match: match[1] + parts[match[2]], path.read_text("utf-8")
        )
    return files


if __name__ == "__main__":
    for path, text in current().items():
        path.write_text(text, "utf-8")
