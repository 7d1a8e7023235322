from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from phlock_core._kernel import Kernel
from phlock_core._spline import Spline

class Mpc(Kernel):
    """Adaptive predictive control. `core_c/include/phlock/mpc.h` has the law.

    The model is q^-delay numerator / denominator between the curves. `rate_limit` is in output
    units a second; every other time is in samples.
    """

    MAX_ORDER: int
    MAX_DELAY: int
    MAX_MOVES: int
    MAX_HORIZON: int
    def __init__(
        self,
        *,
        sample_time: float,
        output_range: tuple[float, float],
        numerator: Iterable[float],
        denominator: Iterable[float],
        delay: int,
        reaction: float,
        noise: float,
        drift: float,
        upset: float,
        horizon: int,
        moves: int,
        move_weight: float,
        reference_pole: float = 0.0,
        sensor_pole: float = 0.0,
        resolution: float = 0.0,
        jitter: float = 0.0,
        gain_range: tuple[float, float] = (1.0, 1.0),
        timing_error: float = 0.0,
        most_backoff: float = 1.0,
        rate_limit: float | None = None,
        soft_limits: tuple[float, float] | None = None,
        flow_gain: float = 0.0,
        flow_delay: int = 1,
        max_iterations: int = 200,
        input_curve: Spline | None = None,
        output_curve: Spline | None = None,
    ) -> None: ...
    @property
    def gain(self) -> float:
        """The tank's gain over the model's, as learnt."""
    @property
    def backoff(self) -> float:
        """How many times gentler than designed the controller has become, after oscillating."""
    @property
    def stale(self) -> bool:
        """Whether the model has been a poor fit for long."""
    @property
    def failed_solves(self) -> int: ...
    @property
    def curbed(self) -> bool:
        """Whether the setpoint is beyond a soft limit, which is held instead."""
    def programme(self) -> dict[str, NDArray[np.float64]]:
        """The last step's hessian, matrix, softness, linear, lower, upper and solution."""
