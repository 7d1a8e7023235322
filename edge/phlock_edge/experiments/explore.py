"""Explore an unknown flow-through tank: listen, nudge, then climb to each end of the range."""

import math
from statistics import fmean, stdev

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.climber import PACE, Climber, Rung, StuckError, WrongWayError
from phlock_edge.experiments.interface import Dose, Finished, Track
from phlock_edge.experiments.procedure import Procedure, Steps
from phlock_edge.experiments.trace import Trace

FEWEST_SAMPLES = 200
FIRST_NUDGE = 2e-4  # of the pump's range
LAST_NUDGE = 0.5
ANSWER = 0.03  # pH; the least change that counts as an answer to a nudge
GAIN_ERROR = 0.04  # a rung is done once its gain is known this well
AIM, LATE = 0.5, 0.88  # shares of the time: to be done by, and to turn for home at


class GiveUpError(Exception):
    """The message tells the user why."""


class Exploration(Procedure):
    def __init__(self, config: Config) -> None:
        if config.process.kind != "flow":
            raise InputError("The exploring experiment needs a tank with a steady through-flow.")
        if config.commission.max_duration < FEWEST_SAMPLES * config.sample_time:
            raise InputError(
                f"commission.max_duration is too short to explore a tank. Allow at least"
                f" {FEWEST_SAMPLES * config.sample_time:g} s, and about 100 residence times."
            )
        super().__init__(config, 0.98 * config.commission.max_duration)
        self._trace = Trace()
        self._beat = max(6, self.budget // 120)  # stands in for the latency until that is measured
        self._rungs: list[Rung] = []
        self._seen = (math.inf, -math.inf)
        self._out_of_reach = False

    def step(self, measurement: float, applied: float) -> Dose | Track | Finished:
        self._trace.add(measurement)
        if self._rungs:
            value = self._trace.value
            self._seen = (min(self._seen[0], value), max(self._seen[1], value))
        return super().step(measurement, applied)

    def run(self) -> Steps[Finished]:
        try:
            yield from self._explore()
        except GiveUpError as error:
            return Finished(False, str(error))
        except (WrongWayError, StuckError):
            return Finished(False, "The reading stopped following the pump.")
        return self.out_of_time()

    def out_of_time(self) -> Finished:
        return Finished(not self._out_of_reach, f"Covered {self._seen[0]:.2f} to {self._seen[1]:.2f}.")

    def _explore(self) -> Steps[None]:
        origin = yield from self._listen()
        direction, nudge = yield from self._nudge(origin)
        home = Rung(origin, self.config.output.start, nudge / 2)
        climber = Climber(self.config, self._trace, direction, home, self._beat)
        self._rungs.append(home)
        way = 1 if origin < fmean(self.config.measurement.trip) else -1
        ahead, behind = (max(0.0, w * (self._end(w) - origin)) for w in (way, -way))
        yield from self._ladder(climber, way, behind)
        if behind:
            self.phase = "returning to the start"
            yield from climber.travel(min(self._rungs[1:] or [home], key=lambda r: way * r.level))
            yield from self._ladder(climber, -way, 0.0)
        yield from self._finish(climber)

    def _listen(self) -> Steps[float]:
        """Hold `output.start` until the reading is steady. Returns it, and measures its noise."""
        self.phase = "measuring the noise"
        trace, count = self._trace, max(16, self._beat)
        while self.elapsed < self.budget / 3:
            readings = []
            for _ in range(count):
                yield Dose(self.config.output.start)
                readings.append(self.measurement)
            trace.noise = stdev(readings)
            drift = trace.mean(count // 2) - trace.mean(count // 2, count // 2)
            if abs(drift) <= max(0.004, 4 * trace.noise / math.sqrt(count)) :
                return fmean(readings)
        raise GiveUpError("The reading does not settle at output.start.")

    def _nudge(self, origin: float) -> Steps[tuple[int, float]]:
        """Move the pump ever further until the reading answers: its direction, and how far."""
        self.phase = "finding the reagent's direction"
        trace, output = self._trace, self.config.output
        low, high = output.range
        count = max(4, self._beat // 2)
        answer = max(ANSWER, 4.5 * trace.noise * math.sqrt(1 / count + 1 / max(16, self._beat)))
        first = -1 if output.start - low > 0.1 * (high - low) else 1
        for side in (first, -first):
            reach = min(LAST_NUDGE * (high - low), abs(output.range[side > 0] - output.start))
            nudge = FIRST_NUDGE * (high - low)
            while nudge < 8 * reach:
                yield Dose(min(max(output.start + side * min(nudge, reach), low), high))
                change = trace.mean(count) - origin
                if abs(change) > answer:
                    return (side if change > 0 else -side), min(nudge, reach)
                nudge *= 2 ** (1 / self._beat)
        raise GiveUpError("The reading did not answer the pump.")

    def _end(self, way: int) -> float:
        """The last rung: a little past the end of the range, but well short of the trip limit."""
        measurement = self.config.measurement
        end, trip = measurement.range[way > 0], measurement.trip[way > 0]
        room = way * (trip - end)
        return trip - way * max(room - min(0.2, room / 6), 0.2 + 4 * self._trace.noise)

    def _ladder(self, climber: Climber, way: int, later: float) -> Steps[None]:
        """Climb to one end of the range, leaving time for `later` pH units on the other side."""
        end, trace = self._end(way), self._trace
        self.phase = f"exploring {'up' if way > 0 else 'down'} to {end:.1f}"
        ahead = way * (end - climber.rung.level)
        if ahead <= 0:
            return
        deadline = self.elapsed + (LATE * self.budget - self.elapsed) * ahead / (ahead + later)
        while (ahead := way * (end - climber.rung.level)) > 0.02 and self.elapsed < deadline:
            spare = (AIM * self.budget - self.elapsed) / (ahead + later) / climber.latency - 8
            stride = min(max(6 / max(spare, 1), 0.35), 1.0, 0.12 * 2 ** (len(self._rungs) - 1))
            try:
                level = yield from climber.climb(way, climber.rung.level + way * min(stride, ahead))
            except StuckError:
                short = way * (self.config.measurement.range[way > 0] - trace.value)
                self._out_of_reach |= short > 0.15
                return
            information = 0.0
            while True:
                error = yield from climber.cycle(way, level)
                information += 1 / max(error, 1e-6) ** 2
                spare -= 6 / stride
                if information > GAIN_ERROR**-2 or spare < 6 / stride:
                    break
            self._rungs.append(climber.rung)

    def _finish(self, climber: Climber) -> Steps[None]:
        self.phase = "returning to the setpoint"
        setpoint = self.config.measurement.setpoint
        yield from climber.travel(min(self._rungs, key=lambda rung: abs(rung.level - setpoint)))
        way = 1 if setpoint > self._trace.value else -1
        yield from climber.climb(way, setpoint)
        for _ in range(3):
            yield from climber.cycle(way, setpoint)
        yield from climber.rest(2 * climber.latency)
