"""Turns a typed, documented signature into an operation of the protocol."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import (
    Any,
    Concatenate,
    Generic,
    NotRequired,
    ParamSpec,
    TypeVar,
    overload,
)

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from ncpemu.protocols.params import Convenience

P = ParamSpec("P")
R = TypeVar("R")


class Blocking:
    """A caller whose operations return their results."""

    def _call(self, method: str, params: dict[str, Any]) -> Any:
        raise NotImplementedError


class Awaiting:
    """A caller whose operations are coroutines."""

    async def _call(self, method: str, params: dict[str, Any]) -> Any:
        raise NotImplementedError


OPERATIONS: dict[str, "Operation[..., Any]"] = {}


class Operation(Generic[P, R]):
    """`i2c_write` declares the method `i2c.write`, and becomes the Python call that sends it."""

    def __init__(self, declaration: Callable[Concatenate[Any, P], R]) -> None:
        signature = inspect.signature(declaration)
        self.name = declaration.__name__
        self.method = self.name.replace("_", ".", 1)
        self.doc = inspect.getdoc(declaration) or ""
        self.parameters = list(signature.parameters.values())[1:]
        self.result_type = signature.return_annotation
        self._send = functools.wraps(declaration)(self._make_sender(signature))
        OPERATIONS[self.method] = self

    def __set_name__(self, owner: type, name: str) -> None:
        # At run time a plain function does the same, and `help` shows its signature.
        setattr(owner, name, self._send)

    @overload
    def __get__(self, caller: Awaiting, owner: type) -> Callable[P, Coroutine[Any, Any, R]]: ...

    @overload
    def __get__(self, caller: Blocking, owner: type) -> Callable[P, R]: ...

    def __get__(self, caller: Awaiting | Blocking, owner: type) -> Any:
        return self._send.__get__(caller, owner)

    @functools.cached_property
    def params_type(self) -> Any:
        fields = {
            each.name: each.annotation
            if each.default is inspect.Parameter.empty
            else NotRequired[each.annotation]
            for each in self.parameters
        }
        typed_dict: Any = TypedDict
        return with_config(ConfigDict(extra="forbid"))(typed_dict(self.name, fields))

    def _make_sender(self, signature: inspect.Signature) -> Callable[..., Any]:
        required = {each.name for each in self.parameters if each.default is each.empty}
        conveniences = {
            each.name: note
            for each in self.parameters
            for note in getattr(each.annotation, "__metadata__", ())
            if isinstance(note, Convenience)
        }

        names = {each.name for each in self.parameters}
        positional = [each.name for each in self.parameters if each.kind is not each.KEYWORD_ONLY]

        def send(caller: Blocking | Awaiting, /, *args: Any, **kwargs: Any) -> Any:
            given = dict(zip(positional, args, strict=False)) | kwargs
            if len(given) < len(args) + len(kwargs) or not required <= given.keys() <= names:
                signature.bind(caller, *args, **kwargs)  # slow, and only here for its TypeError
            params = {
                name: each for name, each in given.items() if each is not None or name in required
            }
            for name, convenience in conveniences.items():
                if isinstance(params.get(name), convenience.types):
                    params[name] = convenience.convert(params[name])
            return caller._call(self.method, params)

        return send
