"""Type names shared across the host."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The `Progress` that says nothing."""
