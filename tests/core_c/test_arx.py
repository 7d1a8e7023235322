import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from phlock_core import Arx


@given(st.integers(0, 10**6), st.integers(1, 40))
def test_free_run_forecast_and_one_step_agree_with_scipy(seed, delay):
    draw = np.random.default_rng(seed)
    b = draw.normal(size=draw.integers(1, 5))
    a = np.poly(draw.uniform(-0.9, 0.9, draw.integers(1, 5)))
    inputs, measured = draw.normal(size=(2, 100))
    late = np.r_[np.zeros(delay - 1), b]

    arx = Arx(b, a, delay)
    free = [*arx.run(inputs[:30]), arx.step(inputs[30]), *arx.forecast(inputs[31:])]
    assert free == pytest.approx(lfilter(late, a, inputs), abs=1e-9)
    assert arx.output == free[30]

    one_step = lfilter(late, 1, inputs) - lfilter(a[1:], 1, measured)
    assert Arx(b, a, delay).run(inputs, measured) == pytest.approx(one_step, abs=1e-9)


@pytest.mark.parametrize(
    "model", [([1], [1], 0), ([], [1], 1), ([1], [0, 1], 1), ([np.nan], [1], 1), ([1], [1], 10**9)]
)
def test_bad_models_are_refused(model):
    with pytest.raises(ValueError, match="an ARX model needs"):
        Arx(*model)
