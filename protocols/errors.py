"""The protocol's error codes, and the exceptions that carry them to Python."""

import errno
from enum import IntEnum


class ErrorCode(IntEnum):
    PARSE_ERROR = -32700
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    INTERNAL_ERROR = -32603
    UNAUTHORIZED = -32001
    NO_SUCH_BOARD = -32002
    NOT_ALLOWED = -32003
    LIMIT = -32004
    HISTORY_GONE = -32005


class NcpemuError(Exception):
    """The base of what the clients raise."""


class RequestError(NcpemuError):
    """A request was refused, and changed nothing."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(code, message)
        self.code = int(code)
        self.message = message

    def __str__(self) -> str:
        return self.message


class ConnectionLost(NcpemuError, ConnectionError):
    """The server cannot be reached, or has gone."""


class CallTimeout(NcpemuError, TimeoutError):
    """The server did not answer in time. The request may still take effect."""


def invalid(message: str) -> RequestError:
    return RequestError(ErrorCode.INVALID_PARAMS, message)


def refusal(number: int) -> OSError:
    """How a system call on an emulated Linux device fails."""
    return OSError(number, errno.errorcode[number])
