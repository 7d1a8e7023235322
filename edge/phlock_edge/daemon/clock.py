"""Where the daemon's time comes from."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds that never step. Every decision uses these."""

    def wall(self) -> float:
        """Seconds since the epoch, which only label the log."""

    def wait_until(self, deadline: float, wake: threading.Event) -> bool:
        """True at the monotonic `deadline`; False as soon as `wake` is set."""


class SystemClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def wall(self) -> float:
        return time.time()

    def wait_until(self, deadline: float, wake: threading.Event) -> bool:
        return not wake.wait(deadline - time.monotonic())


class PacedClock:
    """Virtual time for a simulated tank: up to `speed` times real time, and never late."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self._epoch = time.time()
        self._now = 0.0
        self._real = time.monotonic()

    def monotonic(self) -> float:
        return self._now

    def wall(self) -> float:
        return self._epoch + self._now

    def wait_until(self, deadline: float, wake: threading.Event) -> bool:
        real = time.monotonic()
        due = max(self._real + (deadline - self._now) / self.speed, real)
        if wake.wait(due - real):
            return False
        self._now, self._real = deadline, due
        return True
