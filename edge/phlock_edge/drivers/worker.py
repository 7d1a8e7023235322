"""One thread for each device, so that a slow or missing one never delays a tick."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

from phlock_edge.drivers.device import ChannelError, Device, DeviceError
from phlock_edge.drivers.dosing import Dose

RENEWAL = 1.0  # seconds between repeats of a pump's command
REOPEN_DELAY = 0.5
STALE_AFTER = 3.0  # beyond the slowest device's reading and the pause before the next
_OVERDUE = 8.0


class Channel:
    """An input or output, as the tick sees it."""

    def __init__(self, number: int, device: str) -> None:
        self.number = number
        self.device = device
        self._state: tuple[float, str | None, float] = (math.nan, None, -math.inf)

    def report(self, value: float = math.nan, fault: str | None = None) -> None:
        self._state = (value, fault, time.monotonic())

    def wait_for_report(self, since: float) -> None:
        """Return once there is a report newer than `since`, or when one is long overdue."""
        while self._state[2] <= since and time.monotonic() < since + _OVERDUE:
            time.sleep(0.005)

    def latest(self) -> tuple[float, str | None]:
        """The value, or NaN and the reason that there is none."""
        value, fault, at = self._state
        if fault is None and time.monotonic() - at > STALE_AFTER:
            return math.nan, f"{self.device} has stopped answering. Check its wiring and power."
        return value, fault


class Outlet(Channel):
    """A pump's latest order, and a meter of the doses that its device confirmed."""

    def __init__(self, number: int, device: str, wake: threading.Event) -> None:
        super().__init__(number, device)
        self._wake = wake
        self._lock = threading.Lock()
        self._order: tuple[Dose, float] | None = None  # with its expiry, until it is taken up
        self._dose = Dose()
        self._end = 0.0
        self._may_run = False
        self._total = 0.0
        self._metered = (0.0, 0.0, 0.0)  # output, since, until
        self._last_mean = (0.0, time.monotonic())
        self.due = 0.0

    def order(self, dose: Dose, valid_for: float) -> None:
        with self._lock:
            self._order = (dose, time.monotonic() + valid_for)
        self._wake.set()

    def total(self) -> float:
        """Output x seconds so far."""
        with self._lock:
            return self._total_at(time.monotonic())

    def mean(self) -> float:
        """The mean output since the last call."""
        with self._lock:
            now = time.monotonic()
            total = self._total_at(now)
        (before, then), self._last_mean = self._last_mean, (total, now)
        return (total - before) / (now - then) if now > then else 0.0

    @property
    def stopped(self) -> bool:
        """Whether the device has confirmed that the pump stands still, with no start on its way."""
        with self._lock:
            starting = self._order is not None and self._order[0].speed > 0
            return not (starting or self._may_run) and self.latest()[1] is None

    def serve(self, device: Device) -> None:
        with self._lock:
            order, self._order = self._order, None
            self._may_run |= order is not None and order[0].speed > 0
        now = time.monotonic()
        if order:
            self._dose, expiry = order
            self._end = min(now + self._dose.seconds, expiry)
        elif now < self.due:
            return
        dose = self._dose if now < self._end else Dose()
        seconds = self._end - now if dose.speed else 0.0
        self.due = now + RENEWAL
        try:
            device.run(self.number, dose.speed, seconds)
        except ChannelError as error:
            self._meter(0.0, 0.0)
            self.report(fault=f"{self.device}: {error}")
            return
        self._meter(dose.output, seconds if device.times_itself else math.inf)
        self._may_run = dose.speed > 0
        self.report()
        if dose.speed and seconds <= RENEWAL:
            # A device's own timer began after `now`, and our stop must not get ahead of it.
            self.due = (time.monotonic() if device.times_itself else now) + seconds

    def lose(self) -> None:
        """The device is gone. Count its dose as running to the end, which errs toward caution."""
        self._meter(self._metered[0], max(self._end - time.monotonic(), 0.0))
        self.due = 0.0

    def _meter(self, output: float, seconds: float) -> None:
        with self._lock:
            now = time.monotonic()
            self._total = self._total_at(now)
            self._metered = (output, now, now + seconds)

    def _total_at(self, now: float) -> float:
        output, since, until = self._metered
        return self._total + output * (min(now, until) - since)


class Worker:
    """Opens a device, reads its inputs, carries out and ends its pumps' orders, and reopens it."""

    def __init__(self, name: str, connect: Callable[[], Device], period: float) -> None:
        self._name = name
        self._connect = connect
        self._period = period
        self._inputs: list[Channel] = []
        self._outlets: list[Outlet] = []
        self._wake = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def input(self, number: int) -> Channel:
        self._inputs.append(Channel(number, self._name))
        return self._inputs[-1]

    def outlet(self, number: int) -> Outlet:
        self._outlets.append(Outlet(number, self._name, self._wake))
        return self._outlets[-1]

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._closing.set()
        self._wake.set()

    def join(self) -> None:
        self._thread.join(STALE_AFTER)

    def _run(self) -> None:
        while not self._closing.is_set():
            device = None
            try:
                device = self._connect()
                self._serve(device)
            except Exception as error:  # even a bug must end in a fault, not in a dead thread
                for outlet in self._outlets:
                    outlet.lose()
                for channel in (*self._inputs, *self._outlets):
                    channel.report(fault=f"{self._name}: {_explain(error)}")
            if device:
                self._release(device)
            self._closing.wait(REOPEN_DELAY)

    def _serve(self, device: Device) -> None:
        next_reading = 0.0 if self._inputs else math.inf
        while True:
            self._wake.clear()
            if self._closing.is_set():
                return
            self._serve_outlets(device)
            if time.monotonic() >= next_reading:
                next_reading = time.monotonic() + max(self._period, device.least_period)
                for channel in self._inputs:
                    self._read(device, channel)
                    self._serve_outlets(device)
            due = min([next_reading, *(outlet.due for outlet in self._outlets)])
            self._wake.wait(max(due - time.monotonic(), 0.0))

    def _serve_outlets(self, device: Device) -> None:
        for outlet in self._outlets:
            outlet.serve(device)

    def _read(self, device: Device, channel: Channel) -> None:
        try:
            channel.report(device.read(channel.number))
        except ChannelError as error:
            channel.report(fault=f"{self._name}: {error}")

    def _release(self, device: Device) -> None:
        """Stop the pumps if the device still listens. If it does not, that is reported already."""
        for outlet in self._outlets:
            with contextlib.suppress(Exception):
                device.run(outlet.number, 0.0, 0.0)
        with contextlib.suppress(Exception):
            device.close()


def _explain(error: Exception) -> str:
    match error:
        case DeviceError() | ChannelError():
            return str(error)
        case PermissionError():
            return "permission denied. Add the user to the device's group: dialout, i2c or gpio."
        case BlockingIOError():
            return "another program has it open. Stop that program."
        case FileNotFoundError():
            return "no such device. Check that it is plugged in and enabled, and its name in [io]."
        case OSError():
            return f"{error.strerror or error}. Check its wiring and power."
    return f"the driver failed with {error!r}. Please report this."
