"""A model's free run through a log, at the log's own rows."""

from dataclasses import dataclass

import numpy as np

from phlock.assess.residuals import require_alike
from phlock.logs import Log, Run
from phlock.model import Model
from phlock.roughness import root_mean_square
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath, write_atomically


@dataclass(frozen=True)
class Prediction:
    time: Array
    measured: Array  # NaN where a row has no reading
    predicted: Array
    rmse: float | None  # of the rows after the warm-up, if there are any

    def save(self, path: StrPath) -> None:
        rows = zip(self.time.tolist(), self.measured.tolist(), self.predicted.tolist(), strict=True)
        lines = (f"{t:.15g},{y:.10g},{p:.10g}\n".replace("nan", "") for t, y, p in rows)
        write_atomically(path, "".join(["time,measured,predicted\n", *lines]).encode())


def predict_rows(model: Model, log: Log, warmup: int) -> Prediction:
    """Each unbroken run starts anew, from the readings in its first `warmup` rows."""
    require_alike(model, log)
    if len(log.input_names) != len(model.inputs):
        raise InputError(
            f"The model has the inputs {', '.join(map(repr, model.input_names))}. "
            "Give --input once for each of them, in that order."
        )
    runs = [_rows(model, run, warmup) for run in log.runs]
    time, measured, predicted = np.concatenate(runs, axis=1)
    errors = np.concatenate([(rows[1] - rows[2])[warmup:] for rows in runs])
    errors = errors[np.isfinite(errors)]
    rmse = root_mean_square(errors) if len(errors) else None
    return Prediction(time, measured, predicted, rmse)


def _rows(model: Model, run: Run, warmup: int) -> Array:
    samples = run.times(model.sample_time)
    time = samples if run.row_times is None else run.row_times
    measured = run.output if run.row_output is None else run.row_output
    # Resampled from the warm-up's rows alone, so that no later reading leaks in.
    known = np.flatnonzero(np.isfinite(measured[:warmup]))
    early = np.empty(0)
    if len(known):
        covered = max(np.searchsorted(samples, time[known[-1]] + 1e-6 * model.sample_time), 1)
        early = np.interp(samples[:covered], time[known], measured[known])
    return np.array([time, measured, np.interp(time, samples, model.simulate(run.inputs, early))])
