"""Test signals, on the pump or on the setpoint."""

import itertools
import random
from collections.abc import Iterator

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.interface import Dose, Finished, Track
from phlock_edge.experiments.plans import GbnPlan, SignalPlan, StaircasePlan, StepPlan
from phlock_edge.experiments.procedure import Procedure, Steps, check_levels


def signal(plan: SignalPlan, sample_time: float) -> Iterator[float]:
    """The plan's level at each sample, without end.

    The random signals change with probability sample_time / hold at each sample, which for two
    levels is Tulleken's generalised binary noise (Automatica 26, 1990).
    """
    if isinstance(plan, StepPlan):
        yield from itertools.repeat(plan.level)
    elif isinstance(plan, StaircasePlan):
        top = plan.levels - 1
        for sample in itertools.count():
            stair = int((sample + 0.5) * sample_time / plan.hold) % (2 * top)
            yield _between(plan.low, plan.high, 1 - abs(stair - top) / top)
    else:
        draw = random.Random(plan.seed).random  # the one method whose sequence Python keeps fixed
        share = 0.0
        while True:
            share = 1 - share if isinstance(plan, GbnPlan) else draw()
            level = _between(plan.low, plan.high, share)
            yield level
            while draw() >= sample_time / plan.hold:
                yield level


def _between(low: float, high: float, share: float) -> float:
    return min(low + share * (high - low), high)


class Signal(Procedure):
    def __init__(self, plan: SignalPlan, config: Config) -> None:
        super().__init__(config, plan.duration)
        levels = (plan.level,) if isinstance(plan, StepPlan) else (plan.low, plan.high)
        if plan.needs_tuning:
            check_levels(levels, config.measurement.range, "measurement.range")
        else:
            check_levels(levels, config.output.range, "output.range")
        if not isinstance(plan, StepPlan) and not plan.hold >= config.sample_time:
            raise InputError(f"The hold must be at least one sample, {config.sample_time:g} s.")
        self._plan = plan
        self.phase = f"moving the {plan.target}"

    def run(self) -> Steps[Finished]:
        demand = Track if self._plan.needs_tuning else Dose
        for level in signal(self._plan, self.config.sample_time):
            yield demand(level)
        return self.out_of_time()

    def out_of_time(self) -> Finished:
        return Finished(True, f"The signal ran for {self.elapsed * self.config.sample_time:g} s.")
