"""Batch tanks: a reservoir beside dose-and-wait thresholds, and random ones commissioned blind.

Usage: python -m benchmarks.reservoirs [COUNT]
"""

import math
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple, get_args

from benchmarks.figures import Figure
from benchmarks.tanks import WatchedTank, summary
from phlock.commission import VirtualDevice, commission
from phlock.plants import PRESETS, Tank, random_reservoir
from phlock.plants.random_tanks import Pumps
from phlock.plants.reservoirs import bicarbonate
from phlock_edge import Controller, Tuning
from phlock_edge.commands import SetMode
from phlock_edge.config import Config
from phlock_edge.errors import PhlockError
from phlock_edge.records import Mode

NEAR = 0.1  # pH
HOUR = 3600.0
BUFFERS = (1.0, 0.7, 1.3)  # of what the reservoir was commissioned with
RESERVOIR = PRESETS["reservoir"]
WATCHED = 60  # latencies, and at least two hours

Step = Callable[[float, float], float]


class Approach(NamedTuple):
    arrival: float  # seconds until the true pH is near the setpoint; infinite if it never is
    overshoot: float

    @property
    def good(self) -> bool:
        return self.arrival < HOUR and self.overshoot <= NEAR

    def __str__(self) -> str:
        took = f"{self.arrival / 60:.0f} min" if self.arrival < math.inf else "over 3 h"
        return f"{took}, {self.overshoot:.2f} pH past"


class Result(NamedTuple):
    spent: float  # how far commissioning went past the setpoint
    room: float  # and how far it stayed inside the range's end on that side
    arrival: float  # in latencies
    overshoot: float
    offset: float  # the mean error in the last quarter
    alarms: tuple[str, ...]


class DoseAndWait:
    """What hobby controllers do: above a threshold, run the pump for a fixed time, then wait."""

    def __init__(self, config: Config, dose: float, wait: float) -> None:
        self._config, self._dose, self._wait = config, dose, wait
        self._since = math.inf

    def step(self, measurement: float, setpoint: float) -> float:
        self._since += self._config.sample_time
        if self._since >= self._dose + self._wait and measurement > setpoint + NEAR / 2:
            self._since = 0.0
        return self._config.output.range[1] if self._since < self._dose else 0.0


def tuned(config: Config, tank: Tank | WatchedTank) -> Tuning:
    with tempfile.TemporaryDirectory() as folder:
        return commission(VirtualDevice(config, tank), folder).tuning


def judged(ph: list[float], config: Config) -> Approach:
    errors = [value - config.measurement.setpoint for value in ph]
    arrival = next((k for k, error in enumerate(errors) if abs(error) <= NEAR), math.inf)
    past = max(-math.copysign(1, errors[0]) * error for error in errors)
    return Approach(arrival * config.sample_time, max(past, 0.0))


def approach(step: Step, buffer: float) -> Approach:
    """From pH 7.5, on a fresh reservoir with that multiple of the usual buffer."""
    config = RESERVOIR.config
    tank = Tank(bicarbonate(2e-3 * buffer), config.sample_time, 0.0, seed=1)
    output, ph = 0.0, []
    for _ in range(round(3 * HOUR / config.sample_time)):
        output = step(tank.step(output), config.measurement.setpoint)
        ph.append(tank.ph)
    return judged(ph, config)


def try_reservoir(seed: int, pumps: Pumps = "variable") -> Result:
    """Commission one fill of the tank, then let the loop take a second to the setpoint."""
    preset = random_reservoir(seed, pumps)
    config, first, tank = preset.config, preset.make(seed), preset.make(seed + 1)
    assert isinstance(first, Tank)
    assert isinstance(tank, Tank)
    setpoint, (low, high) = config.measurement.setpoint, config.measurement.range
    watched = WatchedTank(first)
    device = VirtualDevice(config, tank, tuned(config, watched))
    rising = tank.ph < setpoint
    spent = watched.highest - setpoint if rising else setpoint - watched.lowest
    room = high - watched.highest if rising else watched.lowest - low

    latency = tank.spec.delay + tank.spec.mixing + tank.spec.lag
    device.execute(SetMode(Mode.AUTOMATIC))
    ph = []
    for _ in range(round(max(WATCHED * latency, 2 * HOUR) / config.sample_time)):
        device.run(config.sample_time)
        ph.append(tank.ph)
    arrival, overshoot = judged(ph, config)
    offset = abs(statistics.fmean(ph[-len(ph) // 4 :]) - setpoint)
    alarms = tuple(alarm.code for alarm in device.status().alarms)
    return Result(spent, room, arrival / latency, overshoot, offset, alarms)


def beside_thresholds() -> Iterator[Figure]:
    config = RESERVOIR.config
    tank = RESERVOIR.make(0)
    assert isinstance(tank, Tank)
    tuning = tuned(config, tank)

    def thresholds(dose: float, wait: float) -> list[Approach]:
        return [approach(DoseAndWait(config, dose, wait).step, buffer) for buffer in BUFFERS]

    def worst(setting: tuple[int, int]) -> tuple[bool, float]:
        runs = thresholds(*setting)
        return any(run.overshoot > NEAR for run in runs), max(run.arrival for run in runs)

    best = min(product((5, 10, 15, 20, 30), (30, 60, 120, 180)), key=worst)
    ours = [approach(Controller(tuning).step, buffer) for buffer in BUFFERS]
    for name, (dose, wait) in {"timid": (5, 300), "bold": (30, 60), "hindsight": best}.items():
        for buffer, own, peer in zip(BUFFERS, ours, thresholds(dose, wait), strict=True):
            yield Figure(
                f"Reservoir from pH 7.5 to 6.0, with {buffer:.0%} of its buffer",
                str(own),
                f"{peer} ({name}: {dose} ml, then {wait} s)",
                goal="under 60 min, at most 0.10 pH past",
                met=own.good,
            )


def run(count: int = 60) -> Iterator[Figure]:
    """Spreads are the least, 5th percentile, median, 95th percentile and greatest."""
    yield from beside_thresholds()
    results, kinds = [], get_args(Pumps)
    for seed in range(count):
        try:
            results.append(try_reservoir(seed, kinds[seed % len(kinds)]))
        except PhlockError as error:
            print(f"Reservoir {seed}: {error}", file=sys.stderr)
    faults = {
        "Random reservoirs not commissioned": count - len(results),
        "Titrations that left the range": sum(r.room < 0 for r in results),
        "Approaches that passed the setpoint by 0.1": sum(r.overshoot > NEAR for r in results),
        "Loops that ended with an alarm": sum(bool(r.alarms) for r in results),
    }
    spreads = (
        ("Latencies to come within 0.1 pH", "arrival", ".0f"),
        ("Overshoot, pH", "overshoot", ".3f"),
        ("Final offset, pH", "offset", ".3f"),
    )
    yield from summary(results, count, faults, spreads)


if __name__ == "__main__":
    for figure in run(*map(int, sys.argv[1:2])):
        print(f"{figure.work}: {figure.ours}", f"against {figure.peer}" * bool(figure.peer))
