"""Whether a tuning, valid in itself, is fit for this tank."""

import math
from typing import NamedTuple

from phlock_edge.config import Config
from phlock_edge.controller import Controller
from phlock_edge.errors import InputError
from phlock_edge.tuning import Tuning

# Errors that no probe resolves, as shares of the width between the trip limits. A reservoir
# integrates, so a sane controller may answer a small error with a short burst at full output.
UNRESOLVED = {"flow": 5e-4, "batch": 1e-5}
SETTLING_SAMPLES = 60  # a controller may ease itself in after it takes over
PROBE_SAMPLES = 5


class Vetted(NamedTuple):
    id: str
    controller: Controller


def vet(tuning: Tuning, config: Config) -> Vetted:
    """A controller that is ready to run. InputError unless `tuning` suits `config`."""
    if not math.isclose(tuning.sample_time, config.sample_time, rel_tol=1e-6):
        raise InputError(
            f"The tuning is for a sample time of {tuning.sample_time:g} s, and this device runs at "
            f"{config.sample_time:g} s. Tune again with this device's configuration."
        )
    (low, high), (least, most) = tuning.output_range, config.output.range
    if low < least or high > most:
        raise InputError(
            f"The tuning's output range, {low:g} to {high:g}, goes beyond this device's, {least:g} "
            f"to {most:g}. Tune again with this device's configuration."
        )
    (low, high), (least, most) = tuning.measurement_range, config.measurement.range
    if high <= least or low >= most:
        raise InputError(
            f"The tuning was made for measurements of {low:g} to {high:g}, and this device works "
            f"from {least:g} to {most:g}. Check that it is this tank's tuning."
        )
    vet_direction(tuning, config.direction)
    _vet_gain(tuning, config)
    return Vetted(tuning.id, Controller(tuning))


def vet_direction(tuning: Tuning, direction: int | None) -> None:
    if direction is not None and tuning.direction != direction:
        known, claimed = ("raises", "lowers") if direction > 0 else ("lowers", "raises")
        raise InputError(
            f"The tuning has the wrong direction: it takes it that more output {claimed} the "
            f"measurement, and here it {known} it. If the reagent has really changed, set "
            f'output.direction = "{claimed}" on the device, and restart it.'
        )


def _vet_gain(tuning: Tuning, config: Config) -> None:
    """Try the controller itself, so that one test serves every law and curve."""
    width = config.measurement.trip_width
    nudge = UNRESOLVED[config.process.kind] * width
    # An estimator may take so small an error for noise, but not a change of setpoint.
    for error, step in ((nudge, 0.0), (0.0, UNRESOLVED["batch"] * width)):
        if _reaction(tuning, config, error, step) >= 0.45:
            raise InputError(
                f"The tuning's gain is absurd: an error of {error + step:.1g} drives the pump to "
                "its limit. Tune again, from a log that covers the working range."
            )
    if _reaction(tuning, config, width / 2, 0.0) < 1e-9:
        raise InputError(
            f"The tuning's gain is absurd: an error of {width / 2:.2g} does not move the pump. "
            "Tune again, from a log that covers the working range."
        )


def _reaction(tuning: Tuning, config: Config, error: float, step: float) -> float:
    """The move from mid-range, as a share of the range, on an error and a setpoint step."""
    low, high = tuning.output_range
    middle, setpoint = (low + high) / 2, config.measurement.setpoint
    kernel = tuning.kernel()

    def outputs(sign: int) -> list[float]:
        kernel.reset(setpoint, middle)
        for _ in range(SETTLING_SAMPLES):
            kernel.step(setpoint, setpoint)
        signals = setpoint - sign * error, setpoint + sign * step
        return [kernel.step(*signals) for _ in range(PROBE_SAMPLES)]

    undisturbed = outputs(0)
    return max(
        abs(moved - still) / (high - low)
        for sign in (1, -1)
        for moved, still in zip(outputs(sign), undisturbed, strict=True)
    )
