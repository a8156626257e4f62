"""JSON-RPC 2.0 messages: checking requests against the vocabulary, and writing replies."""

import math
import operator
from functools import cache, lru_cache, reduce
from typing import Annotated, Any, Literal, NamedTuple, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails, from_json, to_json
from typing_extensions import TypedDict

from ncpemu.config.fields import suggest
from ncpemu.protocols.errors import ErrorCode, RequestError, invalid
from ncpemu.protocols.limits import MAX_BATCH, MAX_MESSAGE_BYTES
from ncpemu.protocols.vocabulary import OPERATIONS

NO_REPLY: Any = object()
"""Stands for the id of a notification."""


class Request(NamedTuple):
    """A request that has been checked."""

    id: Any
    method: str
    params: dict[str, Any]


class Refusal(NamedTuple):
    """A request that did not pass."""

    id: Any
    error: RequestError


@cache
def _params_validator(method: str) -> Any:
    if method not in OPERATIONS:
        cause = f"there is no method {method[:80]!r}; {suggest(method, OPERATIONS)}"
        raise RequestError(ErrorCode.METHOD_NOT_FOUND, cause)
    return TypeAdapter(OPERATIONS[method].params_type).validator.validate_python


@cache
def _quick_validator() -> Any:
    """Parses and checks the requests that come in floods in one pass."""
    typed_dict: Any = TypedDict
    literal: Any = Literal
    requests = [
        with_config(ConfigDict(extra="forbid"))(
            typed_dict(
                "Request",
                {
                    "jsonrpc": Literal["2.0"],
                    "id": NotRequired[Annotated[int, Field(strict=True)]],
                    "method": literal[method],
                    "params": OPERATIONS[method].params_type,
                },
            )
        )
        for method in ("i2c.write", "gpio.set", "gpio.sequence", "gpio.get", "clock.advance")
    ]
    union: Any = Annotated[reduce(operator.or_, requests), Field(discriminator="method")]
    return TypeAdapter(union).validator.validate_json


_QUICK_BYTES = 256
_MOST_MISTAKES = 100


@lru_cache(maxsize=1024)
def _quick_request(line: bytes) -> Request:
    """Firmware sends the same few lines again and again. Their parameters must not be changed."""
    message = _quick_validator()(line)
    return Request(message.get("id", NO_REPLY), message["method"], message["params"])


