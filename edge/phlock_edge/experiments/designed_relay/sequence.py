"""A symmetric relay that shows the structure, then the sequence of levels for that structure."""

import math
from itertools import pairwise
from statistics import stdev

from msgspec.structs import replace

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.designed_relay import design
from phlock_edge.experiments.designed_relay.design import FIRST, SETTLING, WIDEST, Cycle, Levels
from phlock_edge.experiments.designed_relay.oscillator import Oscillator
from phlock_edge.experiments.explore import Exploration
from phlock_edge.experiments.interface import Dose, Finished
from phlock_edge.experiments.paced import SelfPaced
from phlock_edge.experiments.plans import DesignedRelayPlan
from phlock_edge.experiments.procedure import (
    CHECK_HARDWARE,
    GiveUpError,
    Steps,
    check_levels,
)

LISTENING = 60  # samples at most, to measure the noise
SPARE_CYCLES = 8  # that a stage may wait for like ones
LEAST_GROWTH, MOST_GROWTH = 1.07, 1.4  # of the amplitude in one cycle
# In pH:
ANSWER = 0.05  # the least change that shows the reagent's direction
NEAR = 0.01  # to the setpoint
# Shares of the room between the setpoint and a trip limit. A probe that lags hides part of each
# peak, so the true pH may go three times as far.
WIDE, TOO_WIDE = 0.2, 0.3


class TooWideError(Exception):
    """The reading is nearing a trip limit."""


