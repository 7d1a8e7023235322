from typing import NamedTuple

class Cycle(NamedTuple):
    high_time: float
    low_time: float
    peak: float
    trough: float

class Relay:
    """Gives `high` while the error is above `hysteresis`, and `low` once it is below minus that.

    The error is setpoint minus measurement, or its integral where `integrate` is set.
    """

    def __init__(
        self,
        sample_time: float,
        high: float,
        low: float,
        hysteresis: float = 0.0,
        integrate: bool = False,
    ) -> None: ...
    def set_levels(self, high: float, low: float) -> None: ...
    def step(self, measurement: float, setpoint: float) -> float: ...
    @property
    def is_high(self) -> bool: ...
    @property
    def cycles(self) -> int:
        """How many whole cycles have ended. A cycle runs from one switch to high to the next."""
    @property
    def last_cycle(self) -> Cycle:
        """Seconds at each level, and the extremes of measurement minus setpoint."""
