from collections.abc import Iterable
from typing import overload

import numpy as np
from numpy.typing import NDArray

class Spline:
    """A cubic Hermite spline with straight tails. Array calls release the GIL."""

    MAX_KNOTS: int
    def __init__(self, x: Iterable[float], y: Iterable[float], slope: Iterable[float]) -> None: ...
    @property
    def slope_range(self) -> tuple[float, float]:
        """The least and the greatest slope anywhere. The inverse needs the least above zero."""
    @overload
    def value(self, x: float) -> float: ...
    @overload
    def value(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    @overload
    def slope(self, x: float) -> float: ...
    @overload
    def slope(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    @overload
    def inverse(self, y: float) -> float: ...
    @overload
    def inverse(self, y: NDArray[np.float64]) -> NDArray[np.float64]: ...
