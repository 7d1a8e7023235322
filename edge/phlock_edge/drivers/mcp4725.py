"""The MCP4725 converter (Microchip, data sheet DS22039D), with a GPIO enable line."""

import contextlib
import time

from phlock_edge.drivers.device import Device, DeviceError
from phlock_edge.drivers.settings import DacPump
from phlock_edge.drivers.wires import GpioLine, I2c

_TOP_CODE = 4095
_STORE_ZERO = b"\x60\x00\x00"
_READY = 0x80
_POLLS, _POLL_TIME = 20, 0.01  # an EEPROM write takes up to 50 ms


class Mcp4725(Device):
    def __init__(self, settings: DacPump) -> None:
        with contextlib.ExitStack() as stack:
            self._enable = None
            if settings.enable_pin is not None:  # first, so that it cuts off whatever the bus does
                self._enable = GpioLine(settings.chip, settings.enable_pin, output=True)
                stack.callback(self._enable.close)
            self._i2c = I2c(settings.bus, settings.address)
            stack.callback(self._i2c.close)
            self._store_zero()
            self.run(0, 0.0, 0.0)
            self._resources = stack.pop_all()

    def run(self, channel: int, speed: float, seconds: float) -> None:
        code = min(max(round(speed * _TOP_CODE), 0), _TOP_CODE)
        if self._enable and not code:
            self._enable.set(False)
        self._i2c.write(code.to_bytes(2, "big"))  # a fast write, which spares the EEPROM
        status, high, low, *_ = self._i2c.read(5)
        if status & 0x06 or high << 4 | low >> 4 != code:
            raise DeviceError("it does not hold the value written. Check its wiring and address.")
        if self._enable and code:
            self._enable.set(True)

    def close(self) -> None:
        self._resources.close()

    def _store_zero(self) -> None:
        """A new chip powers up at half scale. Its EEPROM wears, so write only if need be."""
        if self._stored():
            self._i2c.write(_STORE_ZERO)
            if self._stored():
                raise DeviceError("it will not store zero as its power-on value. Replace it.")

    def _stored(self) -> int:
        for _ in range(_POLLS):
            status, _, _, high, low = self._i2c.read(5)
            if status & _READY:
                return (high & 0x0F) << 8 | low
            time.sleep(_POLL_TIME)
        raise DeviceError("it stays busy. Check its power, and that it is an MCP4725.")
