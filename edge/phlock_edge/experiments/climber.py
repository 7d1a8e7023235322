"""Move the pH of an unknown tank without outrunning what the probe has shown.

The tank's latency, its dead time plus the probe's lag, is how long a change of output takes to
show. Whatever is dosed in that time cannot be called back, and the curve ahead may be far steeper
than the curve behind. Chemistry bounds how much: the buffer capacity of any mixture of acids and
bases changes at most tenfold in one pH unit. At worst, then, 10^-pH falls in a straight line, and
a rise of r in the last latency is followed by a rise of -log10(2 - 10^r) in the next. That stays
within the room d to a trip limit as long as

    r < log10(2 - 10^-d),

which is never above 0.3. The climber paces itself at a fraction of this limit.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from phlock_edge.config import Config
from phlock_edge.experiments.interface import Dose
from phlock_edge.experiments.procedure import Steps
from phlock_edge.experiments.trace import Trace

PACE = 0.42  # the share of the speed limit that it aims for
BRAKE = 0.66  # the share at which it turns back
GROWTH = 0.3  # of the push in one latency, while the reading stands still
STILL = 0.02  # pH; a smaller change is no progress


class Rung(NamedTuple):
    """What is known at one pH."""

    level: float
    bias: float  # the output that holds it
    push: float  # the change of output that leaves it at a safe pace


class StuckError(Exception):
    """The pump is at the end of its range, and the reading has stopped short."""


class WrongWayError(Exception):
    """The reading keeps moving against the pump."""


class Climber:
    """A relay whose level, bias and amplitude follow the curve. `way` is +1 to raise the pH."""

    def __init__(
        self, config: Config, trace: Trace, direction: int, rung: Rung, latency: int
    ) -> None:
        self._config, self._trace, self._direction = config, trace, direction
        self._patience = 2 * latency
        self._latencies = deque([latency], maxlen=5)
        self.latency = latency  # samples
        self.rung = rung
        self._output = rung.bias
        self._dosed = 0.0  # the sum of all outputs
        trace.fit_window(latency)

    def speed_limit(self, way: int) -> float:
        """The greatest safe change of pH in one latency."""
        room = way * (self._config.measurement.trip[way > 0] - self._trace.value)
        return math.log10(2 - 10 ** -max(room, 0.05))

    def climb(self, way: int, level: float) -> Steps[float]:
        """Go on to `level`, or less far if the curve steepens. Returns the level reached."""
        trace = self._trace
        for demand in self._stroke(way, level, self.rung.push):
            yield demand
            if way * trace.rise(self.latency) > BRAKE * self.speed_limit(way):
                break
        return way * min(way * level, way * trace.value)

    def cycle(self, way: int, level: float) -> Steps[float]:
        """Turn back from `level` and come up to it again, which makes it the present rung.

        The tank ends as it began, so the mean output is the bias. Returns the relative error of
        the gain that the cycle shows: noise over the root of the summed squares of the swing.
        """
        trace = self._trace
        pace = PACE * min(self.speed_limit(1), self.speed_limit(-1))
        depth = max(pace / 2, 4 * trace.error)
        dosed, onward = self._dosed, self._output
        back = yield from self._record(-way, level - way * depth, self.rung.push)
        spread = abs(onward - self._output)
        forth = yield from self._record(way, level, abs(onward - self.rung.bias))
        readings = back + forth
        swing = max(readings) - min(readings)
        self._time_turn([way * reading for reading in back])
        self._time_turn([-way * reading for reading in forth])
        scale = min(max((depth + 1.5 * pace) / swing, 0.35), 1.6)
        self.rung = Rung(level, (self._dosed - dosed) / len(readings), scale * spread / 2)
        return trace.noise / (swing * math.sqrt(len(readings) / 8))

    def travel(self, rung: Rung) -> Steps[None]:
        """Go to a known rung in one step of the output, which on a monotone curve is safe."""
        trace, began = self._trace, len(self._trace)
        way = 1 if rung.level > trace.value else -1
        self.rung = rung
        while way * (rung.level - trace.value) > 0 and not self._stalled(way, began):
            yield self._dose(rung.bias + way * self._direction * rung.push)

    def rest(self, samples: int) -> Steps[None]:
        for _ in range(samples):
            yield self._dose(self.rung.bias)

    def _stroke(self, way: int, level: float, push: float) -> Steps[None]:
        """Push until the reading is past `level`: harder while it is slow, softer while fast."""
        trace, began = self._trace, len(self._trace)
        free = began  # when the pump was last short of its limit
        worst = trace.value
        while True:
            wanted = self.rung.bias + way * self._direction * push
            yield self._dose(wanted)
            if way * (trace.value - level) >= 0:
                return
            if self._output == wanted:
                free = len(trace)
            elif self._stalled(way, free):
                raise StuckError
            age = len(trace) - began
            if age <= 3 * self.latency:
                worst = way * min(way * worst, way * trace.value)
            elif way * (worst - trace.value) > self.speed_limit(-way) + 4 * trace.error:
                raise WrongWayError
            if age > 1.5 * self.latency:
                shortfall = 1 - way * trace.rise(self.latency) / (PACE * self.speed_limit(way))
                growth = GROWTH * min(max(shortfall, -1), 3) / self.latency
                if growth < 0 or self._output == wanted:
                    push *= math.exp(growth)

    def _record(self, way: int, level: float, push: float) -> Steps[list[float]]:
        readings = [self._trace.value]
        for demand in self._stroke(way, level, push):
            readings.append(self._trace.value)
            yield demand
        return readings[1:]

    def _time_turn(self, heights: list[float]) -> None:
        """Take the time from a switch until the reading had clearly left its peak as a latency."""
        brow = max(heights) - max(STILL, 2 * self._trace.error)
        self._latencies.append(1 + max(i for i, height in enumerate(heights) if height >= brow))
        self.latency = max(2, math.ceil(median(self._latencies)))
        self._trace.fit_window(self.latency)

    def _stalled(self, way: int, since: int) -> bool:
        """Whether the later half of the time since then has brought no progress."""
        trace = self._trace
        age = len(trace) - since
        if age < max(self._patience, 4 * self.latency):
            return False
        return way * (trace.mean(age // 4) - trace.mean(age // 4, age // 2)) < STILL

    def _dose(self, output: float) -> Dose:
        low, high = self._config.output.range
        self._output = min(max(output, low), high)
        self._dosed += self._output
        return Dose(self._output)
