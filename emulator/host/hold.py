"""The hold, by which a test steps firmware.

The holder names a board time, and programs are parked when they reach it, in the middle of a
request if need be. At that time the holder acts first. With a step, the holder also wants to stop
soon after anything happens, so the first activity pulls the stop in to the step's next multiple.

    FREE ──set──▶ RUNNING ◀──activity── WATCHING ◀──set, with a step── any state
     ▲               │                     │
     └──release── HELD ◀──a program reaches the stop

A program whose run has ended is cut off: what it still asks for is refused.
"""

from collections.abc import Callable
from enum import Enum, auto

from ncpemu.devices.signals import NEVER
from ncpemu.host.party import Party
from ncpemu.protocols.errors import ErrorCode, RequestError


class HoldState(Enum):
    FREE = auto()
    WATCHING = auto()
    RUNNING = auto()
    HELD = auto()


class Hold:
    """One board's hold. `moved` is called when a parked program may have to look again.

    Every request reads `holder` and `until_ns`, so they are plain fields. Only methods write them.
    """

    def __init__(self, moved: Callable[[], None]) -> None:
        self._moved = moved
        self.holder: Party | None = None
        self.until_ns, self._step_ns = NEVER, 0
        self._saw_activity = False
        self._parked: set[Party] = set()
        self._cut_off: set[Party] = set()

    @property
    def saw_activity(self) -> bool:
        """Since the hold was last set."""
        return self._saw_activity

    def state(self, now_ns: int) -> HoldState:
        if self.holder is None:
            return HoldState.FREE
        if self._parked and now_ns >= self.until_ns:
            return HoldState.HELD
        is_watching = self._step_ns and not self._saw_activity
        return HoldState.WATCHING if is_watching else HoldState.RUNNING

    def set(self, holder: Party, until_ns: int, step_ns: int = 0) -> None:
        if self.holder not in (None, holder):
            raise RequestError(ErrorCode.NOT_ALLOWED, "another connection holds this board's clock")
        self.holder, self.until_ns, self._step_ns = holder, until_ns, step_ns
        self._saw_activity = False
        self._moved()

    def note_activity(self, time_ns: int) -> None:
        self._saw_activity = True
        if self._step_ns:
            self.until_ns = min(self.until_ns, (time_ns // self._step_ns + 1) * self._step_ns)

    def park(self, program: Party) -> None:
        self._parked.add(program)

    def resume(self, program: Party) -> bool:
        """A program asks again. Gives whether it was parked."""
        if program in self._cut_off:
            raise RequestError(ErrorCode.NOT_ALLOWED, "the program's run on this board has ended")
        was_parked = program in self._parked
        self._parked.discard(program)
        return was_parked

    def cut_off_parked(self) -> None:
        self._cut_off |= self._parked
        self._parked.clear()
        self._moved()

    def release(self) -> None:
        self.holder, self.until_ns, self._step_ns = None, NEVER, 0
        self._parked.clear()
        self._moved()

    def forget(self, party: Party) -> None:
        self._parked.discard(party)
        self._cut_off.discard(party)
        if party is self.holder:
            self.release()
