"""The entry point of the Python client."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from phlock.client.device import Device
from phlock.client.fleet import DeviceState
from phlock.client.session import Session
from phlock.client.settings import find_settings
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.link.settings import MqttSettings
from phlock_edge.link.topics import DEVICE_NAME

T = TypeVar("T")

_MOST_AT_ONCE = 64


class Client:
    """A connection to a broker that mends itself. Use it in `with`, from any number of threads.

    `broker` is a URL, or None for the one in the environment or the user's file. `only` names the
    one device of interest, which spares hearing from a whole fleet. A device that is silent for
    `timeout` seconds is a PhlockError.
    """

    def __init__(
        self,
        broker: str | MqttSettings | None = None,
        *,
        only: str | None = None,
        timeout: float = 5.0,
    ) -> None:
        if not 0 < timeout <= 120:
            raise InputError("The timeout must be above 0 and at most 120 seconds.")
        self._only = None if only is None else _checked(only)
        self._timeout = timeout
        settings = broker if isinstance(broker, MqttSettings) else find_settings(broker)
        self._session = Session(settings, only)

    def __enter__(self) -> Self:
        self._session.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._session.connection.stop()

    @property
    def connected(self) -> bool:
        return self._session.connection.connected

    def device(self, name: str) -> Device:
        if self._only not in (None, name):
            raise InputError(f"This client hears only {self._only}. Make one without `only`.")
        return Device(self._session, _checked(name), self._timeout)

    def devices(self) -> list[DeviceState]:
        """Every device that the broker knows, by name. This asks nothing of the network."""
        return self._session.fleet.states()

    def watch(self, timeout: float | None = None) -> Iterator[DeviceState]:
        """Each device's state, then its changes, until nothing has changed for `timeout` seconds.

        Nothing is queued: a reader that falls behind gets only the newest state of each device.
        """
        return self._session.fleet.watch(timeout)

    def each(self, names: Iterable[str], work: Callable[[Device], T]) -> dict[str, T | PhlockError]:
        """Do `work` on many devices at once. A failure is that device's result, and no more."""

        def attempt(device: Device) -> T | PhlockError:
            try:
                return work(device)
            except PhlockError as error:
                return error

        devices = {name: self.device(name) for name in names}
        with ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
            return dict(zip(devices, pool.map(attempt, devices.values()), strict=True))


def _checked(name: str) -> str:
    if not DEVICE_NAME.fullmatch(name):
        raise InputError(
            f"{name[:80]!r} is not a device's name, which has up to 64 letters, digits, _ and -. "
            "`phlock devices` lists the names."
        )
    return name
