"""The PID law."""

from typing import Annotated, Literal

import msgspec

from phlock_core import Pid
from phlock_edge.schema import Finite, NonNegative, Positive
from phlock_edge.tuning.law import Law


class PidLaw(Law, frozen=True, kw_only=True, tag="pid"):
    """Times are in seconds. The derivative acts on the measurement alone."""

    form: Literal["series", "parallel"] = "parallel"
    gain: Finite  # negative where more output lowers the measurement
    integral_time: Positive
    derivative_time: NonNegative = 0.0
    filter_time: NonNegative = 0.0
    setpoint_weight: Annotated[float, msgspec.Meta(ge=0, le=2)] = 1.0
    rate_limit: Positive | None = None  # output units a second
    feedforward_gain: Finite = 0.0  # linearised output for each unit of measured flow

    kernel_type = Pid

    @property
    def direction(self) -> int:
        return 1 if self.gain > 0 else -1
