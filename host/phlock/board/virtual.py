"""The firmware's own protocol code on a pseudo-terminal, with simulated pins."""

import contextlib
import os
import runpy
import select
import time
import tty
from collections.abc import Callable
from pathlib import Path

from phlock.board.firmware import firmware_folder
from phlock_edge.errors import InputError

_ADC_STEP = 125  # microvolts
_FULL_SCALE = 4.096
_FULL_SPEED = 65535


class VirtualPins:
    """Stands in for the firmware's `Hardware`."""

    def __init__(self) -> None:
        self.volts: dict[int, float] = {}
        self.contact_open = False
        self.speeds = [0.0, 0.0]
        self.turned = [0.0, 0.0]  # speed x seconds so far
        self._ticks = self._milliseconds()

    def elapsed(self) -> int:
        before, self._ticks = self._ticks, self._milliseconds()
        for pump, speed in enumerate(self.speeds):
            self.turned[pump] += speed * (self._ticks - before) / 1000
        return self._ticks - before

    def contact_is_open(self) -> bool:
        return self.contact_open

    def microvolts(self, channel: int, meanwhile: Callable[[], None]) -> int | None:
        volts = self.volts.get(channel, 0.0)
        return round(volts * 1e6 / _ADC_STEP) * _ADC_STEP if abs(volts) < _FULL_SCALE else None

    def drive(self, pump: int, signal: str, speed: int) -> None:
        self.speeds[pump] = float(speed > 0) if signal == "switch" else speed / _FULL_SPEED

    def stop(self, pump: int) -> None:
        self.speeds[pump] = 0.0

    @staticmethod
    def _milliseconds() -> int:
        return time.monotonic_ns() // 1_000_000


class VirtualBoard:
    """A board that is plugged in at `link` until it is closed."""

    def __init__(self, link: Path) -> None:
        if link.exists():
            raise InputError(
                f"{link} exists already. Choose another --link, or remove it if no rig is running."
            )
        link.unlink(missing_ok=True)  # a link to nothing, left by a rig that was killed
        self.pins = VirtualPins()
        self._board = runpy.run_path(str(firmware_folder() / "protocol.py"))["Board"](self.pins)
        with contextlib.ExitStack() as stack:
            self._near, far = os.openpty()
            stack.callback(os.close, self._near)
            stack.callback(os.close, far)  # held open, so that the host may come and go
            tty.setraw(far)
            os.set_blocking(self._near, False)
            try:
                link.symlink_to(os.ttyname(far))
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(link)) from None
            stack.callback(link.unlink, missing_ok=True)
            self._resources = stack.pop_all()

    def serve(self, until: float) -> None:
        """Act as the board until the monotonic clock reaches `until`."""
        while True:
            wait = min(until - time.monotonic(), 0.002 if any(self.pins.speeds) else 0.05)
            ready = select.select([self._near], [], [], max(wait, 0.0))[0]
            self._board.tick()
            if ready:
                replies = b"".join(map(self._board.receive, os.read(self._near, 4096)))
                with contextlib.suppress(BlockingIOError):  # nobody reads: drop it, as USB does
                    os.write(self._near, replies)
            if wait <= 0:
                return

    def close(self) -> None:
        self._resources.close()
