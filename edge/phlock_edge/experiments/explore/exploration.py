"""Explore a flow-through tank: listen, nudge, climb to each end of the range, come home."""

import contextlib
import math
from statistics import fmean

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.explore.climber import PACE, Climber, Rung, StuckError, WrongWayError
from phlock_edge.experiments.explore.trace import Trace
from phlock_edge.experiments.interface import Dose, Finished, Track
from phlock_edge.experiments.procedure import Procedure, Steps

FEWEST_SAMPLES = 200
AIM, LATE = 0.48, 0.88  # shares of the time: to have covered the range by, and to turn home at
FIRST_NUDGE, LAST_NUDGE = 2e-4, 0.5  # shares of the pump's range
GAIN_ERROR = 0.04  # a rung is done once its gain is known to this share
# In pH:
ANSWER = 0.03  # the least change that counts as an answer to a nudge
FIRST_STRIDE, STRIDE, LONGEST_STRIDE = 0.12, 0.35, 0.9  # between rungs
NEAR_ENOUGH = 0.15  # to an end of the range
USUAL_TRIP_WIDTH = 7.0  # a measurement that is no pH is scaled to this
# In latencies:
CYCLE_TIME = 6.0
UNIT_TIME = 1 / (PACE * math.log10(2))  # to climb one pH unit

_CHECK = "Check that the pump runs, that reagent arrives, and that the probe is in the liquid."


class _GiveUpError(Exception):
    """The message tells the user why."""


