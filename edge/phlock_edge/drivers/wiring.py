"""Match each part of `[io]` with its device, sharing a device among the parts on it."""

import time
from collections.abc import Callable, Iterable
from functools import partial

from phlock_edge.drivers import settings as io
from phlock_edge.drivers.ads1115 import Ads1115
from phlock_edge.drivers.board import CONTACT, Board
from phlock_edge.drivers.device import Device
from phlock_edge.drivers.ezo import EzoPh, EzoPmp
from phlock_edge.drivers.mcp4725 import Mcp4725
from phlock_edge.drivers.pins import Ds18b20, GpioInput, GpioRelay
from phlock_edge.drivers.worker import Channel, Outlet, Worker


class Wiring:
    """The running devices of the parts in `names`, with a channel for each part.

    Making one waits until each device has answered or failed.
    """

    def __init__(self, settings: io.IoSettings, names: Iterable[str], period: float) -> None:
        self._settings = settings
        self._workers: dict[str, Worker] = {}
        self.inputs: dict[str, Channel] = {}
        self.outlets: dict[str, Outlet] = {}
        for name in names:
            part = settings.parts[name]
            device, connect = self._device(part)
            if device not in self._workers:
                self._workers[device] = Worker(device, connect, period)
            number = CONTACT if isinstance(part, io.BoardContact) else getattr(part, "channel", 0)
            if isinstance(part, io.Pump):
                self.outlets[name] = self._workers[device].outlet(number)
            else:
                self.inputs[name] = self._workers[device].input(number)
        started = time.monotonic()
        for worker in self._workers.values():
            worker.start()
        for channel in (*self.inputs.values(), *self.outlets.values()):
            channel.wait_for_report(started)

    def close(self) -> None:
        for worker in self._workers.values():
            worker.stop()
        for worker in self._workers.values():
            worker.join()

    def _device(self, part: io.Part) -> tuple[str, Callable[[], Device]]:
        match part:
            case io.AdcSensor() | io.AdcTransmitter():
                where = io.i2c_name(part.bus, part.address)
                return f"ADS1115 on {where}", partial(Ads1115, part.bus, part.address)
            case io.DacPump():
                return f"MCP4725 on {io.i2c_name(part.bus, part.address)}", partial(Mcp4725, part)
            case io.EzoSensor():
                where = part.port or io.i2c_name(part.bus, part.address)
                return f"EZO-pH on {where}", partial(EzoPh, part)
            case io.EzoPump():
                where = part.port or io.i2c_name(part.bus, part.address)
                return f"EZO-PMP on {where}", partial(EzoPmp, part)
            case io.GpioPump():
                return f"Relay on pin {part.pin} of {part.chip}", partial(GpioRelay, part)
            case io.GpioContact():
                return f"Contact on pin {part.pin} of {part.chip}", partial(GpioInput, part)
            case io.OneWireThermometer():
                return f"DS18B20 at {part.path}", partial(Ds18b20, part.path)
        pumps = self._settings.pumps.values()
        signals = {int(p.channel): p.signal for p in pumps if isinstance(p, io.BoardPump)}
        port = str(self._settings.port)
        return f"I/O board on {port}", partial(Board, port, signals)
