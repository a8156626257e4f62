"""Passes the signals that ncpemu gets on to the program that it runs."""

import signal
import threading
from collections.abc import Callable

_PASSED_ON = {
    getattr(signal, f"SIG{name}") for name in ("HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM")
}
_SENT_BY_KERNEL = 0x80


class SignalRelay:
    """Make it before any thread starts, so that no other thread sees the signals."""

    def __init__(self) -> None:
        self.caught = threading.Event()
        self._send: Callable[[int], None] | None = None
        signal.pthread_sigmask(signal.SIG_BLOCK, _PASSED_ON)

    def pass_to(self, send: Callable[[int], None]) -> None:
        """A program that is started again takes the place of the one before."""
        is_first, self._send = self._send is None, send
        if is_first:
            threading.Thread(target=self._relay, name="ncpemu-signals", daemon=True).start()

    def _relay(self) -> None:
        while caught := signal.sigwaitinfo(_PASSED_ON):
            self.caught.set()
            # What the terminal sends, such as Ctrl-C, has reached the program already.
            if self._send and caught.si_code != _SENT_BY_KERNEL:
                self._send(caught.si_signo)
