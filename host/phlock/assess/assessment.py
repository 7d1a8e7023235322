"""From a model and a log to the model's evidence."""

import numpy as np
from msgspec.structs import replace

from phlock.assess.bound import LARGEST, Uncertainty, uncertainty
from phlock.assess.grade import control_band, judge
from phlock.assess.intervals import interval_bound
from phlock.assess.noise import fit_noise, spread_poles
from phlock.assess.residuals import FreeRun, free_runs, liveliest, rmse
from phlock.logs import Log
from phlock.model import ErrorBound, Evidence, MixingDynamics, Model
from phlock.model.filters import delayed
from phlock.roughness import residual_noise, root_mean_square

_FREQUENCIES = 80
_SPANS = 10  # of its slowest lag in a run; with fewer, the noise model fits the trend
_CONTROLLER_ORDER = 4
_ECHO = 0.9  # share of the pump's unforeseen moves
_MIRRORED = (
    "The pump only answers the reading, so the model has learnt the controller and not the tank. "
    "Change the setpoint several times during the test, or run it in open loop."
)


def assess(model: Model, log: Log) -> Model:
    """The model with its noise model, error bound, grade and advice, as `log` supports them.

    A hold-out error that the evidence already has counts toward the grade.
    """
    if model.unstable:
        advice = "The model is unstable. Try another structure or method, or a longer test."
        evidence = replace(model.evidence, bound=None, grade="D", advice=(advice,))
    else:
        evidence = weigh(model, free_runs(model, log))
    return replace(model, evidence=evidence)


def weigh(model: Model, runs: list[FreeRun]) -> Evidence:
    """Fit the noise, bound the error around the control band, and grade on that and the misfit."""
    paths, known = model.paths, model.evidence
    low, high = control_band(paths[0], model.sensor_pole)
    telling = liveliest(runs)
    longest = max(len(free.error) for free in telling)
    noise = fit_noise(telling, spread_poles(min(2 / low, longest / _SPANS)))
    angles = np.unique([*np.geomspace(low / 10, np.pi, _FREQUENCIES), low, high])
    found = uncertainty(model, paths, telling, noise, angles)

    measured = np.concatenate([free.run.output for free in runs])
    errors = [free.error for free in runs]
    worst = max(root_mean_square(np.concatenate(errors)), known.holdout_rmse or 0.0)
    misfit = worst / float(measured.std()) if np.ptp(measured) else 1.0
    graded = (angles >= low) & (angles <= high)
    grade, advice = judge(Uncertainty(found.sigma[graded], found.distance[graded]), misfit)
    if _mirrors_controller(model, runs):
        grade, advice = "D", (_MIRRORED,)

    relative = found.bound
    if known.intervals:
        relative = np.clip(interval_bound(known.intervals, angles), relative, LARGEST)
    period = model.sample_time
    return replace(
        known,
        samples=known.samples or len(measured),
        rmse=rmse(runs) if known.rmse is None else known.rmse,
        noise=residual_noise(errors),
        noise_model=noise,
        bound=ErrorBound(
            frequencies=tuple((angles / period).tolist()),
            relative=tuple(relative.tolist()),
            band=(low / period, high / period),
        ),
        grade=grade,
        advice=advice,
    )


def _mirrors_controller(model: Model, runs: list[FreeRun]) -> bool:
    """Whether the model rests on a link within one sample that feedback explains as well."""
    dynamics = model.dynamics
    first = dynamics.streams[0] if isinstance(dynamics, MixingDynamics) else dynamics.transfers[0]
    if first.delay >= 1:
        return False
    pairs = [np.array([free.run.inputs[:, 0], free.run.output]) for free in runs]
    ages = range(_CONTROLLER_ORDER + 1)
    rows = np.hstack([np.vstack([delayed(pair, age) for age in ages]) for pair in pairs])
    rows -= rows.mean(axis=1, keepdims=True)
    now, earlier = rows[:2].T, rows[2:].T
    pump, reading = (now - earlier @ np.linalg.lstsq(earlier, now)[0]).T
    return bool((pump @ reading) ** 2 > _ECHO * (pump @ pump) * (reading @ reading))
