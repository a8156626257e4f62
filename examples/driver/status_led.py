"""A small driver for an NCP5623B. It knows nothing of ncpemu."""

from collections.abc import Callable

ADDRESS = 0x38
SHUT_DOWN, CURRENT, RED, GREEN, BLUE, FADE_UP, FADE_DOWN, RUN_FADE = range(0, 256, 32)


class StatusLed:
    def __init__(
        self, write: Callable[[int, list[int]], object], sleep: Callable[[float], object]
    ) -> None:
        self._write, self._sleep = write, sleep
        self._step = 0

    def show(self, red: int, green: int, blue: int, step: int = 28) -> None:
        """Each colour and the current step go from 0 to 31."""
        self._step = step
        for command in (CURRENT + step, RED + red, GREEN + green, BLUE + blue):
            self._write(ADDRESS, [command])

    def show_in_one_frame(self, red: int, green: int, blue: int) -> None:
        """A tempting way to save bus time, which a public driver took. It does not work."""
        self._write(ADDRESS, [CURRENT + 28])
        self._write(ADDRESS, [RED + red, GREEN + green, BLUE + blue])

    def fade_to(self, step: int) -> None:
        self._write(ADDRESS, [(FADE_UP if step > self._step else FADE_DOWN) + step])
        self._write(ADDRESS, [RUN_FADE + 2])  # 16 ms a step
        self._step = step

    def blink(self, times: int) -> None:
        for _ in range(times):
            self._write(ADDRESS, [SHUT_DOWN])
            self._sleep(0.4)
            self._write(ADDRESS, [CURRENT + self._step])
            self._sleep(0.1)
