from phlock_core._kernel import Kernel
from phlock_core._spline import Spline

class Batch(Kernel):
    """A controller for a batch tank. `core_c/include/phlock/batch.h` has the law."""

    def __init__(
        self,
        *,
        sample_time: float,
        output_range: tuple[float, float],
        gain: float,
        delay: float,
        lag: float,
        filter_time: float,
        dosing_time: float,
        caution: float,
        learning_time: float,
        learning_step: float,
        dead_band: float,
        least_output: float = 0.0,
        input_curve: Spline | None = None,
        output_curve: Spline | None = None,
    ) -> None: ...
