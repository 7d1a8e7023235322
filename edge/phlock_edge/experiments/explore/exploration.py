"""Explore a flow-through tank: find a footing, climb to each end of the range, come home."""

import contextlib
import math

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.explore.climber import PACE, Climber, StuckError, WrongWayError
from phlock_edge.experiments.explore.footing import FIRST_STRIDE, Footing
from phlock_edge.experiments.interface import Finished
from phlock_edge.experiments.paced import SelfPaced
from phlock_edge.experiments.procedure import CHECK_HARDWARE, Steps

FEWEST_SAMPLES = 200
GAIN_ERROR = 0.05  # a rung is done once its gain is known to this share
# Shares of the time:
AIM = 0.46  # to have covered the range by
LATE = 0.9  # to turn for home at
# In pH:
STRIDE, LONGEST_STRIDE = 0.35, 0.9  # between rungs
BEYOND = 0.2  # how far past the range to go, where the trip limit is far
NEAR_ENOUGH = 0.15  # to an end of the range
# In latencies:
CYCLE_TIME = 6.0
UNIT_TIME = 1 / (PACE * math.log10(2))  # to climb one pH unit


class Exploration(SelfPaced):
    def __init__(self, config: Config, output: float) -> None:
        duration = config.commission.max_duration
        if config.process.kind != "flow":
            raise InputError("The exploring experiment needs a tank with a steady through-flow.")
        if duration < FEWEST_SAMPLES * config.sample_time:
            raise InputError(
                "commission.max_duration is too short to explore a tank. Allow at least"
                f" {FEWEST_SAMPLES * config.sample_time:g} s; about 100 residence times is usual."
            )
        super().__init__(config, 0.98 * duration)
        # The time allowed is the only hint of how slow the tank is.
        seconds = min(max(duration / 120, 20.0), duration / 60, 600.0)
        self._beat = max(6, round(seconds / config.sample_time))
        self._at_start = output == config.output.start
        self._lowest, self._highest = math.inf, -math.inf
        self.climber: Climber | None = None  # once there is a footing
        self._shortfalls: list[str] = []

    def _observe(self, level: float) -> None:
        super()._observe(level)
        if self.climber is not None:
            self._cover(self._trace.value)

    def run(self) -> Steps[Finished]:
        try:
            yield from self._explore()
        except WrongWayError:
            return Finished(
                False,
                "The reading ran against the pump: the pump may be dead, or the influent changed."
                f" {CHECK_HARDWARE}",
            )
        except StuckError:
            return Finished(
                False,
                "The reading stopped answering: the pump or the probe may be dead."
                f" {CHECK_HARDWARE}",
            )
        return self._verdict()

    def out_of_time(self) -> Finished:
        if self.climber is not None:
            return self._verdict()
        return Finished(
            False,
            f"The time ran out while {self.phase}: the pump or the probe may be dead, or"
            f" commission.max_duration too short for this tank. {CHECK_HARDWARE}",
        )

    def _explore(self) -> Steps[None]:
        footing = Footing(self._ground, self._trace, self._beat, self._announce)
        climber, way = yield from footing.find(self._at_start)
        self.climber = climber
        self._cover(origin := climber.home.level)
        behind = max(0.0, way * (origin - self._end(-way)))
        yield from self._ladder(climber, way, behind)
        if behind and self.elapsed < LATE * self.budget:
            self._announce("returning to the start")
            yield from climber.travel(origin)
            yield from self._ladder(climber, -way, 0.0)
        yield from self._come_home(climber)

    def _ladder(self, climber: Climber, way: int, later: float) -> Steps[None]:
        """Climb to one end of the range, leaving time for `later` pH units on the other side."""
        ground, end, level = self._ground, self._end(way), self._trace.value
        self._announce(f"exploring {'up' if way > 0 else 'down'} to {ground.shown(end)}")
        ahead = max(way * (end - level), FIRST_STRIDE)
        deadline = self.elapsed + (LATE * self.budget - self.elapsed) * ahead / (ahead + later)
        while (ahead := way * (end - level)) > FIRST_STRIDE / 2 and self.elapsed < deadline:
            latencies = (AIM * self.budget - self.elapsed) / climber.latency / (ahead + later)
            cycles = max(latencies - UNIT_TIME, 1) / CYCLE_TIME  # that one pH unit has time for
            stride = min(max(1 / cycles, STRIDE), LONGEST_STRIDE)
            stride = min(stride, FIRST_STRIDE * 2 ** min(len(climber.rungs), 3))
            try:
                level = yield from climber.climb(way, level + way * min(stride, ahead))
                in_range = ground.edge(-1) < level < ground.edge(1)
                yield from self._measure(climber, way, level, in_range * int(cycles * stride))
            except StuckError:
                if way * (ground.edge(way) - self._trace.value) > NEAR_ENOUGH:
                    reading = ground.shown(self._trace.value)
                    self._shortfalls.append(f"output {self.applied:.4g} gives only {reading}")
                return

    def _measure(self, climber: Climber, way: int, level: float, most: int) -> Steps[None]:
        """Cycle until the Cramer-Rao bound on the gain is met: once, and up to `most` times."""
        wanted = (self._trace.noise / GAIN_ERROR) ** 2
        for _ in range(max(1, most)):
            wanted -= yield from climber.cycle(way, level)
            if wanted <= 0:
                return

    def _come_home(self, climber: Climber) -> Steps[None]:
        self._announce("returning to the setpoint")
        setpoint = self._ground.setpoint
        yield from climber.travel(setpoint)
        way = 1 if setpoint > self._trace.value else -1
        with contextlib.suppress(StuckError):  # the setpoint may be what the pump cannot reach
            for _ in range(3):
                level = yield from climber.climb(way, setpoint)
                yield from climber.cycle(way, level)
            yield from climber.rest()

    def _end(self, way: int) -> float:
        """The last rung: a little past the end of the range, but well short of the trip limit."""
        edge = self._ground.edge(way)
        room = self._ground.room(way, edge)
        return edge + way * min(BEYOND, room / 6, room - BEYOND - 4 * self._trace.noise)

    def _verdict(self) -> Finished:
        ground = self._ground
        covered = f"It covered {ground.shown(self._lowest)} to {ground.shown(self._highest)}"
        if self._shortfalls:
            return Finished(
                False,
                f"The pump cannot reach all of measurement.range: {' and '.join(self._shortfalls)}."
                f" {covered}. Narrow the range, or change the reagent's strength or output.range.",
            )
        low, high = max(ground.edge(-1), self._end(-1)), min(ground.edge(1), self._end(1))
        if self._lowest <= low + NEAR_ENOUGH and self._highest >= high - NEAR_ENOUGH:
            return Finished(True, f"{covered}.")
        return Finished(
            self._lowest < ground.setpoint < self._highest,
            f"{covered} only, before the time ran out. Raise commission.max_duration to cover all"
            " of measurement.range.",
        )

    def _cover(self, level: float) -> None:
        self._lowest, self._highest = min(self._lowest, level), max(self._highest, level)

    def _announce(self, phase: str) -> None:
        self.phase = phase
