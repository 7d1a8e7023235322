"""The expected values come from the paper's plants, simulated finely and without noise."""

import dataclasses
import math

import numpy as np
import pytest
from msgspec.structs import replace

from phlock.design import design_tuning
from phlock.identify import identify
from phlock.identify.methods.relay import analyse, relay
from phlock.identify.methods.relay.stages import denoised
from phlock.logs import Run
from phlock.plants.jeng import HAMMERSTEIN, WIENER, BlockPlant, Blocks
from phlock_edge import Controller
from phlock_edge.errors import InputError
from tests.support.relay import LINEAR, PAPERS_PLAN, PERIOD, config_for, example_log, logged

PEAKS = [-10.214, -4.377, -1.403, -0.220, 0.0, 0.175, 0.891, 2.216, 4.123]
HALF_PERIODS = {
    (1, -1): (14.62, 6.90),
    (1, -0.5): (6.64, 15.39),
    (1, -1.5): (27.16, 4.59),
    (1, -2): (46.03, 3.49),
    (2, -1): (8.35, 11.62),
    (1.5, -1): (10.30, 9.34),
    (0.5, -1): (30.66, 4.29),
}
NOISES = pytest.mark.parametrize(("noise", "share"), [(0, 0.025), (0.025, 0.06), (0.075, 0.12)])


def response(gain, dead_time, lag, inertia, frequency):
    s = 1j * frequency
    return gain * np.exp(-dead_time * s) / (inertia * s**2 + lag * s + 1)


def with_columns(log, pump, readings):
    return dataclasses.replace(log, runs=(Run(pump, readings),))


@NOISES
def test_the_wiener_example(noise, share):
    found = analyse(example_log(WIENER, noise))
    assert found.structure == "wiener"
    assert found.first[:2] == pytest.approx((5.43, 5.43), rel=share / 2)
    assert found.points[1] == pytest.approx(PEAKS, rel=share, abs=1.5 * noise)
    assert found.dynamics == pytest.approx((0.825, 2.30, 1.79, 3.47), rel=0.1 + share)


@NOISES
def test_the_hammerstein_example(noise, share):
    found = analyse(example_log(HAMMERSTEIN, noise))
    assert found.structure == "hammerstein"
    assert found.first[:2] == pytest.approx((5.35, 3.45), rel=share)
    assert found.first[2:] == pytest.approx((0.237, -0.477), rel=share, abs=noise)
    for levels, times in HALF_PERIODS.items():
        assert found.later[levels][:2] == pytest.approx(times, rel=0.03)
    curve = np.vectorize(HAMMERSTEIN.before)
    assert found.points[1] == pytest.approx(curve(found.points[0]) / curve(1.0), rel=0.04)
    assert found.dynamics.inertia > 0
    for frequency in (0.0, 0.3, 0.7):
        true = curve(1.0) / (1j * frequency + 1) ** 5
        assert response(*found.dynamics, frequency) == pytest.approx(true, rel=0.08 + share)


@pytest.mark.parametrize("gain", [1.2, -1.2])
@pytest.mark.parametrize("place", ["before", "after"])
def test_first_order_dynamics_are_found_to_be_so_whichever_way_they_act(gain, place):
    blocks = Blocks(gain, (3.0, 1.0), 1.0)._replace(**{place: lambda x: 2 * math.expm1(x / 2)})
    config = replace(config_for(WIENER), sample_time=0.04)
    log = logged(PAPERS_PLAN, config, BlockPlant(blocks, 0.04, 0.0))
    model = relay(log)
    assert model.summary() == {
        "structure": "hammerstein" if place == "before" else "wiener",
        "direction": "raises" if gain > 0 else "lowers",
        "dead_time": pytest.approx(1.0, rel=0.05),
        "time_constants": [pytest.approx(3.0, rel=0.15)],
        "sensor_lag": 0,
    }
    run = log.runs[0]
    assert np.std(model.simulate(run.inputs) - run.output) < 0.08 * np.std(run.output)


def test_a_linear_plant_gets_no_curve_and_a_symmetric_curve_is_not_missed():
    model = identify(example_log(LINEAR, 0.025), method="relay")
    assert model.structure == "linear"
    assert model.dynamics.transfers[0].gain == pytest.approx(1.0, rel=0.15)
    symmetric = LINEAR._replace(after=lambda v: math.tanh(2 * v))
    assert relay(example_log(symmetric, 0.01)).structure == "wiener"


