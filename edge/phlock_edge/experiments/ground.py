"""The tank's limits, in the terms that a self-paced experiment thinks in."""

from phlock_edge.config import Config
from phlock_edge.experiments.procedure import GiveUpError

USUAL_TRIP_WIDTH = 7.0  # pH


class Ground:
    """A `way` is +1 to raise the pH and -1 to lower it.

    A measurement that is no pH is scaled so that its trip limits are as far apart as a pH's.
    """

    def __init__(self, config: Config) -> None:
        self._limits = limits = config.measurement
        self.scale = 1.0 if limits.looks_like_ph else USUAL_TRIP_WIDTH / limits.trip_width
        self.setpoint = self.scale * limits.setpoint
        self.output = config.output
        self.direction = config.direction  # as configured, if it is

    def edge(self, way: int) -> float:
        return self.scale * self._limits.range[way > 0]

    def room(self, way: int, level: float) -> float:
        """How far it is from `level` to the trip limit."""
        return way * (self.scale * self._limits.trip[way > 0] - level)

    def confirm(self, direction: int) -> None:
        """Give up if the reagent acts against the configured direction."""
        if self.direction == -direction:
            raise GiveUpError(
                f"More output {'raises' if direction > 0 else 'lowers'} the reading, and the"
                " configuration says the opposite. Check which reagent is in the drum, and"
                " output.direction."
            )

    def clip(self, output: float) -> float:
        low, high = self.output.range
        return min(max(output, low), high)

    def shown(self, level: float) -> str:
        return f"{level / self.scale:.3g}"
