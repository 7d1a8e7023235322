"""A Pico's `machine` module, for MicroPython's unix port.

The test describes the surroundings in world.json, and each change of an output is appended to
events.jsonl with the firmware's own time. Both are in the working directory.
"""

import json
import sys
import time as host_time

from i2c_chips import Ads1115, Mcp4725

_PERIOD = 1 << 30
_started = host_time.ticks_ms()
_outputs = {}


def _milliseconds():
    return host_time.ticks_diff(host_time.ticks_ms(), _started)


def _world():
    with open("world.json") as file:  # noqa: PTH123
        return json.load(file)


def _record(name, value):
    if _outputs.get(name) != value:
        _outputs[name] = value
        with open("events.jsonl", "a") as file:  # noqa: PTH123
            file.write(json.dumps([_milliseconds(), name, value]) + "\n")


class _Time:
    """Ticks that wrap at 2^30 as a Pico's do.

    With `wrap_into_pulse`, they stand still that far before the wrap until a pump starts.
    """

    sleep_ms = staticmethod(host_time.sleep_ms)
    before_wrap = _world().get("wrap_into_pulse", 0)
    running_since = None if before_wrap else 0

    def ticks_ms(self):
        if self.running_since is None and _outputs.get("GP10"):
            self.running_since = _milliseconds()
        run = 0 if self.running_since is None else _milliseconds() - self.running_since
        return (run - self.before_wrap) % _PERIOD

    def ticks_diff(self, end, start):
        if end < start:
            _record("wrapped", 1)
        return (end - start + _PERIOD // 2) % _PERIOD - _PERIOD // 2


time = sys.modules["time"] = _Time()


class Pin:
    IN, OUT, PULL_UP = 0, 1, 1

    def __init__(self, number, mode=-1, pull=-1, *, value=None):
        self.number = number
        if value is not None:
            self.value(value)

    def value(self, level=None):
        if level is None:
            return int(self.number not in _world().get("grounded", ()))
        return _record(f"GP{self.number}", level)


class PWM:
    def __init__(self, pin, *, freq, duty_u16):
        self.name = f"PWM{pin.number}"
        self.duty_u16(duty_u16)

    def duty_u16(self, duty):
        _record(self.name, duty)


class ADC:
    def __init__(self, pin):
        self.channel = pin.number - 26

    def read_u16(self):
        if _world().get("crash"):
            raise MemoryError
        code = min(int(_world()["pico_volts"][self.channel] / 3.3 * 4096), 4095)
        return code << 4 | code >> 8


class I2C:
    def __init__(self, bus, *, sda, scl, freq):
        def clock():
            return _milliseconds() / 1000

        self.chips = {0x48: Ads1115(clock), 0x62: Mcp4725(clock)}
        self._report()

    def writeto(self, address, data):
        self._chip(address).write(data)
        self._report()

    def readfrom(self, address, count):
        return self._chip(address).read(count)

    def _chip(self, address):
        world = _world()
        if address not in self.chips or address in world.get("unplugged", ()):
            raise OSError(5)
        for setting, value in world.get("adc", {}).items():
            setattr(self.chips[0x48], setting, value)
        return self.chips[address]

    def _report(self):
        _record("DAC", self.chips[0x62].code)
        _record("EEPROM", self.chips[0x62].stored)


class WDT:
    def __init__(self, *, timeout):
        if timeout > 8388:
            raise ValueError("timeout too long")
        self.feeds = 0
        _record("watchdog", timeout)

    def feed(self):
        self.feeds += 1
        _record("fed", self.feeds // 200)


def reset():
    _record("reset", 1)
    sys.exit()
