from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class Arx:
    """A(q^-1) y = q^-delay B(q^-1) u, with `delay` at least 1, as `scipy.signal.lfilter` has it."""

    def __init__(
        self, numerator: Iterable[float], denominator: Iterable[float], delay: int
    ) -> None: ...
    @property
    def output(self) -> float:
        """The newest output."""
    def reset(self, input: float, output: float) -> None:
        """Fill the past with constants."""
    def observe(self, output: float) -> None:
        """Replace the newest output by a measured one. One that is not finite is ignored."""
    def step(self, input: float) -> float:
        """Hold `input` for a sample, and return the next output."""
    def forecast(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The outputs that `step` would give, leaving the state as it is."""
    def run(
        self, inputs: NDArray[np.float64], measured: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]:
        """`step` through `inputs`: a free run, or one step ahead of each of `measured`."""
