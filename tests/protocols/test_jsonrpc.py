import json

import jsonschema
import pytest

from ncpemu.host.dispatch import ON_A_BOARD, ON_THE_HOST
from ncpemu.protocols import jsonrpc
from tests.support import request


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        (b"{", -32700, "not valid JSON"),
        (b'"\xff"', -32700, "not valid JSON"),
        pytest.param(b"[" * 500, -32700, "nested too deeply", id="depth"),
        (b"3", -32600, "JSON object"),
        (b"[]", -32600, "empty"),
        (b'{"id":1,"method":"hello"}', -32600, "jsonrpc"),
        (b'{"jsonrpc":"2.0","id":1}', -32600, "needs a method"),
        (b'{"jsonrpc":"2.0","id":[],"method":"hello"}', -32600, "id should be"),
        (b'{"jsonrpc":"2.0","id":NaN,"method":"hello"}', -32600, "id should be"),
        (b'{"jsonrpc":"2.0","id":1,"method":"hello","param":{}}', -32600, "'params'"),
        (b'{"jsonrpc":"2.0","id":1,"method":"hello","params":[1]}', -32602, "by name"),
        (request("i2c.wrote"), -32601, "did you mean 'i2c.write'"),
        (request("i2c.write", address=56), -32602, "data is required"),
        (request("i2c.write", address=56, data=[], buss="a"), -32602, "did you mean 'bus'"),
        (request("i2c.write", address=0xE0, data=[]), -32602, "0x70 with its R/W bit"),
        (request("i2c.write", address=56, data=[1, 256]), -32602, "data[1]"),
        (request("i2c.write", address=56, data=[True]), -32602, "not true"),
        (request("i2c.write", address="56", data=[]), -32602, "address"),
        (request("gpio.set", line=176, level=1), -32602, "175"),
        (request("gpio.pwm", line=1, frequency_hz=float("nan"), duty=1), -32602, "frequency_hz"),
        pytest.param(
            request("hello", **{f"k{n}": 1 for n in range(500)}), -32602, "500", id="keys"
        ),
        (request("clock.advance", ns=-1), -32602, "ns"),
        pytest.param(request("i2c.write", address=1, data=[0] * 8193), -32004, "8192", id="data"),
        pytest.param(
            request("gpio.sequence", steps=[[0, 1, 1]] * 50_001), -32004, "50000", id="steps"
        ),
        pytest.param(json.dumps([0] * 1001).encode(), -32004, "1000", id="batch"),
    ],
)
def test_refusals(line, code, cause):
    error = jsonrpc.decode(line).error
    assert error.code == code
    assert cause in error.message


def test_each_operation_has_one_handler():
    assert sorted([*ON_A_BOARD, *ON_THE_HOST]) == sorted(jsonrpc.json_schema())


def test_results_fit_the_published_schema(board):
    schemas = jsonrpc.json_schema()
    board.i2c_write(0x38, [0x3F, 0x5F])
    for method, params in [
        ("hello", {}),
        ("board.describe", {}),
        ("board.list", {}),
        ("device.list", {}),
        ("findings.list", {}),
        ("trace.traffic", {}),
        ("device.measure", {"device": "status", "from_ns": 0}),
        ("i2c.transfer", {"messages": [{"address": 56, "read": 1}]}),
    ]:
        jsonschema.validate(params, schemas[method]["params"])
        jsonschema.validate(board.call(method, **params), schemas[method]["result"])
