from typing import Literal

from phlock_core._kernel import Kernel
from phlock_core._spline import Spline

class Pid(Kernel):
    """A PID between the inverses of a tank's curves. `core_c/include/phlock/pid.h` has the law."""

    def __init__(
        self,
        *,
        sample_time: float,
        output_range: tuple[float, float],
        gain: float,
        integral_time: float,
        derivative_time: float = 0.0,
        filter_time: float = 0.0,
        setpoint_weight: float = 1.0,
        form: Literal["series", "parallel"] = "parallel",
        rate_limit: float | None = None,
        feedforward_gain: float = 0.0,
        input_curve: Spline | None = None,
        output_curve: Spline | None = None,
    ) -> None: ...
