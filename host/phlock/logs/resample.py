"""From rows at any times to samples at even ones, keeping the dose."""

import math
from collections.abc import Sequence

import numpy as np

from phlock.logs.log import Run
from phlock.logs.notes import Notes
from phlock.logs.rows import Stretch
from phlock.types import Array
from phlock_edge.errors import InputError

_EVEN = 0.02  # of a sample: times this close to the grid are on it
_MOST_SAMPLES = 2_000_000  # beyond this, samples may outnumber rows only tenfold


def natural_sample_time(stretches: Sequence[Stretch]) -> float:
    steps = np.concatenate([np.diff(s.times[s.usable]) for s in stretches])
    # A log of changes leaves out the readings that repeat, so its shorter intervals are true.
    return even_step(steps, rank=0.25 if stretches[0].changes_only else 0.5)


def even_step(steps: Array, *, rank: float = 0.5, drift: float = 1e-9) -> float:
    """The mean of the usual intervals, as the roundest number that their scatter allows.

    Beyond two digits an even log is hardly rounded at all, or it would slip off its grid.
    `drift` is the share by which the clock may run fast or slow.
    """
    usual = np.quantile(steps, rank, method="lower")
    steps = steps[np.abs(steps - usual) < 0.75 * usual]
    mean, scatter, count = float(steps.mean()), float(steps.std()), len(steps)
    for digits in range(1, 10):
        coarse = digits <= 2 or scatter > 2 * _EVEN * mean
        tolerance = 3 * scatter / math.sqrt(count) if coarse else scatter / count
        rounded = float(f"{mean:.{digits}g}")
        if abs(rounded - mean) <= min(tolerance, 0.05 * mean) + drift * mean:
            return rounded
    return mean


def resample(stretches: Sequence[Stretch], sample_time: float, notes: Notes) -> list[Run]:
    samples = sum(s.times[-1] - s.times[0] for s in stretches) / sample_time
    if samples > max(_MOST_SAMPLES, 10 * sum(len(s.times) for s in stretches)):
        raise InputError(
            f"a sample time of {sample_time:g} s would make {samples:.2g} samples, far more than "
            "it has rows. Check the unit of its time column, or give a longer --sample-time."
        )
    return [_run(stretch, sample_time, notes) for stretch in stretches]


def _run(stretch: Stretch, sample_time: float, notes: Notes) -> Run:
    rows = slice(None) if stretch.usable.all() else stretch.usable
    times, inputs, output = stretch.times[rows], stretch.inputs[rows], stretch.output[rows]
    start, readings = float(times[0]), _filled(times, output)
    position = (stretch.times - start) / sample_time
    nearest = np.round(position)
    if np.abs(position - nearest).max() <= _EVEN and np.diff(nearest).all():
        position = nearest
        if nearest[-1] + 1 == len(times) == len(nearest):
            return Run(inputs, readings, start, times, output)
    notes.count(f"Rows resampled to {sample_time:g} s, keeping the dose", len(times))
    count = int(position[-1] + min(0.5, position[-1] / len(times) / 2)) + 1
    at = position[rows]
    if stretch.changes_only:
        at, readings = _with_repeats(at, readings)
    return Run(
        np.column_stack([_mean_held(position, column, count) for column in stretch.inputs.T]),
        np.interp(np.arange(count), at, readings),
        start,
        times,
        output,
    )


def _filled(times: Array, output: Array) -> Array:
    known = np.isfinite(output)
    if known.all():
        return output
    return np.interp(times, times[known], output[known]) if known.any() else np.zeros(len(times))


def _with_repeats(position: Array, values: Array) -> tuple[Array, Array]:
    """Put back the last of the readings that were left out for not having changed."""
    step = max(1.0, float(np.quantile(np.diff(position), 0.25)))
    late = np.flatnonzero(np.diff(position) > 1.75 * step) + 1
    positions = np.insert(position, late, position[late] - step)
    return positions, np.insert(values, late, values[late - 1])


def _mean_held(position: Array, values: Array, count: int) -> Array:
    """The mean over each sample of a signal that holds every value until the next.

    A change of d at position p adds d (ceil(p) - p) to the sample in which it falls, over the value
    at that sample's start. A sample with no change in it therefore keeps its value exactly.
    """
    means = values[np.searchsorted(position, np.arange(count), side="right") - 1]
    shares = np.diff(values) * (np.ceil(position[1:]) - position[1:])
    return means + np.bincount(position[1:].astype(np.intp), shares, count)[:count]
