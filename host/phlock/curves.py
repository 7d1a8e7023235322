"""Turn any static map into the one `Curve` that models and controllers use."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from phlock.types import Array
from phlock_core import Spline
from phlock_edge.errors import InputError
from phlock_edge.tuning import Curve

TOLERANCE = 1e-4  # of a conversion, as a share of the curve's span
SLOPE_RATIO = 3000.0  # steepest over flattest after `invertible`; a tuning allows a little more
LARGEST_FOLD = 0.05  # as a share of the span; a deeper one is no artefact of fitting
_GRID = 4097


def curve_from(x: ArrayLike, y: ArrayLike, slope: ArrayLike) -> Curve:
    return Curve(*(tuple(np.asarray(column, dtype=float).tolist()) for column in (x, y, slope)))


def monotone_curve(x: ArrayLike, y: ArrayLike) -> Curve:
    """The shape-preserving cubic (Fritsch and Butland) through points, sorted by x."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    slope = PchipInterpolator(x, y)(x, 1)
    # The usual end rule may give zero, which would leave a tail flat.
    chord = np.diff(y) / np.diff(x)
    for end in (0, -1):
        slope[end] = np.clip(slope[end], *sorted((chord[end] / 3, 2 * chord[end])))
    return curve_from(x, y, slope)


def approximate(
    function: Callable[[Array], Array], low: float, high: float, tolerance: float = TOLERANCE
) -> Curve:
    """A curve within `tolerance` (a share of the span) of `function` from `low` to `high`.

    Pieces are halved where they miss, up to the most knots that a curve may have.
    """
    nudge = 1e-7 * (high - low)
    x = np.linspace(low, high, 9)
    allowed = tolerance * np.ptp(function(np.linspace(low, high, _GRID)))
    while True:
        left, right = np.maximum(x - nudge, low), np.minimum(x + nudge, high)
        curve = curve_from(x, function(x), (function(right) - function(left)) / (right - left))
        probes = (x[:-1, None] + np.diff(x)[:, None] * np.linspace(0, 1, 17)).ravel()
        miss = np.abs(curve.spline().value(probes) - function(probes)).reshape(len(x) - 1, -1)
        coarse = (miss.max(axis=1) > allowed) & (np.diff(x) > 16 * nudge)
        if not coarse.any() or len(x) + coarse.sum() > Spline.MAX_KNOTS - 4:
            return curve
        x = np.sort(np.concatenate([x, ((x[:-1] + x[1:]) / 2)[coarse]]))


def invertible(
    curve: Curve, low: float, high: float, *, force: bool = False
) -> tuple[Curve, float]:
    """A strictly rising curve of bounded slope, and its largest change as a share of the span.

    Only the part from `low` to `high` counts: what lies beyond becomes straight tails. A deep fold
    is refused unless `force` is set.
    """
    spline = curve.spline()
    knots = np.array(curve.x)
    gap = 1e-6 * (high - low)
    x = np.concatenate([[low], knots[(knots > low + gap) & (knots < high - gap)], [high]])
    kept = curve_from(x, spline.value(x), spline.slope(x))
    flattest, steepest = kept.spline().slope_range
    if 0 < steepest <= SLOPE_RATIO * flattest:
        return kept, 0.0

    grid = np.union1d(np.linspace(low, high, _GRID), x)
    values = spline.value(grid)
    span, fold = np.ptp(values), np.max(np.maximum.accumulate(values) - values)
    if not (fold < LARGEST_FOLD * span or (force and values[-1] > values[0])):
        raise InputError(
            "The model's curve is flat or folds back, so it cannot be inverted. Identify with a "
            "monotone method (the default), or over a narrower range."
        )
    repaired = _bounded_slope(spline, x)
    return repaired, float(np.max(np.abs(repaired.spline().value(grid) - values)) / span)


def with_cautious_tails(curve: Curve) -> Curve:
    """A rising curve whose tails are no flatter than its mean slope.

    A flat tail would give a controller its highest gain just where nothing is known of the tank.
    """
    span = curve.x[-1] - curve.x[0]
    mean = (curve.y[-1] - curve.y[0]) / span
    return _steepened(_steepened(curve, 0, mean, 0.1 * span), -1, mean, 0.1 * span)


def with_steeper_tails(curve: Curve, factor: float, rise: float) -> Curve:
    """A rising curve that grows `factor` times as steep over a further `rise` at each end."""
    for end in (0, -1):
        slope = curve.slope[end]
        curve = _steepened(curve, end, factor * slope, 2 * rise / (1 + factor) / slope)
    return curve


def _steepened(curve: Curve, end: int, slope: float, reach: float) -> Curve:
    """With a parabola added at the first or last knot, unless that is already so steep."""
    if curve.slope[end] >= slope or len(curve.x) == Spline.MAX_KNOTS:
        return curve
    run = reach if end else -reach
    knot = curve.x[end] + run, curve.y[end] + run * (curve.slope[end] + slope) / 2, slope
    columns = zip((curve.x, curve.y, curve.slope), knot, strict=True)
    return curve_from(*((*old, new) if end else (new, *old) for old, new in columns))


def _bounded_slope(spline: Spline, x: Array) -> Curve:
    """The nearest curve whose slope is nowhere below a floor set by its steepest chord."""
    parts = int(np.clip((Spline.MAX_KNOTS - 5) // (len(x) - 1), 1, 4))
    x = np.interp(np.arange((len(x) - 1) * parts + 1) / parts, np.arange(len(x)), x)
    y = spline.value(x)
    # Inside a piece the slope may reach 1.5 times its chord's, or sink to half of it.
    floor = 4 * np.max(np.diff(y) / np.diff(x)) / SLOPE_RATIO
    y = isotonic_regression(y - floor * x).x + floor * x
    chord = np.diff(y) / np.diff(x)
    gentler = np.minimum(np.r_[chord[0], chord], np.r_[chord, chord[-1]])
    return curve_from(x, y, np.clip(spline.slope(x), floor, 2 * gentler))
