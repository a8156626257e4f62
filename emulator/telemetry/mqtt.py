"""Publishes states and findings to an MQTT broker.

A change only marks its board. One task reads the marked boards and talks to the broker, so a
broker that is slow or away costs the socket nothing, and the newest value is the one that goes.
"""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import AsyncIterator
from functools import partial

from pydantic_core import to_json

from ncpemu.host.boards import Host
from ncpemu.host.feed import Feed
from ncpemu.host.hosted import HostedBoard
from ncpemu.protocols.errors import NcpemuError
from ncpemu.telemetry.metrics import MqttHealth
from ncpemu.telemetry.mqtt_link import Broker, Link, stay_connected

INTERVAL_S = 0.1
_FAREWELL_S = 2.0
_WAITING_FINDINGS = 1000


def check_prefix(prefix: str) -> str:
    prefix = prefix.strip("/")
    if not prefix or not prefix.isprintable() or re.search(r"[+#]|^\$", prefix):
        raise NcpemuError(f"{prefix!r} cannot begin MQTT topics: it needs text, with no + # or $")
    return prefix


def topic_level(name: str) -> str:
    return re.sub(r"[/+#%]", lambda match: f"%{ord(match[0]):02X}", name)


class Publisher:
    """Turns the changes of boards into MQTT messages."""

    def __init__(self, host: Host, broker: Broker, prefix: str) -> None:
        self.health = MqttHealth()
        self._broker = broker
        self._prefix = check_prefix(prefix)
        self._feeds: dict[HostedBoard, Feed] = {}
        self._timers: dict[HostedBoard, asyncio.TimerHandle] = {}
        self._marked: dict[HostedBoard, None] = {}
        self._retained: set[str] = set()
        self._stale: set[str] = set()
        self._findings: deque[tuple[str, bytes]] = deque(maxlen=_WAITING_FINDINGS)
        self._work = asyncio.Event()
        self._stopping = False
        host.on_new_board.append(self._watch)
        for board in host.boards.values():
            self._watch(board)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(
            stay_connected(self._broker, f"{self._prefix}/status", self.health, self._converse)
        )
        try:
            yield
        finally:
            self._stopping = True
            self._work.set()
            if self.health.connected:
                await asyncio.wait([task], timeout=_FAREWELL_S)
            task.cancel()
            await asyncio.wait([task], timeout=_FAREWELL_S)

    def _watch(self, board: HostedBoard) -> None:
        self._feeds[board] = Feed(board, traffic=False)
        board.watchers.append(partial(self._mark, board))
        self._mark(board)

    def _mark(self, board: HostedBoard) -> None:
        self._marked[board] = None
        self._work.set()
        if board.deleted:  # let go of it at once, since the broker may be away for long
            self._read(board)
            del self._feeds[board]
            topics = {self._state_topic(board, device) for device in board.circuit.devices}
            self._stale |= topics & self._retained
            self._retained -= topics

    def _state_topic(self, board: HostedBoard, device: str) -> str:
        return f"{self._prefix}/{topic_level(board.id)}/{topic_level(device)}/state"

    def _read(self, board: HostedBoard) -> dict[str, bytes]:
        """Queue a marked board's new findings, and give its new states by topic."""
        del self._marked[board]
        states = {}
        for news in self._feeds[board].look():
            if news["type"] == "state":
                states[self._state_topic(board, news["device"])] = to_json(news["state"])
            elif news["type"] == "finding":
                topic = f"{self._prefix}/{topic_level(board.id)}/findings"
                self._findings.append((topic, to_json(news["finding"])))
        if timer := self._timers.pop(board, None):
            timer.cancel()
        if not board.deleted and (wait_s := board.clock.next_change_s()) is not None:
            self._timers[board] = asyncio.get_running_loop().call_later(wait_s, self._mark, board)
        self._retained.update(states)
        return states

    async def _converse(self, client: Link) -> None:
        async with asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._find_leftovers(client))
            await self._begin(client)
            while not self._stopping:
                self._work.clear()
                await self._publish_changes(client)
                await asyncio.sleep(INTERVAL_S)
                await self._work.wait()
            await self._publish_changes(client)
            await client.send(f"{self._prefix}/status", b"offline")
            for topic in list(self._retained):
                await client.send(topic, b"")
            listening.cancel()

    async def _begin(self, client: Link) -> None:
        await client.send(f"{self._prefix}/status", b"online")
        # The broker answers with what it retains, which may be left from a server that crashed.
        if client.terms.retain and client.terms.wildcards:
            await client.subscribe(f"{self._prefix}/+/+/state")
            await client.unsubscribe(f"{self._prefix}/+/+/state")
        for board, feed in self._feeds.items():
            feed.forget_states()
            self._marked[board] = None

    async def _find_leftovers(self, client: Link) -> None:
        """It also raises as soon as the connection drops, even if nothing is being published."""
        async for message in client.messages:
            if message.retain:
                self._stale.add(message.topic.value)
                self._work.set()

    async def _publish_changes(self, client: Link) -> None:
        for board in list(self._marked):
            if board in self._marked:
                for topic, state in self._read(board).items():
                    await client.send(topic, state)
            await self._publish_findings(client)
        await self._publish_findings(client)
        for topic in list(self._stale):
            if topic not in self._retained:
                await client.send(topic, b"")
            self._stale.discard(topic)

    async def _publish_findings(self, client: Link) -> None:
        for _ in range(len(self._findings)):
            finding = self._findings.popleft()
            try:
                await client.send(*finding, retain=False)
            except BaseException:
                self._findings.appendleft(finding)
                raise
