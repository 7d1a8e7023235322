"""Type names shared across the host."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Response = NDArray[np.complex128]  # a value at each of some frequencies
Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The `Progress` that says nothing."""
