import numpy as np
from numpy.typing import NDArray

from phlock_core._arx import Arx
from phlock_core._spline import Spline

class Kernel:
    """A controller in C. One object belongs to one thread at a time."""

    def reset(self, measurement: float, output: float) -> None:
        """Take over from `output` without a bump."""
    def step(self, measurement: float, setpoint: float, flow: float | None = None) -> float:
        """The next output: finite and within range. No `flow`, or NaN, means feedback alone."""
    def track(self, applied: float) -> None:
        """Say that `applied` went to the pump in place of the last output."""
    def close_loop(
        self,
        dynamics: Arx,
        setpoint: NDArray[np.float64],
        disturbance: NDArray[np.float64],
        noise: NDArray[np.float64],
        input_curve: Spline | None = None,
        output_curve: Spline | None = None,
        sensor_pole: float = 0.0,
        flow: NDArray[np.float64] | None = None,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Control a block model, without the GIL: (true value, output) for each sample.

        The kernel and `dynamics` go on from their present state. `disturbance` is added between
        the dynamics and the output curve, and `noise` to the reading, after the sensor's lag.
        The true value is the one that the output of the same index has not yet acted on.
        """
