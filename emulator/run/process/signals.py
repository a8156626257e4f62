"""Passes the signals that ncpemu gets on to the program that it runs."""

import signal
import threading
from collections.abc import Callable

_PASSED_ON = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM")
"""By name, since the pytest fixture loads this module on systems that lack them."""
_SENT_BY_KERNEL = 0x80


class SignalRelay:
    """Make it before any thread starts, so that no other thread sees the signals."""

    def __init__(self) -> None:
        self.caught = threading.Event()
        self._send: Callable[[int], None] | None = None
        self._numbers = {getattr(signal, name) for name in _PASSED_ON}
        signal.pthread_sigmask(signal.SIG_BLOCK, self._numbers)

    def pass_to(self, send: Callable[[int], None]) -> None:
        """A program that is started again takes the place of the one before."""
        is_first, self._send = self._send is None, send
        if is_first:
            threading.Thread(target=self._relay, name="ncpemu-signals", daemon=True).start()

    def _relay(self) -> None:
        while caught := signal.sigwaitinfo(self._numbers):
            self.caught.set()
            # What the terminal sends, such as Ctrl-C, has reached the program already.
            if self._send and caught.si_code != _SENT_BY_KERNEL:
                self._send(caught.si_signo)
