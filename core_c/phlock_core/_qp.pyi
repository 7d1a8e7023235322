import numpy as np
from numpy.typing import NDArray

class Qp:
    """The predictive controller's solver. `core_c/include/phlock/qp.h` has the problem."""

    def __init__(
        self,
        hessian: NDArray[np.float64],
        matrix: NDArray[np.float64],
        softness: NDArray[np.float64],
    ) -> None: ...
    @property
    def iterations(self) -> int:
        """That the last solve took."""
    def solve(
        self,
        linear: NDArray[np.float64],
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        max_iterations: int = 1000,
    ) -> list[float]:
        """The minimiser, warm-started from the last. ArithmeticError says why there is none."""
