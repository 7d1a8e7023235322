"""A Raspberry Pi's I2C bus and GPIO chip, put in the kernel's place beneath smbus2 and gpiod."""

import ctypes
import errno

import gpiod
import smbus2
from gpiod.line import Bias, Direction, Value

_READ_FLAG = 1


class Pi:
    def __init__(self, monkeypatch):
        self.chips = {}  # by address, on bus 1
        self.levels = {}  # of outputs; a released pin keeps its level, which is the worst case
        self.grounded = set()
        self.claimed = set()
        monkeypatch.setattr(smbus2, "SMBus", lambda bus: _Bus(self, bus))
        monkeypatch.setattr(gpiod, "request_lines", lambda _, config, consumer: _Line(self, config))


class _Bus:
    def __init__(self, pi, bus):
        if bus != 1:
            raise OSError(errno.ENOENT, "No such file or directory")
        self._pi = pi

    def i2c_rdwr(self, message):
        chip = self._pi.chips.get(message.addr)
        if chip is None:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        if message.flags & _READ_FLAG:
            ctypes.memmove(
                message.buf, chip.read(message.len).ljust(message.len, b"\0"), message.len
            )
        else:
            chip.write(bytes(message))

    def close(self):
        pass


class _Line:
    def __init__(self, pi, config):
        ((self._pin, self._settings),) = config.items()
        if self._pin in pi.claimed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self._pi = pi
        pi.claimed.add(self._pin)
        if self._settings.direction is Direction.OUTPUT:
            self.set_value(self._pin, self._settings.output_value)

    def set_value(self, pin, value):
        self._pi.levels[pin] = (value is Value.ACTIVE) != self._settings.active_low

    def get_value(self, pin):
        high = pin not in self._pi.grounded and self._settings.bias is Bias.PULL_UP
        return Value(int(high != self._settings.active_low))

    def release(self):
        self._pi.claimed.remove(self._pin)
