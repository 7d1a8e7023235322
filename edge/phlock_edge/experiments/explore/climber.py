"""Move the pH of an unknown tank without outrunning what the probe has shown.

The tank's latency, its dead time plus the probe's lag, is how long a change of output takes to
show. What is dosed in that time cannot be called back, and the curve ahead may be far steeper
than the curve behind. Chemistry bounds how much: the buffer capacity of any mixture of acids and
bases changes at most tenfold in one pH unit. At worst, then, 10^-pH falls in a straight line, and
a rise of r in the last latency is followed by a rise of -log10(2 - 10^r) in the next. That stays
within the room d to a trip limit as long as

    r < log10(2 - 10^-d),

which is never above 0.3. The climber paces itself at a fraction of this speed limit.
"""

import math
from collections import deque
from statistics import fmean, median_high
from typing import NamedTuple

from phlock_edge.experiments.ground import Ground
from phlock_edge.experiments.interface import Dose
from phlock_edge.experiments.procedure import Steps
from phlock_edge.experiments.trace import Trace

PACE = 0.42  # the share of the speed limit that it aims for
BRAKE = 0.68  # the share at which it turns back
ROOM_USED = 0.7  # the rest is for the true pH, which is ahead of the reading
GROWTH = 0.35  # of the push in one latency, while the reading stands still
FUTILE = 20.0  # no curve flattens so suddenly that this much more push would do nothing
LEAST_ROOM = 0.05  # pH; keeps the pace above zero at a trip limit
STILL = 0.02  # pH; a smaller change is no progress


class Rung(NamedTuple):
    """What is known at one pH."""

    level: float
    bias: float  # the output that holds it
    push: float  # the change of output that leaves it at a safe pace


class StuckError(Exception):
    """The reading has stopped short, and more push is impossible or futile."""


class WrongWayError(Exception):
    """The reading keeps moving against the pump."""


