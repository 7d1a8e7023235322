import numpy as np
from numpy.typing import NDArray

def recur(signals: NDArray[np.float64], feedback: NDArray[np.float64]) -> None:
    """x[k] += feedback[k] . (x[k-1], x[k-2], ...) along each row of `signals`, in place.

    Both are two-dimensional and contiguous. A `feedback` of one row serves every sample.
    """