class DesignedRelayTest(SelfPaced):
    def __init__(self, plan: DesignedRelayPlan, config: Config, output: float) -> None:
        super().__init__(config, plan.duration)
        if config.process.kind != "flow":
            raise InputError("The designed relay test needs a tank with a steady through-flow.")
        if config.measurement.setpoint in config.measurement.trip:
            raise InputError(
                "A relay swings round measurement.setpoint. Move it off the trip limit."
            )
        self._bias, self._amplitude = config.output.start, 0.0
        self._approach: Exploration | None = None
        if plan.low is None and plan.high is None:
            self._approach = Exploration(_narrowed(config), output)
        else:
            self._bias, self._amplitude = _bias_and_amplitude(plan, config)
        self._cycles, self._finds_levels = plan.cycles, self._approach is not None
        self._before, self._direction = output, 1
        self._at_setpoint = self._was_inside = False
        self._safe_amplitude = self._amplitude
        self._lowest, self._highest = math.inf, -math.inf

    def run(self) -> Steps[Finished]:
        yield from self._prepare()
        period = self.config.sample_time
        relay = Oscillator(self._deviation, period, self._trace.noise, self.budget // 4)
        while True:
            try:
                if not self._amplitude:
                    yield from self._find_levels(relay)
                return Finished(True, (yield from self._sequence(relay)))
            except TooWideError:
                yield from self._narrow(relay)

    def out_of_time(self) -> Finished:
        return Finished(
            False,
            f"The time ran out while {self.phase}. The test takes 30 to 50 cycles, which are slower"
            " on a Hammerstein plant: allow more time.",
        )

    def _prepare(self) -> Steps[None]:
        """Learn the noise and the direction, and the bias if that is to be found."""
        self.phase = "measuring the noise"
        readings = []
        for _ in range(max(8, min(LISTENING, self.budget // 50))):
            yield Dose(self._bias if self._finds_levels else self._before)
            readings.append(self._trace.mean(1))
        self._trace.noise = stdev(b - a for a, b in pairwise(readings)) / math.sqrt(2)
        if self._approach is None:
            yield from self._find_direction(len(readings) // 8)
            return
        # A steady state that was measured beats one that cycles imply, which a curve would bend.
        error = NEAR + 3 * self._trace.noise / math.sqrt(len(readings))
        self._at_setpoint = abs(self._deviation(len(readings))) < error
        while isinstance(demand := self._approach.step(self.measurement, self.applied), Dose):
            self.phase = self._approach.phase
            yield demand
        climber = self._approach.climber
        if isinstance(demand, Finished) and not demand.succeeded:
            raise GiveUpError(demand.reason)
        assert climber is not None
        self._direction = climber.direction
        self._bias = self._bias if self._at_setpoint else climber.rung.bias
        self._safe_amplitude = min(climber.rung.push, self._reach())

    def _find_direction(self, count: int) -> Steps[None]:
        self.phase = "finding the reagent's direction"
        origin = self._trace.mean(count)
        answer = max(ANSWER, 8 * self._trace.noise / math.sqrt(count))
        side = 1 if self._bias > self._before else -1
        for _ in range(self.budget // 8):
            yield Dose(self._bias + side * self._amplitude)
            if abs(change := self._trace.mean(count) - origin) > answer:
                self._direction = side if change > 0 else -side
                self._ground.confirm(self._direction)
                return
        raise GiveUpError(f"No cycle came: the reading did not answer the pump. {CHECK_HARDWARE}")

    def _find_levels(self, relay: Oscillator) -> Steps[None]:
        if not self._at_setpoint:
            self.phase = "finding the output that holds the setpoint"
            small, cycles = self._safe_amplitude, []
            for _ in range(1 + self._cycles):
                cycles.append((yield from self._cycle(relay, small, -small, adapt=True)))
            mean = design.mean_cycle(cycles[1:])
            self._bias += small * (mean.high_time - mean.low_time) / mean.period
        self.phase = "finding the amplitude"
        self._safe_amplitude = min(self._safe_amplitude, self._reach())
        yield from self._widen(relay, self._reach())
        self._amplitude = self._safe_amplitude / WIDEST

    def _sequence(self, relay: Oscillator) -> Steps[str]:
        self.phase = "finding the structure"
        self._lowest, self._highest = math.inf, -math.inf
        cycles = yield from self._stage(relay, FIRST, 2 * self._cycles)
        structure = design.structure_of(cycles, self.config.sample_time)
        stages = design.HAMMERSTEIN if structure == "hammerstein" else design.WIENER
        if structure == "hammerstein":
            relay.restart(integrate=True)
        for number, levels in enumerate(stages, 1):
            self.phase = f"at stage {number} of {len(stages)} for a {structure} plant"
            wanted = levels[0] * self._amplitude
            if structure != "hammerstein" and wanted > self._safe_amplitude:
                yield from self._widen(relay, wanted)
                if self._safe_amplitude < wanted:
                    raise TooWideError
            yield from self._stage(relay, levels, self._cycles)
        mean, shown = design.mean_cycle(cycles), self._ground.shown
        trough, peak = sorted(self._direction * extreme for extreme in (mean.trough, mean.peak))
        covers = self._covers(self._lowest, self._highest)
        short = "" if covers else ", not all of measurement.range"
        return (
            f"Outputs of {self._bias:.4g} +- {self._amplitude:.3g} gave half periods of"
            f" {mean.high_time:.3g} and {mean.low_time:.3g} s and peaks of +{shown(peak)} and"
            f" {shown(trough)}, as a {structure} plant does. The whole test covered"
            f" {shown(self._lowest)} to {shown(self._highest)}{short}."
        )

    def _stage(self, relay: Oscillator, levels: Levels, count: int) -> Steps[list[Cycle]]:
        """Cycle at `levels` until the last `count` cycles are alike."""
        high, low = (self._amplitude * level for level in levels)
        sample_time = self.config.sample_time
        cycles: list[Cycle] = []
        while len(cycles) < SETTLING + count + SPARE_CYCLES:
            cycles.append((yield from self._cycle(relay, high, low, len(cycles) < SETTLING)))
            last = cycles[SETTLING:][-count:]
            if len(last) == count and design.alike(last, sample_time, self._trace.noise):
                return last
        periods, swings = sorted(c.period for c in last), sorted(c.swing for c in last)
        raise GiveUpError(
            f"The cycles were irregular {self.phase}: periods of {periods[0]:.3g} to"
            f" {periods[-1]:.3g} s, swings of {self._ground.shown(swings[0])} to"
            f" {self._ground.shown(swings[-1])}. Wait for a steadier influent, set the levels"
            " further apart, or sample faster."
        )

    def _widen(self, relay: Oscillator, wanted: float) -> Steps[None]:
        """Raise the safe amplitude toward `wanted`, a cycle at a time.

        At worst 10^-pH moves in proportion to the amplitude (see the climber), which bounds the
        next peak. A cycle shows only half of the last rise, so each takes the bound's root.
        """
        growth = 1.0
        while True:
            amplitude = self._safe_amplitude
            cycle = yield from self._cycle(relay, amplitude, -amplitude, adapt=True)
            sides = [
                (max(peak, NEAR), way, self._ground.room(way, self._ground.setpoint))
                for peak, way in ((cycle.peak, self._direction), (-cycle.trough, -self._direction))
            ]
            if any(peak > WIDE * room for peak, _, room in sides):
                self._safe_amplitude /= growth
                return
            if self._finds_levels and self._wide_enough(cycle):
                return
            bound = min((1 - 10 ** (-WIDE * room)) / (1 - 10**-peak) for peak, _, room in sides)
            growth = min(max(math.sqrt(bound), LEAST_GROWTH), MOST_GROWTH)
            self._safe_amplitude = min(growth * amplitude, wanted)
            if self._safe_amplitude == wanted:
                return

    def _wide_enough(self, cycle: Cycle) -> bool:
        """Whether it covers `measurement.range`, or the sequence needs the time that is left."""
        ends = (self._ground.setpoint + self._direction * end for end in (cycle.trough, cycle.peak))
        needed = (len(design.WIENER) + 3) * (SETTLING + self._cycles) * cycle.period
        left = (self.budget - self.elapsed) * self.config.sample_time
        return self._covers(*sorted(ends)) or needed > left

    def _covers(self, lowest: float, highest: float) -> bool:
        return lowest <= self._ground.edge(-1) and highest >= self._ground.edge(1)

    def _narrow(self, relay: Oscillator) -> Steps[None]:
        """Come back to the setpoint, to begin again at half the amplitude."""
        if not self._finds_levels:
            raise GiveUpError(
                f"The reading came too near measurement.trip {self.phase}. The test goes to"
                f" {WIDEST:g} times the first amplitude: set the levels closer together."
            )
        self.phase = "coming back from near a trip limit"
        self._amplitude = (self._amplitude or self._safe_amplitude / WIDEST) / 2
        relay.restart(integrate=False)
        yield from self._cycle(relay, self._amplitude, -self._amplitude, adapt=True)

    def _cycle(self, relay: Oscillator, high: float, low: float, adapt: bool) -> Steps[Cycle]:
        ground = self._ground
        steps = relay.cycle(ground.clip(self._bias + high), ground.clip(self._bias + low), adapt)
        while True:
            try:
                yield next(steps)
            except StopIteration as end:
                cycle: Cycle = end.value
                return cycle
            self._watch(self._trace.mean(1))

    def _watch(self, reading: float) -> None:
        self._lowest, self._highest = min(self._lowest, reading), max(self._highest, reading)
        setpoint = self._ground.setpoint
        way = 1 if reading > setpoint else -1
        used = abs(reading - setpoint) / self._ground.room(way, setpoint)
        if used > TOO_WIDE and self._was_inside:
            self._was_inside = False
            raise TooWideError
        self._was_inside |= used < WIDE  # it may begin far out, on its way in

    def _deviation(self, count: int) -> float:
        return self._direction * (self._trace.mean(count) - self._ground.setpoint)

    def _reach(self) -> float:
        low, high = self.config.output.range
        return min(self._bias - low, high - self._bias)


def _narrowed(config: Config) -> Config:
    """Exploring a range that is little more than the setpoint is a safe way to get there."""
    limits = config.measurement
    margin = 1e-3 * limits.trip_width
    low, high = limits.setpoint - margin, limits.setpoint + margin
    span = max(low, limits.range[0]), min(high, limits.range[1])
    return replace(config, measurement=replace(limits, range=span))


def _bias_and_amplitude(plan: DesignedRelayPlan, config: Config) -> tuple[float, float]:
    if plan.low is None or plan.high is None:
        raise InputError("Give both the low and the high level, or neither to have them found.")
    check_levels((plan.low, plan.high), config.output.range, "output.range")
    bias, amplitude = (plan.high + plan.low) / 2, (plan.high - plan.low) / 2
    least, most = config.output.range
    if WIDEST * amplitude > min(bias - least, most - bias) * (1 + 1e-9):
        raise InputError(
            f"The test goes to {WIDEST:g} times the first amplitude, from"
            f" {bias - WIDEST * amplitude:g} to {bias + WIDEST * amplitude:g}, which is outside"
            " output.range. Set the levels closer together."
        )
    return bias, amplitude