def decode(line: bytes) -> Request | Refusal | list[Any]:
    """One request, or a batch whose items are for `check_request`."""
    if len(line) < _QUICK_BYTES:
        try:
            return _quick_request(line)
        except ValidationError:
            pass
    if len(line) > MAX_MESSAGE_BYTES:
        return Refusal(None, too_long())
    try:
        message = from_json(line.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        cause = "nested too deeply" if "recursion" in str(error) else str(error)
        return _refuse(None, ErrorCode.PARSE_ERROR, f"the message is not valid JSON: {cause}")
    if not isinstance(message, list):
        return check_request(message)
    if not message:
        return _refuse(None, ErrorCode.INVALID_REQUEST, "the batch is empty")
    if len(message) > MAX_BATCH:
        cause = f"the batch has {len(message)} requests; the limit is {MAX_BATCH}"
        return _refuse(None, ErrorCode.LIMIT, cause)
    return message


def check_request(message: object) -> Request | Refusal:
    if not isinstance(message, dict):
        return _refuse(None, ErrorCode.INVALID_REQUEST, "a request is a JSON object")
    reply_id = message.get("id")
    is_real = isinstance(reply_id, float) and math.isfinite(reply_id)
    if not is_real and type(reply_id) not in (int, str, type(None)):
        return _refuse(None, ErrorCode.INVALID_REQUEST, "id should be a number, a string or null")
    if cause := _envelope_problem(message):
        return _refuse(reply_id, ErrorCode.INVALID_REQUEST, cause)
    params = message.get("params")
    try:
        checked = check_params(message["method"], {} if params in (None, []) else params)
    except RequestError as error:
        return Refusal(message.get("id", NO_REPLY), error)
    return Request(message.get("id", NO_REPLY), message["method"], checked)


def check_params(method: str, params: object) -> dict[str, Any]:
    try:
        checked: dict[str, Any] = _params_validator(method)(params)
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_MISTAKES:  # listing them would take too long
            raise invalid(f"{method}: {count} parameters are unknown or wrong") from None
        raise _explain(method, error.errors()[0]) from None
    return checked


def encode_request(request_id: int, method: str, params: object) -> bytes:
    try:
        line = to_json({"jsonrpc": "2.0", "id": request_id, "method": method, "params": params})
    except ValueError as error:
        raise invalid(f"{method}: a parameter has no JSON form: {error}") from None
    if len(line) > MAX_MESSAGE_BYTES:
        raise too_long()
    return line


def too_long() -> RequestError:
    cause = f"the message is longer than the limit of {MAX_MESSAGE_BYTES} bytes"
    return RequestError(ErrorCode.LIMIT, cause)


def encode_result(reply_id: Any, result: object) -> bytes:
    if type(reply_id) is int:
        return b'{"jsonrpc":"2.0","id":%d,"result":%b}' % (reply_id, to_json(result))
    return to_json({"jsonrpc": "2.0", "id": reply_id, "result": result})


def encode_error(reply_id: Any, error: RequestError) -> bytes:
    body = {"code": error.code, "message": error.message}
    return to_json({"jsonrpc": "2.0", "id": reply_id, "error": body})


RECALL = b'{"jsonrpc":"2.0","method":"recall"}'


def encode_event(event: object) -> bytes:
    return to_json({"jsonrpc": "2.0", "method": "event", "params": event})


def json_schema() -> dict[str, Any]:
    """Each method's description, and the schemas of its parameters and its result."""
    return {
        method: {
            "description": " ".join(operation.doc.split()),
            "params": TypeAdapter(operation.params_type).json_schema(),
            "result": TypeAdapter(operation.result_type).json_schema(),
        }
        for method, operation in OPERATIONS.items()
    }


def _refuse(reply_id: Any, code: ErrorCode, cause: str) -> Refusal:
    return Refusal(reply_id, RequestError(code, cause))


def _envelope_problem(message: dict[str, Any]) -> str | None:
    if message.get("jsonrpc") != "2.0":
        return 'a request needs "jsonrpc": "2.0"'
    if not isinstance(message.get("method"), str):
        return "a request needs a method, as a string"
    members = ("jsonrpc", "id", "method", "params")
    for key in message.keys() - members:
        return f"a request has no member {key[:80]!r}; {suggest(key, members)}"
    return None


def _explain(method: str, error: ErrorDetails) -> RequestError:
    if not error["loc"]:
        return invalid(f"{method}: params should be an object, with the parameters by name")
    # Pydantic adds the name of a union's branch, which means nothing to the caller.
    parts = [part for part in error["loc"] if not str(part).startswith("constrained-")]
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:80]}" for part in parts)[1:]
    given = error["input"]
    if error["type"] == "too_long" and (not isinstance(parts[-1], int)):
        cause = f"{path} is longer than the limit of {error['ctx']['max_length']}"
        return RequestError(ErrorCode.LIMIT, f"{method}: {cause}")
    if error["type"] == "missing":
        return invalid(f"{method}: {path} is required")
    if error["type"] == "extra_forbidden":
        known = [each.name for each in OPERATIONS[method].parameters]
        hint = f"; {suggest(path, known)}" if len(parts) == 1 else ""
        return invalid(f"{method}: there is no parameter {path!r}{hint}")
    cause = f"{path} {error['msg'].removeprefix('Input ')}"
    if isinstance(given, int | float | str | None):
        cause += f", not {to_json(given, inf_nan_mode='constants').decode()[:40]}"
    if parts[-1] == "address" and isinstance(given, int) and 0x7F < given <= 0xFF:
        cause += f"; addresses have 7 bits, so this may be 0x{given >> 1:02X} with its R/W bit"
    return invalid(f"{method}: {cause}")
