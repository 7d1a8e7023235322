"""Put rows in order of time, undoing what clocks and exports do to it."""

from datetime import UTC, datetime

import numpy as np

from phlock.logs.cells import Indices, Mask
from phlock.logs.clock import Clock
from phlock.logs.notes import Notes
from phlock.types import Array

_HOUR = 3600.0
_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_SUNDAY = 6


def usual_step(times: Array) -> float:
    """The median interval between rows whose times differ; 0 if there are none."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0


def in_order(clock: Clock, values: Array, notes: Notes) -> list[tuple[Indices, Array]]:
    """Stretches in which time never falls: the rows of each, and their times."""
    rows = np.flatnonzero(np.isfinite(clock.seconds))
    notes.count("Rows dropped for having no time", len(clock.seconds) - len(rows))
    if np.sign(np.diff(clock.seconds[rows])).sum() < -len(rows) / 100 - 2:
        notes.say("The newest row comes first, so the order was reversed")
        rows = rows[::-1]
    times = clock.seconds[rows]
    if clock.wraps_at:
        times = _unwrap(times, clock.wraps_at, notes)
    if clock.local:
        times = _undo_daylight_saving(times, notes)
    stretches = _sort_or_split(rows, times, values, notes)
    return [(rows, _spread(times, values[rows], notes)) for rows, times in stretches]


def _unwrap(times: Array, period: float, notes: Notes) -> Array:
    wraps = np.diff(times, prepend=times[:1]) < -period / 2
    if period == _HOUR and times.max(initial=0) < period - 2 * usual_step(times):
        return times  # a stopwatch that was started again
    notes.count("Passages of the clock through zero, as at midnight", int(wraps.sum()))
    return times + period * np.cumsum(wraps)


def _undo_daylight_saving(times: Array, notes: Notes) -> Array:
    """A jump of one hour, on the hour, in a night when clocks are changed somewhere."""
    step, steps = usual_step(times), np.diff(times)
    mended = times.copy()
    for at in np.flatnonzero(np.abs(np.abs(steps - step) - _HOUR) <= min(2 * step, _HOUR / 4)):
        after = datetime.fromtimestamp(times[at + 1], UTC)
        night = (after.weekday(), after.hour) == (_SUNDAY - 1, 23) or (
            after.weekday() == _SUNDAY and after.hour <= 4
        )
        if night and after.month in _CHANGE_MONTHS and times[at + 1] % _HOUR <= 3 * step:
            mended[at + 1 :] -= np.sign(steps[at] - step) * _HOUR
            notes.say(f"A jump of one hour on {after:%Y-%m-%d} was undone, as daylight saving")
    return mended


def _sort_or_split(
    rows: Indices, times: Array, values: Array, notes: Notes
) -> list[tuple[Indices, Array]]:
    """Rows out of place are sorted. Sorting would shuffle two runs that cover the same times."""
    steps = np.diff(times)
    falls = np.count_nonzero(steps < 0)
    if not falls:
        return [(rows, times)]
    step, order = usual_step(times), np.argsort(times, kind="stable")
    sorted_steps = np.diff(times[order])
    copies = (sorted_steps == 0) & ~_differs(values[rows[order]])
    crowded = np.count_nonzero((sorted_steps <= step / 2) & ~copies)
    if falls > len(steps) / 10 or crowded <= np.count_nonzero(np.abs(steps) <= step / 2) + 3:
        notes.count("Places where rows were out of order, and were sorted", falls)
        return [(rows[order], times[order])]
    restarts = np.flatnonzero(steps < -step) + 1
    notes.count("Places where the clock starts again, and a new run with it", len(restarts))
    notes.count("Places where rows were out of order, and were sorted", falls - len(restarts))
    stretches = []
    for part in np.split(np.arange(len(rows)), restarts):
        order = part[np.argsort(times[part], kind="stable")]
        stretches.append((rows[order], times[order]))
    return stretches


def _differs(values: Array) -> Mask:
    """Whether each row contradicts the one before. A missing value contradicts nothing."""
    return np.asarray((np.abs(np.diff(values, axis=0)) > 0).any(axis=1))


def _spread(times: Array, values: Array, notes: Notes) -> Array:
    """Where the clock is coarser than the sampling, share each tick among its rows."""
    shared = np.diff(times) == 0
    if np.count_nonzero(shared & _differs(values)) <= max(len(times) / 10, 2):
        return times
    tick = usual_step(times)
    firsts = np.flatnonzero(np.append(True, ~shared))
    counts = np.diff(firsts, append=len(times))
    if len(firsts) < 3:
        return times
    notes.say(f"The clock shows only steps of {tick:g} s, so rows were spread evenly within each")
    slots = counts.copy()
    slots[[0, -1]] = np.maximum(counts[[0, -1]], np.median(counts[1:-1]))  # these are partial
    places = np.arange(len(times)) - np.repeat(firsts, counts)
    places[: counts[0]] += slots[0] - counts[0]
    return np.asarray(times + tick * places / np.repeat(slots, counts))
