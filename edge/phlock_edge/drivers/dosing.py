"""From the controller's output to what each pump does in a sample. No I/O happens here."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from phlock_edge.calibration.tables import interpolate
from phlock_edge.config import Config
from phlock_edge.drivers.proportioner import Proportioner
from phlock_edge.drivers.settings import AnyPump, IoSettings
from phlock_edge.drivers.split import Split
from phlock_edge.errors import InputError

FlowPoints = Sequence[tuple[float, float]]  # (speed, ml/min), rising in both


class Dose(NamedTuple):
    speed: float = 0.0  # 0 to 1
    seconds: float = 0.0  # from the start of the sample; infinite to run on into the next
    output: float = 0.0  # what it amounts to while it runs, signed


class PumpPlanner:
    """One pump: steady where it can run slowly enough, and in pulses below that."""

    def __init__(self, pump: AnyPump, range_end: float, sample_time: float) -> None:
        self._pump = pump
        self._sample_time = sample_time
        self._sign = math.copysign(1.0, range_end)
        self._full_flow = pump.full_flow or abs(range_end) / pump.strength
        self._pulses = Proportioner(sample_time, pump.min_on, pump.min_off)
        self.calibrate(())

    def calibrate(self, measured: FlowPoints) -> None:
        points = [(speed, rate / self._pump.ml_per_minute) for speed, rate in measured]
        points = [(0.0, 0.0), *(points or [(1.0, self._full_flow)])]
        self._outputs = [(speed, flow * self._pump.strength) for speed, flow in points]
        self._speeds = [(output, speed) for speed, output in self._outputs]

    @property
    def capacity(self) -> float:
        """The output at full speed, signed."""
        return self._sign * self._outputs[-1][1]

    def step(self, output: float) -> Dose:
        wanted = self._sign * output
        speed = max(interpolate(self._speeds, wanted), self._pump.least_speed)
        gives = interpolate(self._outputs, speed)
        duty = wanted / gives if gives > 0 else 0.0
        if self._pump.least_speed:
            seconds = self._pulses.step(duty)
        else:
            seconds = self._sample_time if duty > 0 else 0.0
        if not seconds:
            return Dose()
        return Dose(speed, seconds if seconds < self._sample_time else math.inf, self._sign * gives)


class Dosing:
    """All the pumps of a tank."""

    def __init__(self, config: Config) -> None:
        io = io_settings(config)
        self._range = low, high = config.output.range
        self._sample_time = config.sample_time
        self._split = None
        if io.acid:
            self._split = _split(io, config)
        elif low < 0:
            raise InputError(
                "output.range goes below zero, and one pump cannot dose less than nothing. "
                "Start the range at zero, or give both [io.acid] and [io.base]."
            )
        self.pumps = {
            name: PumpPlanner(pump, low if name == "acid" else high, config.sample_time)
            for name, pump in io.pumps.items()
        }

    def calibrate(self, measured: Mapping[str, FlowPoints]) -> None:
        for name, pump in self.pumps.items():
            pump.calibrate(measured.get(name, ()))

    def step(self, output: float) -> dict[str, Dose]:
        """What each pump does in the coming sample. An output that is not finite stops them."""
        low, high = self._range
        output = min(max(output, min(low, 0.0)), high) if math.isfinite(output) else 0.0
        if self._split:
            output = self._split.step(output)
        return {name: pump.step(output) for name, pump in self.pumps.items()}

    def deliver(self, output: float) -> float:
        """Step, and give the mean output over the sample: the input of a simulated tank."""
        doses = self.step(output).values()
        return sum(dose.output * min(dose.seconds / self._sample_time, 1.0) for dose in doses)


def io_settings(config: Config) -> IoSettings:
    if config.io is None:
        raise InputError(
            'The configuration has no [io] table. Add one with driver = "board" and the port of '
            "the I/O board, or of `phlock rig`."
        )
    return config.io


def dead_band(config: Config) -> float:
    """The largest output that doses nothing."""
    if config.io is None or config.io.acid is None:
        return 0.0
    low, high = config.output.range
    return 0.01 * min(-low, high) if config.io.dead_band is None else config.io.dead_band


def _split(io: IoSettings, config: Config) -> Split:
    (low, high), sample_time = config.output.range, config.sample_time
    if not 0 <= dead_band(config) < min(-low, high):
        raise InputError(
            "With acid and base, output.range must reach below zero (acid) and above it (base), "
            "each by more than io.dead_band. Correct the range or the dead band."
        )
    changeover = 5 * sample_time if io.changeover is None else io.changeover
    return Split(sample_time, dead_band(config), changeover)
