import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from phlock_core import Spline


def rising(seed):
    draw = np.random.default_rng(seed)
    count = draw.integers(2, 30)
    x = np.cumsum(draw.uniform(0.01, 2, count))
    chords = 10 ** draw.uniform(-2, 2, count - 1)
    y = np.r_[0, np.cumsum(chords * np.diff(x))]
    gentler = np.minimum(np.r_[chords[0], chords], np.r_[chords, chords[-1]])
    return x, y, gentler * draw.uniform(0.05, 2.8, count)


@given(st.integers(0, 10**6))
def test_value_slope_and_inverse_agree_with_scipy(seed):
    x, y, slope = rising(seed)
    ours, theirs = Spline(x, y, slope), CubicHermiteSpline(x, y, slope)
    points = np.r_[x, np.linspace(x[0], x[-1], 201)]
    assert ours.value(points) == pytest.approx(theirs(points), rel=1e-12, abs=1e-12)
    assert ours.slope(points) == pytest.approx(theirs(points, 1), rel=1e-9, abs=1e-9)
    for level in np.linspace(y[0], y[-1], 9)[1:-1]:
        root = brentq(lambda at, level=level: theirs(at) - level, x[0], x[-1], xtol=1e-15)
        assert ours.inverse(level) == pytest.approx(root, rel=1e-11)
    dense = theirs(np.interp(np.arange(0, len(x) - 1 + 1e-9, 1e-3), np.arange(len(x)), x), 1)
    assert ours.slope_range == pytest.approx((dense.min(), dense.max()), rel=1e-2)


def test_tails_are_straight():
    spline = Spline([0, 1], [0, 1], [0.5, 2])
    assert spline.value(np.array([-4.0, 5.0])).tolist() == [-2, 9]
    assert (spline.inverse(-2.0), spline.inverse(9.0)) == (-4, 5)
    assert (spline.slope(-4.0), spline.slope(5.0)) == (0.5, 2)


@pytest.mark.parametrize("shape", [(0,), (1,), (3, 4)])
def test_arrays_keep_their_shape_and_are_not_changed(shape):
    points = np.random.default_rng(0).normal(size=shape).T
    before = points.copy()
    assert np.array_equal(Spline([0, 1], [0, 2], [2, 2]).value(points), 2 * before)
    assert np.array_equal(points, before)


@pytest.mark.parametrize(
    "knots",
    [([], [], []), ([0], [0], [1]), ([0, 0], [0, 1], [1, 1]), ([0, 1], [0, np.nan], [1, 1])],
)
def test_bad_knots_are_refused(knots):
    with pytest.raises(ValueError, match="x must rise"):
        Spline(*knots)


def test_a_curve_that_folds_between_its_knots_has_no_inverse():
    with pytest.raises(ValueError, match="cannot be inverted"):
        Spline([0, 1], [0, 1], [4, 4]).inverse(0.5)
