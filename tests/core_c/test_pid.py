import math

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock_core import Arx, Pid, Spline

TITRATION = Spline([-2, -0.3, 0, 0.3, 2], [3, 5, 7, 9, 11], [0.5, 2.5, 9, 2.5, 0.5])
PUMP = Spline([-5, 0, 5], [-2, 0, 10], [0.2, 0.8, 3])


def pid(**changes):
    usual = {"sample_time": 0.5, "output_range": (-1e3, 1e3), "gain": 1.5, "integral_time": 8.0}
    return Pid(**usual | changes)


def closed_loop(controller, setpoint, start=0.0, **curves):
    quiet = np.zeros(len(setpoint))
    controller.reset(setpoint[0], 0.0)
    tank = Arx([0.06], [1, -0.94], 3)
    tank.reset(0.0, start)
    return controller.close_loop(tank, setpoint, quiet, quiet, **curves)


@pytest.mark.parametrize("form", ["series", "parallel"])
def test_the_law_is_the_transfer_function_that_python_control_builds(form):
    z = control.tf([1, 0], [1], 0.5)
    s = (z - 1) / (0.5 * z)
    integral = 0.5 / (z - 1) / 8.0
    if form == "series":
        feedback = (1 + integral) * (1 + 2.0 * s) / (1 + 0.4 * s)
    else:
        feedback = 1 + integral + 2.0 * s / (1 + 0.4 * s)
    setpoint, measurement = np.pad(np.random.default_rng(1).normal(size=(2, 200)), [(0, 0), (1, 0)])
    expected = 1.5 * (
        control.forced_response(0.7 + integral, inputs=setpoint).outputs
        - control.forced_response(feedback, inputs=measurement).outputs
    )
    ours = pid(form=form, derivative_time=2.0, filter_time=0.4, setpoint_weight=0.7)
    assert list(map(ours.step, measurement, setpoint)) == pytest.approx(expected, abs=1e-9)


def test_both_curves_cancel_those_of_the_tank():
    levels = np.repeat([0.0, 1.0, -0.2, 0.1], 80)
    linear, effect = closed_loop(pid(derivative_time=0.5), levels)
    curves = {"input_curve": PUMP, "output_curve": TITRATION}
    ph, output = closed_loop(pid(derivative_time=0.5, **curves), TITRATION.value(levels), **curves)
    assert TITRATION.inverse(ph) == pytest.approx(linear, abs=1e-10)
    assert PUMP.value(output) == pytest.approx(effect, abs=1e-10)


@pytest.mark.parametrize("start", [-300.0, 300.0])
def test_it_returns_from_far_outside_the_curve(start):
    controller = pid(output_range=(-3, 3), output_curve=TITRATION)
    ph, _ = closed_loop(controller, np.full(600, 7.0), start, output_curve=TITRATION)
    assert ph[-1] == pytest.approx(7, abs=1e-3)


def test_a_long_saturation_does_not_wind_up():
    controller = pid(output_range=(0, 1))
    assert [controller.step(0, 5) for _ in range(10_000)][-1] == 1
    assert controller.step(5.1, 5) == pytest.approx(1 - 1.5 * 0.1)


def test_tracking_an_override_does_not_wind_up():
    controller = pid()
    for _ in range(10_000):
        controller.step(4, 5)
        controller.track(0.0)
    assert controller.step(4, 5) == pytest.approx(1.5)


@given(st.floats(0.1, 50), st.floats(0, 14), st.floats(-4, 4), st.booleans())
def test_no_bump_whatever_the_gains_and_curves(gain, measurement, output, curved):
    curves = {"input_curve": PUMP, "output_curve": TITRATION} if curved else {}
    controller = pid(gain=gain, derivative_time=3.0, setpoint_weight=0.5, **curves)
    controller.step(2, 12)
    controller.reset(measurement, output)
    assert controller.step(measurement, 7.0) == output
    controller.reset(measurement, output)
    assert [controller.step(measurement, measurement) for _ in range(5)] == pytest.approx(
        [output] * 5, abs=1e-9
    )


def test_the_rate_limit_is_in_output_units_a_second():
    controller = pid(rate_limit=0.2, input_curve=PUMP)
    controller.step(0, 0)
    assert [controller.step(0, 100) for _ in range(3)] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e308, None, "7", 10**400])
def test_a_bad_signal_repeats_the_output_and_leaves_no_trace(bad):
    clean, troubled = (pid(derivative_time=1.0, output_curve=TITRATION) for _ in range(2))
    for measurement in (6.0, 6.5, 7.5):
        output = clean.step(measurement, 7)
        assert troubled.step(measurement, 7, bad) == output
        troubled.reset(7, bad)
        troubled.track(bad)
        assert troubled.step(bad, 7) == troubled.step(7, bad) == output


def test_feedforward_comes_and_goes_without_a_bump():
    controller = pid(feedforward_gain=2.0)
    flows = [10, 11, None, None, 15, 14.5]
    assert [controller.step(7, 7, flow) for flow in flows] == [0, 2, 2, 2, 2, 1]


@pytest.mark.parametrize("glitch", [65535, -32768])
def test_a_wild_flow_is_not_fed_forward(glitch):
    controller = pid(feedforward_gain=1.0, output_range=(0, 20))
    controller.reset(7, 14)
    flows = [10, glitch, glitch, 10, 11]
    assert [controller.step(7, 7, flow) for flow in flows] == [14, 14, 14, 14, 15]
