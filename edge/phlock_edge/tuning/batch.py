"""The law for batch tanks."""

from typing import Annotated

import msgspec

from phlock_core import Batch
from phlock_edge.schema import Finite, NonNegative, Positive
from phlock_edge.tuning.law import Law


class BatchLaw(Law, frozen=True, kw_only=True, tag="batch"):
    """Times are in seconds. The level is the measurement behind the inverse output curve."""

    gain: Finite  # change of the level for a unit of linearised output and a second
    delay: NonNegative
    lag: NonNegative  # of mixing and the sensor
    filter_time: NonNegative
    dosing_time: Positive  # over which a shortfall is given
    caution: Annotated[float, msgspec.Meta(ge=1, le=1000)]  # times that a dose in transit counts
    learning_time: Positive  # of the dose that cancels the drift
    learning_step: NonNegative  # the most that this dose changes in that time
    dead_band: NonNegative  # how far past the setpoint the measurement ends a reagent's turn
    least_output: NonNegative = 0.0  # less is saved up, and given in single samples

    kernel_type = Batch

    @property
    def direction(self) -> int:
        return 1 if self.gain > 0 else -1
