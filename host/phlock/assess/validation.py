"""Scores of a model on a log, and tests of what it leaves unexplained."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phlock.assess.assessment import assess, weigh
from phlock.assess.correlation import ResidualTest, independence, whiteness
from phlock.assess.intervals import interval_coverage
from phlock.assess.noise import deviation, whitened
from phlock.assess.residuals import free_runs, require_alike, rmse
from phlock.logs import Log
from phlock.model import Model
from phlock.model.evidence import Grade, NoiseModel
from phlock.model.signals import sensed, states_for, unsensed
from phlock.types import Array
from phlock_edge.errors import InputError
from phlock_edge.schema import Record

_SIGMAS = 2.0


class Band(NamedTuple):
    """A free run, and where about 95 % of the readings should lie."""

    predicted: Array
    low: Array
    high: Array


class Validation(Record, frozen=True, kw_only=True):
    samples: int
    rmse: float  # of the free run
    fit: float  # 100 (1 - rmse / the output's deviation)
    outside: float  # the share of samples beyond the ranges that the model has seen
    band_coverage: float
    interval_coverage: dict[str, float] | None
    tests: tuple[ResidualTest, ...]
    grade: Grade  # as this log alone supports it
    advice: tuple[str, ...]


def validate(model: Model, log: Log) -> Validation:
    """Score the model on a log, best one that it was not fitted to."""
    promised = _noise_model(model, log)
    runs = free_runs(model, log)
    here = weigh(replace(model, evidence=replace(model.evidence, holdout_rmse=None)), runs)
    assert here.noise_model and here.grade and here.bound
    noise = here.noise_model
    innovations = [whitened(free.error / deviation(free, noise), noise) for free in runs]
    span = 2 / (here.bound.band[1] * model.sample_time)
    tests = [whiteness(innovations, len(noise.poles), model.sample_time)]
    for column, (name, path) in enumerate(zip(model.input_names, model.paths, strict=True)):
        inputs = [model.curved(free.run.inputs)[:, column] for free in runs]
        tests.append(independence(name, innovations, inputs, path.delay + span, model.sample_time))

    measured = np.concatenate([free.run.output for free in runs])
    _, low, high = np.hstack([_band(model, free.predicted, promised) for free in runs])
    signals = np.vstack([np.column_stack([r.run.inputs, r.run.output]) for r in runs])
    least, most = np.array([channel.seen for channel in (*model.inputs, model.output)]).T
    error = rmse(runs)
    return Validation(
        samples=len(measured),
        rmse=error,
        fit=100 * (1 - error / float(measured.std())) if np.ptp(measured) else 0.0,
        outside=float(((signals < least) | (signals > most)).any(axis=1).mean()),
        band_coverage=float(np.mean((low <= measured) & (measured <= high))),
        interval_coverage=interval_coverage(model, log),
        tests=tuple(tests),
        grade=here.grade,
        advice=here.advice,
    )


def uncertainty_band(model: Model, log: Log) -> list[Band]:
    """For each run, the free run and two deviations of the model's noise on either side."""
    require_alike(model, log)
    noise = _noise_model(model, log)
    return [_band(model, model.simulate(run.inputs, run.output), noise) for run in log.runs]


def _noise_model(model: Model, log: Log) -> NoiseModel:
    """The model's own, or for a model that was never assessed, the one that `log` gives."""
    if model.unstable:
        raise InputError("The model is unstable, so it has no free run. Identify it again.")
    noise = model.evidence.noise_model or assess(model, log).evidence.noise_model
    assert noise
    return noise


def _band(model: Model, predicted: Array, noise: NoiseModel) -> Band:
    """Noise before the curve is passed through it, so the band is wide where that is steep."""
    states = states_for(model, unsensed(model, predicted))
    middle = model.output.value(states)
    below, above = (
        np.hypot(
            sensed(model, model.output.value(states + shift) - middle), _SIGMAS * noise.after_curve
        )
        for shift in (-_SIGMAS * noise.before_curve, _SIGMAS * noise.before_curve)
    )
    return Band(predicted, predicted - below, predicted + above)
