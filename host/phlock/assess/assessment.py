"""From a model and a log to the model's evidence."""

import math

import numpy as np
from msgspec.structs import replace

from phlock.assess.bound import LARGEST, Uncertainty, uncertainty
from phlock.assess.grade import control_band, judge
from phlock.assess.intervals import interval_bound
from phlock.assess.noise import fit_noise, spread_poles
from phlock.assess.residuals import FreeRun, free_runs, rmse, root_mean_square, white_noise
from phlock.logs.log import Log
from phlock.model import ErrorBound, Evidence, Model, Transfer

_FREQUENCIES = 80


def assess(model: Model, log: Log) -> Model:
    """The model with its noise model, error bound, grade and advice, as `log` supports them.

    A hold-out error that the evidence already has counts toward the grade.
    """
    if is_unstable(model):
        advice = "The model is unstable. Try another structure or method, or a longer test."
        evidence = replace(model.evidence, bound=None, grade="D", advice=(advice,))
    else:
        evidence = weigh(model, free_runs(model, log))
    return replace(model, evidence=evidence)


def is_unstable(model: Model) -> bool:
    return any(math.inf in path.time_constants for path in _paths(model))


def weigh(model: Model, runs: list[FreeRun]) -> Evidence:
    paths, known = _paths(model), model.evidence
    low, high = control_band(paths[0], model.sensor_pole)
    noise = fit_noise(runs, spread_poles(2 / low))
    angles = np.unique([*np.geomspace(low / 10, np.pi, _FREQUENCIES), low, high])
    found = uncertainty(model, paths, runs, noise, angles)

    measured = np.concatenate([free.run.output for free in runs])
    errors = [free.error for free in runs]
    worst = max(root_mean_square(np.concatenate(errors)), known.holdout_rmse or 0.0)
    misfit = worst / float(measured.std()) if np.ptp(measured) else 1.0
    graded = (angles >= low) & (angles <= high)
    grade, advice = judge(Uncertainty(found.sigma[graded], found.distance[graded]), misfit)

    relative = found.bound
    if known.intervals:
        relative = np.clip(interval_bound(known.intervals, angles), relative, LARGEST)
    period = model.sample_time
    return replace(
        known,
        samples=known.samples or len(measured),
        rmse=rmse(runs) if known.rmse is None else known.rmse,
        noise=white_noise(errors),
        noise_model=noise,
        bound=ErrorBound(
            frequencies=tuple((angles / period).tolist()),
            relative=tuple(relative.tolist()),
            band=(low / period, high / period),
        ),
        grade=grade,
        advice=advice,
    )


def _paths(model: Model) -> tuple[Transfer, ...]:
    return model.linear_at(sum(model.output.seen) / 2).transfers
