"""The ADS1115 converter (Texas Instruments, data sheet SBAS563)."""

import time

from phlock_edge.drivers.device import ChannelError, Device, DeviceError
from phlock_edge.drivers.wires import I2c

_CONVERSION, _CONFIG = 0, 1
_IDLE = 0x8000  # written, it starts a conversion
# Against ground, +/-4.096 V, single shot, comparator off, and 16 a second to average out mains hum.
_SETTINGS = 0x4000 | 0x0200 | 0x0100 | 0x0003 | 0x0020
_CONVERSION_TIME = 1 / 16
_POLLS, _POLL_TIME = 10, 0.004
_VOLTS_PER_STEP = 4.096 / 32768


class Ads1115(Device):
    def __init__(self, bus: int, address: int) -> None:
        self._i2c = I2c(bus, address)

    def read(self, channel: int) -> float:
        """Volts."""
        config = _IDLE | _SETTINGS | channel << 12
        self._wait_until_idle()  # a start is ignored during a conversion that was left running
        self._i2c.write(bytes([_CONFIG]) + config.to_bytes(2, "big"))
        time.sleep(_CONVERSION_TIME)
        self._wait_until_idle()
        code = int.from_bytes(self._register(_CONVERSION), "big", signed=True)
        # The chip has no checksum and no identity, and after a reset it reads zero.
        if int.from_bytes(self._register(_CONFIG), "big") != config:
            raise DeviceError("it lost its settings. Check its power, and that it is an ADS1115.")
        if code in (-32768, 32767):
            raise ChannelError(f"input {channel} is at the end of its range. Check its source.")
        return code * _VOLTS_PER_STEP

    def close(self) -> None:
        self._i2c.close()

    def _wait_until_idle(self) -> None:
        for _ in range(_POLLS):
            if int.from_bytes(self._register(_CONFIG), "big") & _IDLE:
                return
            time.sleep(_POLL_TIME)
        raise DeviceError("a conversion did not end. Check its power, and that it is an ADS1115.")

    def _register(self, pointer: int) -> bytes:
        self._i2c.write(bytes([pointer]))
        return self._i2c.read(2)