class Exploration(Procedure):
    def __init__(self, config: Config, output: float) -> None:
        if config.process.kind != "flow":
            raise InputError("The exploring experiment needs a tank with a steady through-flow.")
        if config.commission.max_duration < FEWEST_SAMPLES * config.sample_time:
            raise InputError(
                "commission.max_duration is too short to explore a tank. Allow at least"
                f" {FEWEST_SAMPLES * config.sample_time:g} s; 100 residence times are ample."
            )
        super().__init__(config, 0.98 * config.commission.max_duration)
        limits = config.measurement
        self._scale = 1.0 if limits.looks_like_ph else USUAL_TRIP_WIDTH / limits.trip_width
        self._range = (self._scale * limits.range[0], self._scale * limits.range[1])
        self._trip = (self._scale * limits.trip[0], self._scale * limits.trip[1])
        self._setpoint = self._scale * limits.setpoint
        # The beat stands in for the latency until that is measured.
        duration = config.commission.max_duration
        seconds = min(max(duration / 120, 20.0), duration / 40, 600.0)
        self._beat = max(6, round(seconds / config.sample_time))
        self._at_start = output == config.output.start
        self._trace = Trace()
        self._seen: tuple[float, float] | None = None
        self._shortfalls: list[str] = []

    def step(self, measurement: float, applied: float) -> Dose | Track | Finished:
        self._trace.add(self._scale * measurement)
        if self._seen is not None:
            value = self._trace.value
            self._seen = (min(self._seen[0], value), max(self._seen[1], value))
        return super().step(measurement, applied)

    def run(self) -> Steps[Finished]:
        try:
            climber, way = yield from self._find_footing()
            origin = climber.rung.level
            behind = max(0.0, way * (origin - self._end(-way)))
            yield from self._ladder(climber, way, behind)
            if behind:
                self.phase = "returning to the start"
                yield from climber.travel(origin)
                yield from self._ladder(climber, -way, 0.0)
            yield from self._come_home(climber)
        except _GiveUpError as error:
            return Finished(False, str(error))
        except WrongWayError:
            return Finished(
                False, f"The reading ran against the pump. Is the influent steady? {_CHECK}"
            )
        except StuckError:
            return Finished(False, f"The reading stopped answering the pump. {_CHECK}")
        return self._verdict()

    def out_of_time(self) -> Finished:
        if self._seen is None:
            return Finished(
                False,
                f"The time ran out while {self.phase}. {_CHECK} A slow tank needs a longer"
                " commission.max_duration.",
            )
        return self._verdict()

    def _verdict(self) -> Finished:
        assert self._seen is not None
        low, high = self._seen
        covered = f"It covered {self._shown(low)} to {self._shown(high)}"
        if self._shortfalls:
            return Finished(
                False,
                f"The pump cannot reach all of measurement.range: {' and '.join(self._shortfalls)}."
                f" {covered}. Narrow the range, or change the reagent's strength or output.range.",
            )
        first, last = max(self._range[0], self._end(-1)), min(self._range[1], self._end(1))
        if low <= first + NEAR_ENOUGH and high >= last - NEAR_ENOUGH:
            return Finished(True, f"{covered}, with noise of {self._trace.noise / self._scale:.2g}.")
        return Finished(
            low < self._setpoint < high,
            f"{covered} only, before the time ran out. Raise commission.max_duration to cover all"
            " of measurement.range.",
        )

    def _find_footing(self) -> Steps[tuple[Climber, int]]:
        """Find the direction, and prove it by a first rung on the side that has more room."""
        output = self.config.output
        for caution in (1, 2, 4):  # a wandering reading or a long delay can fake an answer
            origin = yield from self._listen()
            direction, nudge = yield from self._nudge(origin, caution)
            self.phase = "measuring the dead time and the gain"
            home = Rung(origin, output.start, nudge)
            climber = Climber(self._trace, self._trip, output.range, direction, home, self._beat)
            way = 1 if origin < fmean(self._trip) else -1
            if output.start + way * direction * nudge * 4 != self._clipped(way * direction * nudge * 4):
                way = -way
            with contextlib.suppress(WrongWayError, StuckError):
                level = yield from climber.climb(way, origin + way * FIRST_STRIDE * caution)
                yield from climber.cycle(way, level)
                self._require_direction(direction)
                self._seen = (origin, origin)
                return climber, way
            self._at_start = False
        raise _GiveUpError(f"The reading does not follow the pump. Is the influent steady? {_CHECK}")

    def _clipped(self, change: float) -> float:
        output = self.config.output
        return min(max(output.start + change, output.range[0]), output.range[1])

    def _require_direction(self, direction: int) -> None:
        if self.config.output.sign == -direction:
            raise _GiveUpError(
                f"output.direction says that more output {self.config.output.direction} the"
                " reading, but it does the opposite. Check which reagent is in the drum."
            )

    def _listen(self) -> Steps[float]:
        """Hold `output.start` until the reading is steady. Returns it, and measures its noise."""
        self.phase = "waiting for a steady reading"
        trace, half = self._trace, max(12, self._beat // 2)
        yield from self._hold(0 if self._at_start else 3 * self._beat)
        deadline = self.elapsed + self.budget / 3
        while True:
            yield from self._hold(2 * half)
            trace.learn_noise(2 * half)
            level, drift = trace.mean(2 * half), trace.mean(half) - trace.mean(half, half)
            inside = min(level - self._trip[0], self._trip[1] - level) > 2 * ANSWER + 3 * trace.noise
            if inside and abs(drift) <= max(ANSWER / 6, 3 * trace.noise / math.sqrt(half)):
                return level
            if self.elapsed < deadline:
                continue
            if inside:
                raise _GiveUpError(
                    "The reading does not settle at output.start. Wait for a steadier influent,"
                    " or raise commission.max_duration."
                )
            raise _GiveUpError(
                f"output.start holds the tank at {self._shown(level)}, which leaves no room inside"
                f" measurement.trip. Choose a start nearer the setpoint. {_CHECK}"
            )

    def _hold(self, samples: int) -> Steps[None]:
        for _ in range(samples):
            yield Dose(self.config.output.start)

    def _nudge(self, origin: float, caution: int) -> Steps[tuple[int, float]]:
        """Move the pump ever further until the reading answers: its direction, and how far."""
        self.phase = "finding the reagent's direction"
        trace, output = self._trace, self.config.output
        span, count = output.range[1] - output.range[0], max(4, self._beat // 2)
        answer = caution * max(ANSWER, 4.5 * trace.noise * math.sqrt(1 / count + 1 / 24))
        # Less reagent first: behind a dead probe, that is the lesser harm.
        first = -1 if output.start - output.rest > 0.1 * span else 1
        for side in (first, -first):
            reach = abs(self._clipped(side * LAST_NUDGE * span) - output.start)
            nudge = FIRST_NUDGE * span
            while nudge < 8 * reach:
                yield Dose(self._clipped(side * min(nudge, reach)))
                change = trace.mean(count) - origin
                if abs(change) > answer:
                    return (side if change > 0 else -side), min(nudge, reach)
                nudge *= 2 ** (1 / self._beat)
        raise _GiveUpError(
            f"The reading stayed at {self._shown(origin)} while the output went from"
            f" {self._clipped(-LAST_NUDGE * span):g} to {self._clipped(LAST_NUDGE * span):g}: the"
            f" pump or the probe is dead. {_CHECK}"
        )

    def _end(self, way: int) -> float:
        """The last rung: a little past the end of the range, but well short of the trip limit."""
        room = way * (self._trip[way > 0] - self._range[way > 0])
        margin = max(room - min(0.2, room / 6), 0.2 + 4 * self._trace.noise)
        return self._trip[way > 0] - way * margin

    def _ladder(self, climber: Climber, way: int, later: float) -> Steps[None]:
        """Climb to one end of the range, leaving time for `later` pH units on the other side."""
        end, level = self._end(way), self._trace.value
        self.phase = f"exploring {'up' if way > 0 else 'down'} to {self._shown(end)}"
        ahead = max(way * (end - level), 1e-9)
        deadline = self.elapsed + (LATE * self.budget - self.elapsed) * ahead / (ahead + later)
        while (ahead := way * (end - level)) > ANSWER and self.elapsed < deadline:
            latencies = (AIM * self.budget - self.elapsed) / climber.latency / (ahead + later)
            cycles = max(latencies - UNIT_TIME, 1) / CYCLE_TIME  # that there is time for, a pH unit
            stride = min(max(1 / cycles, STRIDE), LONGEST_STRIDE)
            stride = min(stride, FIRST_STRIDE * (1 + len(climber.rungs)))
            try:
                level = yield from climber.climb(way, level + way * min(stride, ahead))
                yield from self._measure(climber, way, level, int(cycles * stride))
            except StuckError:
                if way * (self._range[way > 0] - self._trace.value) > NEAR_ENOUGH:
                    reading = self._shown(self._trace.value)
                    self._shortfalls.append(f"output {self.applied:.4g} gives only {reading}")
                return

    def _measure(self, climber: Climber, way: int, level: float, most: int) -> Steps[None]:
        """Cycle until the Cramer-Rao bound on the gain is met, or the time is used."""
        wanted = (self._trace.noise / GAIN_ERROR) ** 2
        for _ in range(max(1, most)):
            wanted -= yield from climber.cycle(way, level)
            if wanted <= 0:
                return

    def _come_home(self, climber: Climber) -> Steps[None]:
        self.phase = "returning to the setpoint"
        yield from climber.travel(self._setpoint)
        way = 1 if self._setpoint > self._trace.value else -1
        with contextlib.suppress(StuckError):  # the setpoint may be what the pump cannot reach
            for _ in range(3):
                level = yield from climber.climb(way, self._setpoint)
                yield from climber.cycle(way, level)
            yield from climber.rest()

    def _shown(self, level: float) -> str:
        return f"{level / self._scale:.3g}"
