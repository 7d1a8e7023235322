"""A model's free run beside the data, and what the curve does to its errors."""

from dataclasses import dataclass

import numpy as np

from phlock.logs import Log, Run
from phlock.model import Model
from phlock.model.filters import delayed
from phlock.model.signals import sensed, states_for, unsensed
from phlock.roughness import root_mean_square, without_lone_spikes
from phlock.types import Array
from phlock_edge.errors import InputError

_SHORTEST_RUN = 8
_ENOUGH, _STRETCH = 200_000, 50_000  # samples


@dataclass(frozen=True)
class FreeRun:
    run: Run
    predicted: Array
    error: Array  # measured less predicted, without lone spikes
    slope: Array  # of the output curve, between the predicted and the measured
    sensitivity: Array  # that slope as the sensor passes it on

    def part(self, span: slice) -> "FreeRun":
        run = Run(self.run.inputs[span], self.run.output[span])
        signals = (self.predicted, self.error, self.slope, self.sensitivity)
        return FreeRun(run, *(signal[span] for signal in signals))


def require_alike(model: Model, log: Log) -> None:
    if not np.isclose(log.sample_time, model.sample_time, rtol=1e-6):
        raise InputError(
            f"The log has a sample every {log.sample_time:g} s and the model every "
            f"{model.sample_time:g} s. Resample the log, with read_log(path, like=model)."
        )


def free_runs(model: Model, log: Log) -> list[FreeRun]:
    """Each run that is long enough to judge by, from the initial state that suits it best."""
    require_alike(model, log)
    runs = [_free_run(model, run) for run in log.runs if len(run.output) >= _SHORTEST_RUN]
    if not runs:
        raise InputError(f"The log has no {_SHORTEST_RUN} samples in a row. Give a longer log.")
    return runs


def liveliest(runs: list[FreeRun]) -> list[FreeRun]:
    """All, or of a very long log the stretches where the pump moved most."""
    if sum(len(free.error) for free in runs) <= _ENOUGH:
        return runs
    parts = [
        free.part(slice(start, start + _STRETCH))
        for free in runs
        for start in range(0, len(free.error) - _SHORTEST_RUN + 1, _STRETCH)
    ]
    parts.sort(key=lambda part: -len(part.error) * part.run.inputs[:, 0].var())
    return parts[: np.searchsorted(np.cumsum([len(part.error) for part in parts]), _ENOUGH) + 1]


def rmse(runs: list[FreeRun]) -> float:
    return root_mean_square(np.concatenate([r.run.output - r.predicted for r in runs]))


def _free_run(model: Model, run: Run) -> FreeRun:
    """The slope is the curve's chord from the predicted level to the one that was found."""
    predicted = model.simulate(run.inputs, run.output)
    error = without_lone_spikes(run.output - predicted)
    # The last sample's error, since a slope that depends on this one's noise would bias the fit.
    expected = unsensed(model, predicted)
    found = expected + delayed(error, 1)
    margin = 1e-3 * (float(np.ptp(model.output.seen)) or 1.0)
    low, high = np.minimum(expected, found) - margin, np.maximum(expected, found) + margin
    width = states_for(model, high) - states_for(model, low)
    slope = (high - low) / np.where(width > 0, width, np.inf)
    return FreeRun(run, predicted, error, slope, sensed(model, slope))
