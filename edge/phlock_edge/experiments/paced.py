"""Experiments that set their own pace, by what the reading has shown and the room that is left."""

from phlock_edge.config import Config
from phlock_edge.experiments.ground import Ground
from phlock_edge.experiments.interface import Dose, Finished, Track
from phlock_edge.experiments.procedure import Procedure
from phlock_edge.experiments.trace import Trace


class SelfPaced(Procedure):
    """`_trace` holds every reading so far, on the scale of `_ground`."""

    def __init__(self, config: Config, duration: float) -> None:
        super().__init__(config, duration)
        self._ground, self._trace = Ground(config), Trace()

    def step(self, measurement: float, applied: float) -> Dose | Track | Finished:
        self._observe(self._ground.scale * measurement)
        return super().step(measurement, applied)

    def _observe(self, level: float) -> None:
        self._trace.add(level)
