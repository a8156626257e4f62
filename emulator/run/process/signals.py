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
        signal.pthread_sigmask(signal.SIG_BLOCK, _PASSED_ON)

    def pass_to(self, send: Callable[[int], None]) -> None:
        def relay() -> None:
            while caught := signal.sigwaitinfo(_PASSED_ON):
                self.caught.set()
                # What the terminal sends, such as Ctrl-C, has reached the program already.
                if caught.si_code != _SENT_BY_KERNEL:
                    send(caught.si_signo)

        threading.Thread(target=relay, name="ncpemu-signals", daemon=True).start()
