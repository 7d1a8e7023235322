"""What has been heard from each device, and how far it can be trusted."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import msgspec

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.link.connection import Message
from phlock_edge.link.messages import HEARTBEAT, Limits, Telemetry, decode
from phlock_edge.link.topics import DEVICE_NAME, ONLINE, Channel

_STALE_AFTER = 2.5 * HEARTBEAT


class DeviceState(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    online: bool  # the broker holds a connection to it, and this client to the broker
    live: bool  # `status` is current; otherwise it is only the last that is known
    age: float | None  # seconds since that tick; None for a status that the broker had kept
    status: Telemetry | None
    config: Config | None


@dataclass
class _Heard:
    online: bool = False
    status: Telemetry | None = None
    arrived: float | None = None
    config: Config | None = None
    change: int = 0

    @property
    def recent(self) -> bool:
        return self.arrived is not None and time.monotonic() - self.arrived < _STALE_AFTER

    def mark(self) -> tuple[int, bool]:
        """Differs whenever there is something new to tell."""
        return self.change, self.recent


class Fleet:
    def __init__(self) -> None:
        self._heard: dict[str, _Heard] = {}
        self._changes = 0
        self._changed = threading.Condition()

    def receive(self, message: Message) -> None:
        *_, name, channel = message.topic.split("/")
        if not DEVICE_NAME.fullmatch(name):
            return
        if not message.payload:  # somebody has cleared a retired device from the broker
            with self._changed:
                self._heard.pop(name, None)
            return
        with contextlib.suppress(InputError), self._updating(name) as heard:
            if channel == Channel.AVAILABILITY:
                heard.online = message.payload == ONLINE
            elif channel == Channel.LIMITS:
                heard.config = None
                heard.config = decode(message.payload, Limits[Config]).config
            elif message.retained:
                heard.status, heard.arrived = decode(message.payload, Telemetry), None
            else:
                self.note_status(name, decode(message.payload, Telemetry))

    def note_status(self, name: str, status: Telemetry) -> None:
        """A status that the device has only just sent."""
        with self._updating(name) as heard:
            heard.status, heard.arrived = status, time.monotonic()

    def note_broker_lost(self) -> None:
        with self._changed:
            for name in [name for name, heard in self._heard.items() if heard.online]:
                with self._updating(name) as heard:
                    heard.online = False

    def heard_since(self, name: str, moment: float) -> tuple[Telemetry, float] | None:
        with self._changed:
            heard = self._heard.get(name, _Heard())
            if heard.online and heard.status and heard.arrived and heard.arrived > moment:
                return heard.status, heard.arrived
        return None

    def state(self, name: str) -> DeviceState | None:
        with self._changed:
            return _judge(name, self._heard[name]) if name in self._heard else None

    def states(self) -> list[DeviceState]:
        with self._changed:
            return [_judge(name, heard) for name, heard in sorted(self._heard.items())]

    def watch(self, timeout: float | None, only: str | None = None) -> Iterator[DeviceState]:
        seen: dict[str, tuple[int, bool]] = {}
        quiet_since = time.monotonic()
        while True:
            with self._changed:
                names = self._heard if only is None else self._heard.keys() & {only}
                marks = {name: self._heard[name].mark() for name in names}
                news = [name for name, mark in marks.items() if mark != seen.get(name)]
                states = [_judge(name, self._heard[name]) for name in news]
                seen = marks
                if not states:
                    left = (
                        quiet_since + (math.inf if timeout is None else timeout) - time.monotonic()
                    )
                    if left <= 0:
                        return
                    self._changed.wait(min(left, 1.0))  # time alone can make a status stale
                    continue
            yield from states
            quiet_since = time.monotonic()

    @contextlib.contextmanager
    def _updating(self, name: str) -> Iterator[_Heard]:
        with self._changed:
            heard = self._heard.setdefault(name, _Heard())
            self._changes += 1
            heard.change = self._changes
            self._changed.notify_all()
            yield heard


def _judge(name: str, heard: _Heard) -> DeviceState:
    age, live = None, False
    if heard.status is not None and heard.arrived is not None:
        age = heard.status.age + time.monotonic() - heard.arrived
        live = heard.online and heard.recent and not heard.status.stalled
    return DeviceState(
        name=name, online=heard.online, live=live, age=age, status=heard.status, config=heard.config
    )
