"""The plain relay test (Astrom and Hagglund, Automatica 20, 1984)."""

import math
from collections import deque
from statistics import fmean

from phlock_core import Relay
from phlock_edge.config import Config
from phlock_edge.experiments.interface import Dose, Finished
from phlock_edge.experiments.plans import RelayPlan
from phlock_edge.experiments.procedure import Procedure, Steps, check_levels

LIKENESS = 0.25  # like cycles differ by at most this share of their mean
CLEAR_MOVE = 0.1  # pH; the least change that is taken to show the reagent's direction


class RelayTest(Procedure):
    def __init__(self, plan: RelayPlan, config: Config, output: float) -> None:
        super().__init__(config, plan.duration)
        check_levels((plan.low, plan.high), config.output.range, "output.range")
        self._plan = plan
        self._starts_high = plan.high - output >= output - plan.low
        self._periods: deque[float] = deque(maxlen=plan.cycles)
        self._amplitudes: deque[float] = deque(maxlen=plan.cycles)
        self._responded = False

    def run(self) -> Steps[Finished]:
        plan, setpoint = self._plan, self.config.measurement.setpoint
        direction = yield from self._find_direction()
        self.phase = "waiting for like cycles"
        relay = Relay(self.config.sample_time, plan.high, plan.low, plan.hysteresis)
        while not self._regular():
            counted = relay.cycles
            yield Dose(relay.step(direction * self.measurement, direction * setpoint))
            if relay.cycles > counted:
                cycle = relay.last_cycle
                self._periods.append(cycle.high_time + cycle.low_time)
                self._amplitudes.append((cycle.peak - cycle.trough) / 2)
        amplitude = fmean(self._amplitudes)
        gain = direction * 2 * (plan.high - plan.low) / (math.pi * amplitude)
        return Finished(
            True,
            f"The cycles have a period of {fmean(self._periods):.4g} s and an amplitude of"
            f" {amplitude:.3g}, so the ultimate gain is about {gain:.3g}.",
        )

    def out_of_time(self) -> Finished:
        if not self._responded:
            return Finished(
                False,
                "No cycle came: the reading did not answer the pump. Check the pump, the reagent"
                " and the probe, or set the two levels further apart.",
            )
        if len(self._periods) < self._plan.cycles:
            return Finished(
                False,
                f"Only {len(self._periods)} of {self._plan.cycles} cycles came in time. Choose"
                " levels that hold the tank on either side of the setpoint, or allow more time.",
            )
        return Finished(
            False,
            f"The cycles were irregular, with periods from {min(self._periods):g} to"
            f" {max(self._periods):g} s. Raise the hysteresis above the noise, or wait for a"
            " steadier influent.",
        )

    def _find_direction(self) -> Steps[int]:
        self.phase = "finding the reagent's direction"
        origin = self.measurement
        while abs(self.measurement - origin) < max(CLEAR_MOVE, 2 * self._plan.hysteresis):
            yield Dose(self._plan.high if self._starts_high else self._plan.low)
        self._responded = True
        return 1 if (self.measurement > origin) == self._starts_high else -1

    def _regular(self) -> bool:
        if len(self._periods) < self._plan.cycles:
            return False
        # Noise that rattles the relay makes cycles of a few samples, which can look alike.
        return min(self._periods) > 4 * self.config.sample_time and all(
            max(values) - min(values) <= LIKENESS * fmean(values)
            for values in (self._periods, self._amplitudes)
        )
