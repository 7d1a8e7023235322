"""Experiments written as plain sequences of actions, with a time limit that they cannot outrun."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import TypeVar

from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments.interface import Dose, Finished, Track

_Result = TypeVar("_Result")
Steps = Generator[Dose | Track, None, _Result]

CHECK_HARDWARE = "Check that the pump runs, that reagent arrives and that the probe is immersed."


class GiveUpError(Exception):
    """Ends a procedure as a failure. The message tells the user why."""


class Procedure(ABC):
    """An `Experiment` whose `run` yields one demand a sample."""

    def __init__(self, config: Config, duration: float) -> None:
        if not config.sample_time <= duration <= config.commission.max_duration:
            raise InputError(
                f"The experiment would take {duration:g} s. It must take from one sample"
                f" ({config.sample_time:g} s) to commission.max_duration"
                f" ({config.commission.max_duration:g} s)."
            )
        self.config = config
        self.phase = "starting"
        self.measurement = self.applied = math.nan
        self.elapsed = 0  # samples
        # The reading before the first demand and the one after the last count as well.
        longest = config.commission.max_duration - 2 * config.sample_time
        self.budget = max(1, math.floor(min(duration, longest) / config.sample_time + 1e-9))
        self._steps = self.run()

    @abstractmethod
    def run(self) -> Steps[Finished]:
        """The demands. `measurement` and `applied` are fresh at the start and after each yield."""

    @abstractmethod
    def out_of_time(self) -> Finished:
        """The verdict where `run` is still going at the end of the time."""

    def step(self, measurement: float, applied: float) -> Dose | Track | Finished:
        if self.elapsed >= self.budget:
            return self.out_of_time()
        self.measurement, self.applied = measurement, applied
        try:
            demand = next(self._steps)
        except StopIteration as end:
            verdict: Finished = end.value
            return verdict
        except GiveUpError as error:
            return Finished(False, str(error))
        self.elapsed += 1
        return demand


def check_levels(levels: tuple[float, ...], allowed: tuple[float, float], key: str) -> None:
    """Refuse one level, or a low and a high one, outside the configuration's range `key`."""
    for level in levels:
        if not allowed[0] <= level <= allowed[1]:
            raise InputError(
                f"The level {level:g} is outside {key}. Choose one from {allowed[0]:g}"
                f" to {allowed[1]:g}."
            )
    if len(levels) > 1 and not levels[0] < levels[1]:
        raise InputError(f"The low level ({levels[0]:g}) must be below the high ({levels[1]:g}).")
