import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock.curves import (
    SLOPE_RATIO,
    TOLERANCE,
    approximate,
    invertible,
    monotone_curve,
    with_cautious_tails,
)
from phlock_edge import InputError

GRID = np.linspace(-2, 2, 20_001)
MAPS = {
    "polynomial": lambda x: x**5 - x**2,
    "piecewise linear": lambda x: np.interp(x, [-2, -0.31, 0.2, 2], [0, 1, 9, 10]),
    "titration": lambda x: np.arcsinh(500 * x),
}


@pytest.mark.parametrize("name", MAPS)
def test_any_map_converts_within_the_tolerance(name):
    exact = MAPS[name](GRID)
    miss = approximate(MAPS[name], -2, 2).spline().value(GRID) - exact
    assert np.abs(miss).max() <= 1.5 * TOLERANCE * np.ptp(exact)


@given(st.lists(st.floats(-0.01, 1) | st.just(0.0), min_size=2, max_size=30))
def test_flat_spots_and_small_folds_are_repaired_within_the_stated_error(steps):
    y = np.cumsum([0, *steps, 8])
    given_curve = monotone_curve(np.linspace(-2, 2, len(y)), y)
    curve, error = invertible(given_curve, -2, 2)
    for candidate in (curve, with_cautious_tails(curve)):
        flattest, steepest = candidate.spline().slope_range
        assert 0 < steepest <= SLOPE_RATIO * flattest
    miss = np.abs(curve.spline().value(GRID) - given_curve.spline().value(GRID)).max() / np.ptp(y)
    assert miss == pytest.approx(error, abs=1e-4)
    assert error < 0.06


def test_a_deep_fold_is_refused_unless_forced():
    folded = approximate(lambda x: x**3 - 2 * x, -2, 2)
    with pytest.raises(InputError, match="cannot be inverted"):
        invertible(folded, -2, 2)
    assert invertible(folded, -2, 2, force=True)[0].spline().slope_range[0] > 0


def test_cautious_tails_leave_the_known_part_alone():
    curve = approximate(np.tanh, -2, 2)
    spline = with_cautious_tails(curve).spline()
    assert spline.value(GRID) == pytest.approx(curve.spline().value(GRID))
    assert [spline.slope(-9.0), spline.slope(9.0)] == pytest.approx([np.tanh(2) / 2] * 2)
