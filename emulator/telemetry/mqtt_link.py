"""The connection to an MQTT broker: what it allows, what it refuses, and when to try again."""

import asyncio
import logging
import secrets
import ssl
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from ncpemu.protocols.errors import NcpemuError
from ncpemu.telemetry.metrics import MqttHealth

RETRY_S = (0.25, 8.0)
_KEEPALIVE_S = 15
_BROKER_TIMEOUT_S = 10.0
_HEADER_BYTES = 10
"""Of a PUBLISH packet, at most, beside its topic and its payload."""
# Reason codes, from section 2.4 of MQTT 5.0.
_FAILURES_FROM, _BAD_VERSION, _NO_RETAIN, _NO_QOS = 0x80, 0x84, 0x9A, 0x9B

_log = logging.getLogger("ncpemu")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)
    client_id: str

    @classmethod
    def from_url(cls, url: str, client_id: str | None = None) -> "Broker":
        """No message repeats any of the URL, which may hold a password."""
        try:
            parts = urlsplit(url.strip())
            port, host = parts.port, (parts.hostname or "").encode("idna").decode()
        except ValueError:
            parts = None
        if (
            parts is None
            or parts.scheme not in ("mqtt", "mqtts")
            or not host
            or parts.path.strip("/") + parts.query + parts.fragment
        ):
            raise NcpemuError(
                "the MQTT URL should be mqtt://[USER:PASSWORD@]HOST[:PORT] or mqtts://…, "
                "with / ? # in a password percent-encoded"
            )
        tls = parts.scheme == "mqtts"
        user, password = (each and unquote(each) for each in (parts.username, parts.password))
        # Every broker must take an id of up to 23 letters and digits.
        client_id = client_id or f"ncpemu{secrets.token_hex(8)}"
        return cls(host, port or (8883 if tls else 1883), tls, user, password, client_id)


@dataclass(frozen=True)
class Terms:
    """What the broker is taken to allow."""

    version_5: bool = True
    qos: int = 1
    retain: bool = True
    wildcards: bool = True
    packet_bytes: int = 1 << 28

    def after(self, reason: int | None) -> "Terms":
        """To try next after a refusal. With none, the broker hung up or kept silent."""
        if reason == _NO_RETAIN:
            return replace(self, retain=False)
        if reason == _NO_QOS:
            return replace(self, qos=0)
        return Terms(version_5=not self.version_5) if reason in (None, _BAD_VERSION) else self


class Link(aiomqtt.Client):
    """One connection. aiomqtt drops MQTT 5's limits and refusals, so paho's callbacks are read."""

    def __init__(self, broker: Broker, terms: Terms, will_topic: str, health: MqttHealth) -> None:
        self.terms, self._health = terms, health
        self.reached = False
        self.answer: int | None = None
        self._complaints: set[str] = set()
        self._refusal: str | None = None
        self._place = f"{broker.host}:{broker.port}"
        quiet = logging.getLogger("ncpemu.mqtt")
        quiet.setLevel(logging.CRITICAL)
        versions = aiomqtt.ProtocolVersion
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=broker.client_id,
            protocol=versions.V5 if terms.version_5 else versions.V311,
            tls_context=ssl.create_default_context() if broker.tls else None,
            will=aiomqtt.Will(will_topic, "offline", qos=terms.qos, retain=terms.retain),
            keepalive=_KEEPALIVE_S,
            timeout=_BROKER_TIMEOUT_S,
            logger=quiet,
        )

    async def send(self, topic: str, payload: bytes, retain: bool = True) -> None:
        terms, self._refusal = self.terms, None
        if not (payload or terms.retain):
            return  # it would only clear what is retained
        if len(topic.encode()) + len(payload) + _HEADER_BYTES > terms.packet_bytes:
            self._refusal = f"it takes packets of {terms.packet_bytes} bytes at most"
        else:
            await self.publish(topic, payload, qos=terms.qos, retain=retain and terms.retain)
        if self._refusal is None:
            self._health.published += 1
            return
        self._health.failures += 1
        if self._refusal not in self._complaints:
            self._complaints.add(self._refusal)
            _log.warning("MQTT broker at %s: %s is lost: %s", self._place, topic, self._refusal)

    def _on_socket_open(self, *given: Any) -> None:
        self.reached = True
        super()._on_socket_open(*given)

    def _on_connect(self, *given: Any) -> None:
        *_, reason, limits = given
        terms, self.answer = self.terms, reason.value
        self.terms = replace(
            terms,
            qos=min(terms.qos, getattr(limits, "MaximumQoS", 1)),
            retain=terms.retain and bool(getattr(limits, "RetainAvailable", True)),
            wildcards=bool(getattr(limits, "WildcardSubscriptionAvailable", True)),
            packet_bytes=getattr(limits, "MaximumPacketSize", terms.packet_bytes),
        )
        super()._on_connect(*given)

    def _on_publish(self, *given: Any) -> None:
        *_, reason, _ = given
        if reason.value >= _FAILURES_FROM:
            self._refusal = str(reason)
        super()._on_publish(*given)


async def stay_connected(
    broker: Broker, will_topic: str, health: MqttHealth, converse: Callable[[Link], Awaitable[None]]
) -> None:
    """Until `converse` returns."""
    wait_s, complaint, terms = RETRY_S[0], "", Terms()
    place = f"{broker.host}:{broker.port}"
    while True:
        link, began_s, ended = Link(broker, terms, will_topic, health), time.monotonic(), False
        try:
            async with link:
                health.connected = True
                _log.info("connected to the MQTT broker at %s", place)
                await converse(link)
            ended = True
        except* (aiomqtt.MqttError, OSError) as errors:
            # A connection that the broker soon drops is no reason to come back any sooner.
            if health.connected and time.monotonic() - began_s > RETRY_S[1]:
                wait_s, complaint = RETRY_S[0], ""
            if link.reached:
                terms = Terms() if health.connected and not complaint else terms.after(link.answer)
            if link.answer not in (_BAD_VERSION, _NO_RETAIN, _NO_QOS):
                health.failures += 1
                if complaint != (complaint := str(errors.exceptions[0])):
                    _log.warning("MQTT broker at %s: %s; retrying", place, complaint)
        health.connected = False
        if ended:
            return
        await asyncio.sleep(wait_s)
        wait_s = min(2 * wait_s, RETRY_S[1])
