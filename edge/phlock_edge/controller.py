"""A tuning, running."""

from typing import Self

from phlock_edge.files import StrPath
from phlock_edge.tuning import Tuning


class Controller:
    """The C controller that a tuning describes, without interlocks.

    reset(measurement, output)
        Take over from `output` without a bump.
    step(measurement, setpoint, flow=None) -> output
        Call once a sample. The result is finite and within range whatever comes in: a
        measurement or setpoint that is not finite repeats the last output, or stops a batch
        tank's pump.
    track(applied)
        Say that `applied` went to the pump in place of the last output, so nothing winds up.
    """

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self._kernel = tuning.kernel()
        # Bound directly, since a Python frame would cost more than the step itself.
        self.reset = self._kernel.reset
        self.step = self._kernel.step
        self.track = self._kernel.track

    @classmethod
    def load(cls, path: StrPath) -> Self:
        return cls(Tuning.load(path))

    @property
    def advisories(self) -> tuple[str, ...]:
        return self.tuning.law.advisories(self._kernel)
