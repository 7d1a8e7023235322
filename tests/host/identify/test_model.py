"""Models as built by hand, against SciPy, an ODE solver and their own stepped form."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import signal
from scipy.integrate import solve_ivp

from phlock.curves import approximate
from phlock.identify.blocks.block import no_starts
from phlock.identify.blocks.curves import OutputCurve
from phlock.model import Channel, Evidence, LinearDynamics, MixingDynamics, Model, Stream, Transfer
from phlock.model.filters import lfilter
from phlock_edge.errors import InputError
from tests.support.signals import rms, steps, titration

SAMPLES = Path(__file__).parents[2] / "samples"
PUMP = steps(np.random.default_rng(0), 300, 0, 1, 12)
DYNAMICS = {
    "linear": LinearDynamics((Transfer((0.03, 0.02), (1.0, -1.5, 0.55), 4),), offset=-0.5),
    "batch": LinearDynamics((Transfer((0.004,), (1.0, -1.8, 0.8), 3),), drift=-0.01),
    "mixing": MixingDynamics((Stream(0.1, 0.08, 3.25),), supply=-0.04, dilution=0.04),
}


def model_of(kind):
    return Model(
        sample_time=2.0,
        inputs=(Channel("pump", (0.0, 1.0), approximate(lambda u: (u + u**2) / 2, 0.0, 1.0)),),
        dynamics=DYNAMICS[kind],
        output=Channel("pH", (4.0, 10.0), approximate(titration, -1.0, 1.0)),
        sensor_lag=5.0,
        evidence=Evidence(rmse=0.01),
    )


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 5), st.integers(1, 30))
def test_the_filter_agrees_with_scipy(seed, rows, taps, samples):
    random = np.random.default_rng(seed)
    b, a = random.normal(size=taps), 2 * np.poly(random.uniform(-1, 1, random.integers(1, 5)))
    signals = random.normal(size=(samples, rows)).T
    np.testing.assert_allclose(lfilter(b, a, signals), signal.lfilter(b, a, signals), atol=1e-9)


@given(st.lists(st.floats(-6, 6), min_size=3, max_size=17))
def test_a_fitted_curve_rises_and_inverts_whatever_its_parameters(log_slopes):
    curve, places = OutputCurve(np.array(log_slopes), no_starts()), np.linspace(-0.5, 1.5, 101)
    areas = curve.integral(places).value
    assert (np.diff(areas) > 0).all()
    np.testing.assert_allclose(curve.inverse(areas), places, atol=1e-7)


def test_the_frequency_response_agrees_with_scipy():
    angles, expected = signal.freqz([0, 0, 0, 0, 0.03, 0.02], [1.0, -1.5, 0.55], 16)
    np.testing.assert_allclose(DYNAMICS["linear"].transfers[0].at(np.exp(-1j * angles)), expected)


def test_mixing_follows_the_mass_balance():
    dynamics = MixingDynamics((Stream(0.3, 0.3, 1.0),), supply=0.0, dilution=0.1)
    share = [3 * PUMP[0] / (1 + 3 * PUMP[0])]
    for flow in PUMP[:39]:
        balance = solve_ivp(
            lambda _, x, q=flow: 0.3 * q * (1 - x) - 0.1 * x, (0, 1), share[-1:], rtol=1e-10
        )
        share.append(balance.y[0, -1])
    np.testing.assert_allclose(dynamics.response(PUMP[:40, None]), share, atol=1e-5)


@pytest.mark.parametrize("kind", DYNAMICS)
def test_stepping_gives_the_free_run(kind):
    model = model_of(kind)
    plant = model.plant(PUMP[0])
    np.testing.assert_allclose([plant.step(u) for u in PUMP[:-1]], model.simulate(PUMP)[1:])


@pytest.mark.parametrize("kind", DYNAMICS)
def test_the_first_readings_set_the_state_of_a_run_that_starts_in_motion(kind):
    model = model_of(kind)
    later = model.simulate(PUMP)[103:]
    assert rms(model.simulate(PUMP[103:]) - later) > 0.1
    assert rms(model.simulate(PUMP[103:], later[:15]) - later) < 0.01


def test_a_plant_starts_at_the_measurement_that_it_is_given():
    plant = model_of("mixing").plant(0.3, measurement=8.0)
    assert [plant.step(0.3) for _ in range(9)] == pytest.approx([8.0] * 9)
    plant.load = 0.1
    assert [plant.step(0.3) for _ in range(9)][-1] > 8.1


@pytest.mark.parametrize("steady", [0.4, 0.8])
def test_linearised_mixing_holds_for_small_moves(steady):
    model, pump = model_of("mixing"), steady + 0.002 * (PUMP - PUMP[0])
    exact = model.simulate(pump)
    assert rms(model.linearised(exact[0]).simulate(pump) - exact) < 0.01 * exact.std()


def test_a_direct_term_reaches_a_controller_a_sample_late():
    direct = LinearDynamics((Transfer((0.5, 0.2), (1.0, -0.6), 0),))
    model = Model(
        sample_time=1.0,
        inputs=(Channel("u", (0, 1)),),
        dynamics=direct,
        output=Channel("y", (0, 2)),
    )
    step = np.arange(8) >= 2
    assert model.linear_at(1.0).transfers[0].delay == 1
    np.testing.assert_allclose(
        model.linearised(1.0).simulate(step), model.simulate(step) * (np.arange(8) > 2)
    )


@pytest.mark.parametrize("name", ["model-v1-mixing.json", "model-v1-batch.json"])
def test_files_of_the_first_version_open_and_run(name, tmp_path):
    model = Model.load(SAMPLES / name)
    assert model.summary()["dead_time"] == pytest.approx(4.5 if "mixing" in name else 4.0)
    built = model_of(name.removesuffix(".json").split("-")[-1])
    np.testing.assert_allclose(model.simulate(PUMP), built.simulate(PUMP), atol=0.01)
    model.save(tmp_path / name)
    assert Model.load(tmp_path / name) == model


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"inputs": []}, "one path for each input"),
        ({"sample_time": 0}, "sample_time"),
        ({"output": {"name": "pH", "seen": [9, 4]}}, "lower end first"),
        ({"dynamics": {"kind": "narx"}}, "narx"),
    ],
)
def test_a_damaged_file_is_refused(change, message, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads((SAMPLES / "model-v1-batch.json").read_text()) | change))
    with pytest.raises(InputError, match=message):
        Model.load(path)


@pytest.mark.parametrize("denominator", [(1.0, -3.0), (1.0, -2.0, 1.0)])
def test_an_unstable_model_has_no_free_run(denominator):
    model = replace(
        model_of("linear"), dynamics=LinearDynamics((Transfer((1.0,), denominator, 1),))
    )
    with pytest.raises(InputError, match="unstable"):
        model.simulate(PUMP, [7.0])


def test_a_model_that_could_not_be_loaded_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="sensor_lag"):
        replace(model_of("linear"), sensor_lag=1e30).save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("inputs", [[], [[1, 2]], [np.nan]])
def test_unusable_inputs_are_refused(inputs):
    with pytest.raises(InputError, match="inputs"):
        model_of("linear").simulate(inputs)