class Climber:
    """A relay whose level, bias and amplitude follow the curve.

    `direction` is the way that more output moves the pH.
    """

    def __init__(
        self, ground: Ground, trace: Trace, direction: int, home: Rung, latency: int
    ) -> None:
        self._ground, self._trace, self.direction = ground, trace, direction
        self.home = self.rung = home
        self.rungs: list[Rung] = []  # those that a cycle has measured
        self.latency = latency  # samples; a long guess until it is measured
        self._patience = 2 * latency
        # Behind a slow probe, ever quicker cycles would show an ever shorter latency.
        self._least_latency = max(3, latency // 4)
        self._latencies = deque([latency], maxlen=6)
        self._turned = 0  # the sample at which the reading last turned
        self._output = home.bias
        self._dosed = 0.0  # the sum of all outputs
        trace.fit_window(latency)

    def climb(self, way: int, level: float) -> Steps[float]:
        """Go on to `level`, or less far if the curve steepens. Returns the level reached."""
        trace = self._trace
        for demand in self._stroke(way, level, self.rung.push, steady_for=1.2):
            yield demand
            if self._speed(way) > BRAKE * self._speed_limit(way):
                break
        return way * min(way * level, way * trace.value)

    def cycle(self, way: int, level: float) -> Steps[float]:
        """Turn back from `level` and come up to it again, which measures a new rung.

        The tank ends as it began, so the mean output holds the mean reading. Returns the summed
        squares of the swing: over the noise's variance, that is the information on the gain.
        """
        trace, dosed, onward = self._trace, self._dosed, self._output
        pace = PACE * min(self._speed_limit(1), self._speed_limit(-1))
        arrival = self._speed(way)
        depth = max(pace / 2, 4 * trace.error)
        # The first push is only a guess, and nothing is known of the curve behind the start.
        push = self.rung.push if self.rungs else self.rung.push / 4
        back = yield from self._turn(-way, level - way * depth, push, steady_for=2)
        forth = yield from self._turn(way, level, abs(onward - self.rung.bias), steady_for=4)
        readings = back + forth
        middle, bias = fmean(readings), (self._dosed - dosed) / len(readings)
        overshoot = max(way * (reading - level) for reading in back)
        # The way back out of a deep dip is fast without the push being too great.
        speed = max(min(arrival, self._speed(way)), overshoot, pace / 3)
        # A tank with little lag is slow because it has settled, so a wide swing caps the push too.
        scale = min(pace / speed, max(1.0, 3 * pace / (max(readings) - min(readings))))
        self.rung = Rung(middle, bias, max(scale, 0.4) * abs(self._output - bias))
        self.rungs.append(self.rung)
        return sum((reading - middle) ** 2 for reading in readings)

    def travel(self, level: float) -> Steps[None]:
        """Step the output to that of the rung nearest `level`. A monotone curve makes this safe."""
        trace, began = self._trace, len(self._trace)
        rung = self.rung = min(self.rungs, key=lambda rung: abs(rung.level - level))
        way = 1 if rung.level > trace.value else -1
        while way * (rung.level - trace.value) > 0 and not self._stalled(way, began):
            yield self._dose(way * rung.push)
        if way * (rung.level - trace.value) > 0.5:
            raise StuckError

    def rest(self) -> Steps[None]:
        for _ in range(2 * self.latency):
            yield self._dose(0.0)

    def _stroke(self, way: int, level: float, push: float, steady_for: float) -> Steps[None]:
        """Push until the reading is past `level`.

        After `steady_for` latencies, push harder while it is slow and softer while it is fast.
        """
        trace = self._trace
        began = free = len(trace)  # `free` is when the push could last have grown
        turn = best = way * trace.value
        most = FUTILE * push
        while True:
            demand = self._dose(way * push)
            yield demand
            height, age = way * trace.value, (len(trace) - began) / self.latency
            if height >= way * level:
                return
            if age <= 3:
                turn = best = min(turn, height)
            elif turn - height > self._tolerance(way):
                raise WrongWayError
            if height > best + STILL + 3 * trace.error:
                best, most = height, FUTILE * push
            if demand.output == self._wanted(way * push) and push < most:
                free = len(trace)
            elif self._stalled(way, free):
                raise StuckError
            if age > steady_for:
                growth = self._growth(way)
                push *= math.exp(growth if free == len(trace) else min(growth, 0))

    def _growth(self, way: int) -> float:
        pace = PACE * self._speed_limit(way)
        shortfall = 1 - self._speed(way) / pace
        # Far from the rung, much of the push only holds what has been gained, and must grow less.
        gained = max(way * (self._trace.value - self.rung.level), pace / GROWTH)
        return min(max(shortfall, -1), 1.5) * pace / gained / self.latency

    def _turn(self, way: int, level: float, push: float, steady_for: float) -> Steps[list[float]]:
        """A stroke that reverses the last. The time that it takes to show is the latency."""
        readings = []
        for demand in self._stroke(way, level, push, steady_for):
            yield demand
            readings.append(self._trace.value)
        heights = [way * reading for reading in readings]
        lowest = min(heights)
        self._turned = len(self._trace) - heights[::-1].index(lowest)
        clear = lowest + max(STILL, 2 * self._trace.error)
        self._latencies.append(max(age for age, each in enumerate(heights, 1) if each <= clear))
        self.latency = max(self._least_latency, median_high(self._latencies))
        self._trace.fit_window(self.latency)
        return readings

    def _speed(self, way: int) -> float:
        """In pH a latency. A span that reached back past the last turn would hide it."""
        span = min(max(len(self._trace) - self._turned, 2), self.latency)
        return way * self._trace.rise(span) * self.latency / span

    def _room(self, way: int) -> float:
        return max(self._ground.room(way, self._trace.value), LEAST_ROOM)

    def _speed_limit(self, way: int) -> float:
        return math.log10(2 - 10 ** (-ROOM_USED * self._room(way)))

    def _tolerance(self, way: int) -> float:
        """How far the reading may go against the pump: little, until the direction is proven."""
        return min(1.0 if self.rungs else 0.1, self._room(-way) / 2) + 4 * self._trace.error

    def _stalled(self, way: int, since: int) -> bool:
        """Whether the later half of the time since then has brought no progress."""
        trace = self._trace
        age = len(trace) - since
        if age < max(self._patience, 4 * self.latency):
            return False
        return way * (trace.mean(age // 4) - trace.mean(age // 4, age // 2)) < STILL

    def _wanted(self, push: float) -> float:
        return self.rung.bias + self.direction * push

    def _dose(self, push: float) -> Dose:
        self._output = self._ground.clip(self._wanted(0.0 if self._trace.frozen else push))
        self._dosed += self._output
        return Dose(self._output)