def test_the_model_is_in_the_logs_units_and_an_uneven_pump_does_no_harm():
    log = example_log(HAMMERSTEIN, 0.025)
    run = log.runs[0]
    pump = 30 + 5 * run.inputs + np.random.default_rng(0).normal(0, 0.02, run.inputs.shape)
    model = relay(with_columns(log, pump, 7 - 0.5 * run.output))
    for move in (-1.8, -0.7, 0.0, 1.2):
        wanted = 7 - 0.5 * HAMMERSTEIN.before(move)
        assert model.simulate([30 + 5 * move])[0] == pytest.approx(wanted, abs=0.02 + 0.1 * move**2)


def test_the_inverse_has_a_bounded_slope_where_the_curve_is_flat():
    flattest, steepest = relay(example_log(WIENER, 0.075)).output.curve.spline().slope_range
    assert 0 < steepest < 500 * flattest


def test_wavelets_take_out_most_noise_and_leave_the_peaks():
    clean = np.sin(np.arange(660) * 2 * np.pi / 220) ** 3
    noisy = clean + np.random.default_rng(0).normal(0, 0.075, 660)
    assert np.std(denoised(noisy, 220, 0.075) - clean) < 0.075 / 2
    assert denoised(noisy, 220, 0.075).max() == pytest.approx(1, abs=0.05)


def step_response(tuning, blocks, setpoint):
    """To the last fifth of the way to `setpoint`, as a share of that step."""
    plant, controller, readings = BlockPlant(blocks, PERIOD, 0.0), Controller(tuning), [0.0]
    controller.reset(0.0, 0.0)
    for wanted in np.repeat([0.8 * setpoint, setpoint], [2400, 800]).tolist():
        readings.append(plant.step(controller.step(readings[-1], wanted)))
    return (np.array(readings[-800:]) / setpoint - 0.8) / 0.2


@pytest.mark.parametrize("noise", [0.025, 0.075])
@pytest.mark.parametrize(
    ("blocks", "setpoints"), [(WIENER, (-4, -2, -0.5, 0.5, 1, 2)), (HAMMERSTEIN, (-3, -1, 0.3, 1))]
)
def test_only_the_nonlinear_controller_responds_alike_at_all_setpoints(blocks, setpoints, noise):
    model = identify(example_log(blocks, noise), method="relay")
    assert model.evidence.grade == "A"
    tuning = design_tuning(model, config_for(blocks), imc_lambda=4.0)
    # The same PID without the curve, with the gain that is right at a setpoint of 1.
    curve = (tuning.input_curve or tuning.output_curve).spline()
    level = 1.0 if blocks is WIENER else 1 / model.dynamics.transfers[0].gain
    law = replace(tuning.law, gain=tuning.law.gain / curve.slope(curve.inverse(level)))
    linear = replace(tuning, input_curve=None, output_curve=None, law=law)

    alike, unlike = (
        np.array([step_response(each, blocks, setpoint) for setpoint in setpoints])
        for each in (tuning, linear)
    )
    assert alike[:, -1] == pytest.approx(1, abs=0.02)
    assert np.ptp(alike, axis=0).max() < min(0.4, np.ptp(unlike, axis=0).max() / 4)


def test_other_logs_are_refused_with_the_cure():
    log = example_log(WIENER, 0.025)
    pump, readings = log.runs[0].inputs, log.runs[0].output
    random = np.random.default_rng(0)
    others = [
        (pump[:5000], readings[:5000]),
        (np.sign(pump), readings),
        (random.normal(size=pump.shape), readings),
        (pump[:1], readings[:1]),
    ]
    for columns in others:
        with pytest.raises(InputError, match=r"no complete .* experiment designed-relay"):
            relay(with_columns(log, *columns))
    with pytest.raises(InputError, match="irregular"):
        relay(with_columns(log, pump, readings * np.exp(2 * np.sin(np.arange(len(pump)) / 110))))
    with pytest.raises(InputError, match="does not follow the relay"):
        relay(with_columns(log, pump, random.normal(size=len(pump))))
    with pytest.raises(InputError, match="finds the structure itself"):
        identify(log, "wiener", "relay")
