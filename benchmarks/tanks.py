"""Commission random tanks blind, then run each controller on the true tank.

Usage: python -m benchmarks.tanks [COUNT]
"""

import math
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from benchmarks.figures import Figure
from phlock.commission import VirtualDevice, commission
from phlock.design.choose import ControllerKind
from phlock.plants import Tank, Wired, random_tank
from phlock.plants.random_tanks import Pumps
from phlock_edge import Controller, Tuning
from phlock_edge.config import Config
from phlock_edge.errors import PhlockError

LEG = 10  # residence times
# The setpoint as a share of the way to the top (or bottom) of the range, and the influent's flow.
LEGS = ((0, 1), (0.5, 1), (0.9, 1), (-0.5, 1), (-0.9, 1), (0, 1), (0, 0.9), (0, 1.1), (0, 1))
UNSETTLED = 0.1  # pH; the root mean square error, in the last third of a leg, of a bad loop


class Result(NamedTuple):
    time_used: float  # share of commission.max_duration
    trip_margin: float  # the true pH's closest approach to a trip limit
    uncovered: float  # how far the true pH stayed short of an end of the range
    error: float  # mean absolute error of the true pH under control
    unsettled: float  # the worst leg's remaining error
    travel: float  # the pump's mean move in a sample, as a share of its range
    cpu_seconds: float


class WatchedTank:
    """Remembers the extremes of the true pH, which the probe never shows."""

    def __init__(self, tank: Tank) -> None:
        self.tank = tank
        self.lowest = self.highest = tank.ph
        self.steps = 0

    def step(self, output: float) -> float:
        reading = self.tank.step(output)
        self.lowest, self.highest = min(self.lowest, self.tank.ph), max(self.highest, self.tank.ph)
        self.steps += 1
        return reading

    def margin(self, limits: tuple[float, float]) -> float:
        """The closest approach to either limit; negative once one is crossed."""
        return min(self.lowest - limits[0], limits[1] - self.highest)

    def shortfall(self, limits: tuple[float, float]) -> float:
        """How far short of a limit it stayed; negative once both are passed."""
        return max(self.lowest - limits[0], limits[1] - self.highest)


def try_tank(seed: int, controller: ControllerKind = "auto", pumps: Pumps = "variable") -> Result:
    preset = random_tank(seed, pumps)
    config, tank = preset.config, preset.make(seed)
    assert isinstance(tank, Tank)
    watched, began = WatchedTank(tank), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        tuning = commission(VirtualDevice(config, watched), folder, controller=controller).tuning
    spent = time.process_time() - began
    return Result(
        watched.steps * config.sample_time / config.commission.max_duration,
        watched.margin(config.measurement.trip),
        watched.shortfall(config.measurement.range),
        *control(tank, tuning, config),
        spent,
    )


def control(tank: Tank, tuning: Tuning, config: Config) -> tuple[float, float, float]:
    """The mean error, the worst leg's remaining error, and the pump's travel."""
    (low, high), middle = config.measurement.range, config.measurement.setpoint
    samples = round(LEG * tank.spec.volume / tank.spec.flow / config.sample_time)
    output = tank.output_for(middle)
    tank.settle(output)
    controller, reading = Controller(tuning), tank.ph
    controller.reset(reading, output)
    wired = Wired(tank, config)
    errors, remaining, moved = [], 0.0, 0.0
    for place, tank.load in LEGS:
        setpoint = middle + place * (high - middle if place > 0 else middle - low)
        for _ in range(samples):
            previous, output = output, controller.step(reading, setpoint)
            reading = wired.read(output).value
            errors.append(abs(tank.ph - setpoint))
            moved += abs(output - previous)
        tail = errors[-samples // 3 :]
        remaining = max(remaining, math.hypot(*tail) / math.sqrt(len(tail)))
    span = config.output.range[1] - config.output.range[0]
    return statistics.fmean(errors), remaining, moved / len(errors) / span


def spread(values: Sequence[float], style: str) -> str:
    low, *_, high = statistics.quantiles(values, n=20, method="inclusive")
    points = (min(values), low, statistics.median(values), high, max(values))
    return " / ".join(format(point, style) for point in points)


def summary(
    results: Sequence[object],
    count: int,
    faults: dict[str, int],
    spreads: Sequence[tuple[str, str, str]],
) -> Iterator[Figure]:
    """How many of `count` trials had each fault, then each (title, field, format) of `spreads`."""
    for work, number in faults.items():
        yield Figure(work, f"{number} of {count}", goal="none", met=number == 0)
    for work, field, style in spreads:
        values = [getattr(result, field) for result in results]
        yield Figure(f"{work} (least / 5 % / median / 95 % / most)", spread(values, style))


def run(count: int = 200) -> Iterator[Figure]:
    """Spreads are the least, 5th percentile, median, 95th percentile and greatest."""
    results = []
    for seed in range(count):
        try:
            results.append(try_tank(seed))
        except PhlockError as error:
            print(f"Tank {seed}: {error}", file=sys.stderr)
    faults = {
        "Random tanks not commissioned": count - len(results),
        "Experiments that crossed a trip limit": sum(r.trip_margin < 0 for r in results),
        "Experiments that left part of the range out": sum(r.uncovered > 0 for r in results),
        "Loops that did not settle": sum(r.unsettled > UNSETTLED for r in results),
    }
    spreads = (
        ("Share of the time allowed", "time_used", ".0%"),
        ("Closest approach to a trip limit, pH", "trip_margin", ".2f"),
        ("Mean error under control, pH", "error", ".3f"),
        ("Pump travel a sample", "travel", ".2%"),
        ("Computing, s", "cpu_seconds", ".1f"),
    )
    yield from summary(results, count, faults, spreads)


if __name__ == "__main__":
    for figure in run(*map(int, sys.argv[1:2])):
        print(f"{figure.work}: {figure.ours}")
