"""The predictive law."""

from typing import Annotated

import msgspec

from phlock_core import Kernel, Mpc
from phlock_edge.schema import Finite, Interval, NonNegative, Positive
from phlock_edge.tuning.law import Law

_NOTABLE_BACKOFF = 1.2

Terms = Annotated[tuple[Finite, ...], msgspec.Meta(min_length=1, max_length=Mpc.MAX_ORDER + 1)]
Delay = Annotated[int, msgspec.Meta(ge=1, le=Mpc.MAX_DELAY)]
Pole = Annotated[float, msgspec.Meta(ge=0, lt=1)]
Factor = Annotated[float, msgspec.Meta(ge=0.01, le=1000)]


class MpcLaw(Law, frozen=True, kw_only=True, tag="mpc"):
    """Times are in samples. The level is the measurement behind the inverse output curve."""

    # The model: q^-delay numerator / denominator between the curves, then the sensor's lag.
    numerator: Terms
    denominator: Terms
    delay: Delay
    sensor_pole: Pole = 0.0
    flow_gain: Finite = 0.0  # steady change of the level for a unit of measured flow
    flow_delay: Delay = 1

    # The estimator. Drift and upset are changes of load in a sample, in the level's units.
    reaction: Annotated[float, msgspec.Meta(ge=1, le=1e6)]  # dead time and the lesser lags
    noise: Positive
    resolution: NonNegative = 0.0  # of the level; a coarser one slows the estimator
    jitter: NonNegative = 0.0  # of a reading's time; more slows it while the level moves fast
    drift: Positive
    upset: Positive

    # The plan.
    horizon: Annotated[int, msgspec.Meta(ge=1, le=Mpc.MAX_HORIZON)]
    moves: Annotated[int, msgspec.Meta(ge=1, le=Mpc.MAX_MOVES)]
    move_weight: Positive
    reference_pole: Pole = 0.0
    rate_limit: Positive | None = None  # output units a second
    soft_limits: Interval | None = None  # of the measurement
    max_iterations: Annotated[int, msgspec.Meta(ge=1, le=2000)] = 200

    # How far the controller may adapt.
    gain_range: tuple[Factor, Factor] = (1.0, 1.0)
    timing_error: NonNegative = 0.0
    most_backoff: Factor = 1.0

    kernel_type = Mpc

    @property
    def direction(self) -> int:
        return 1 if sum(self.numerator) * sum(self.denominator) > 0 else -1

    def advisories(self, kernel: Kernel) -> tuple[str, ...]:
        assert isinstance(kernel, Mpc)
        notes = []
        if kernel.failed_solves:
            notes.append(
                f"The predictive controller found no plan in {kernel.failed_solves} samples, and "
                "went towards the steady dose instead. If the count grows, run `phlock retune`."
            )
        if kernel.curbed and self.soft_limits:
            notes.append(
                f"The setpoint is beyond the tuning's soft limits, {self.soft_limits[0]:g} to "
                f"{self.soft_limits[1]:g}, so the limit is held instead. Run `phlock retune`."
            )
        if kernel.backoff > _NOTABLE_BACKOFF:
            notes.append(
                "The loop oscillated, so the controller has backed off. It returns to full speed "
                "by itself."
            )
        if kernel.stale:
            notes.append(
                f"The model no longer fits the tank (gain x{kernel.gain:.1f}, back-off "
                f"x{kernel.backoff:.1f}). Run `phlock retune`."
            )
        return tuple(notes)
