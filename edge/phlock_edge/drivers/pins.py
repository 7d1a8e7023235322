"""Devices on the Pi's own pins: a relay, a contact and a 1-Wire thermometer."""

import re
from pathlib import Path

from phlock_edge.drivers.device import ChannelError, Device
from phlock_edge.drivers.settings import GpioContact, GpioPump
from phlock_edge.drivers.wires import GpioLine

_ONE_WIRE = re.compile(rb"crc=\w\w YES\n.* t=(-?\d{1,6})\n?\Z")
_POWER_ON_VALUE = 85000


class GpioRelay(Device):
    def __init__(self, settings: GpioPump) -> None:
        self._line = GpioLine(
            settings.chip, settings.pin, output=True, active_low=settings.active_low
        )

    def run(self, channel: int, speed: float, seconds: float) -> None:
        self._line.set(speed > 0)

    def close(self) -> None:
        self._line.close()


class GpioInput(Device):
    def __init__(self, settings: GpioContact) -> None:
        self._line = GpioLine(settings.chip, settings.pin, output=False)

    def read(self, channel: int) -> float:
        """1 for an open contact."""
        return self._line.get()

    def close(self) -> None:
        self._line.close()


class Ds18b20(Device):
    """Read through the kernel's w1_therm driver."""

    least_period = 1.5

    def __init__(self, path: str) -> None:
        self._path = Path(path)

    def read(self, channel: int) -> float:
        """Degrees Celsius."""
        with self._path.open("rb") as file:
            text = file.read(256)
        found = _ONE_WIRE.search(text)
        # A data line held low gives all zeros, whose checksum is right.
        if not found or text.startswith(b"00 " * 9) or int(found[1]) == _POWER_ON_VALUE:
            raise ChannelError("no sound reading. Check its wiring and pull-up resistor.")
        return int(found[1]) / 1000
