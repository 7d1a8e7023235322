import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from phlock_core import Arx, Mpc, Spline

CURVE = Spline([0, 5, 10], [4, 7, 10], [0.2, 1.5, 0.2])
TANK = {"numerator": [0.05], "denominator": [1, -0.95], "delay": 3}
ADAPTIVE = {"gain_range": (0.5, 30), "timing_error": 0.5, "most_backoff": 16}
EASED_IN = 40


def make(**changes):
    settings = {
        **TANK,
        "sample_time": 2.0,
        "output_range": (0, 10),
        "reaction": 3.0,
        "noise": 0.01,
        "resolution": 0.005,
        "drift": 0.001,
        "upset": 0.05,
        "horizon": 40,
        "moves": 8,
        "move_weight": 0.01,
    }
    mpc = Mpc(**settings | changes)
    mpc.reset(5.0, 5.0)
    return mpc


def run(mpc, setpoint, *, load=0.0, flow=None, noise=0.0, curves=(None, None), **tank):
    """From rest at 5. `load` acts as the pump does; returns (true value, output)."""
    plant = Arx(**TANK | tank)
    disturbance = plant.run(np.zeros(len(setpoint)) + load)
    disturbance = np.r_[0.0, disturbance[:-1]]
    effect = curves[0].value(5.0) if curves[0] else 5.0
    level = effect * sum((TANK | tank)["numerator"]) / sum((TANK | tank)["denominator"])
    plant.reset(effect, level)
    errors = noise * np.random.default_rng(0).standard_normal(len(setpoint))
    return mpc.close_loop(plant, setpoint, disturbance + 5 - level, errors, *curves, flow=flow)


def step(before, after, length=400):
    return np.where(np.arange(length) < EASED_IN, float(before), float(after))


def test_without_limits_the_move_is_that_of_su_and_ma():
    """Their equation 15, with their horizon and weights."""
    b, a, pole, weight = [0.1, 0.05], [1, -1.4, 0.6], math.exp(-1 / 20), 0.2 / 100
    model = {"numerator": b, "denominator": a, "delay": 1}
    gain = sum(b) / sum(a)
    mpc = make(**model, horizon=8, moves=4, reference_pole=pole, move_weight=weight / gain**2)
    _, output = run(mpc, step(5, 6), **model)
    effects = toeplitz(lfilter(b, a, np.ones(8)), np.zeros(4))
    reference = 1 - pole ** np.arange(1, 9)
    moves = np.linalg.solve(effects.T @ effects + weight * np.eye(4), effects.T @ reference)
    assert output[EASED_IN] - 5 == pytest.approx(moves[0], rel=1e-9)


@pytest.mark.parametrize("delay", [2, 150, Mpc.MAX_DELAY])
def test_dead_time_only_shifts_the_response(delay):
    setpoint = step(5, 6, 200 + delay)
    prompt = run(make(delay=1), setpoint, delay=1)
    late = run(make(delay=delay), setpoint, delay=delay)
    assert late[1] == pytest.approx(prompt[1], abs=1e-7)
    assert late[0][delay - 1 :][:200] == pytest.approx(prompt[0][:200], abs=1e-7)


@pytest.mark.parametrize("curves", [(None, None), (CURVE, None), (None, CURVE), (CURVE, CURVE)])
@pytest.mark.parametrize("sign", [1, -1])
def test_limits_hold_and_no_offset_is_left_by_load_or_model_error(curves, sign):
    blocks = {"numerator": [sign * 0.05], "input_curve": curves[0], "output_curve": curves[1]}
    mpc = make(**blocks, **ADAPTIVE, resolution=0.02, rate_limit=0.25)
    start = 7 if curves[1] else 5
    wrong = {"numerator": [sign * 0.08], "denominator": [1, -0.94], "delay": 4}
    actual, output = run(
        mpc, step(start, start + 1.5, 900), load=step(0, 0.4, 900), curves=curves, **wrong
    )
    assert actual[-1] == pytest.approx(start + 1.5, abs=1e-4)
    assert np.abs(np.diff(output)).max() == pytest.approx(0.5)
    assert output.min() >= 0
    assert output.max() <= 10
    assert mpc.failed_solves == 0


def test_a_soft_limit_curbs_an_overshoot_and_a_setpoint_beyond_it():
    slow = {"move_weight": 20.0, "output_curve": CURVE}
    free, curbed, beyond = (
        run(make(**slow, soft_limits=limits), step(7, setpoint), curves=(None, CURVE))[0]
        for limits, setpoint in ((None, 8), ((4, 8.005), 8), ((4, 8.005), 9))
    )
    assert free.max() > 8.02
    assert curbed.max() < 8.01
    assert beyond[-1] == pytest.approx(8.005, abs=1e-3)


def test_a_failed_solve_is_counted_and_goes_to_the_steady_dose():
    mpc = make(max_iterations=1)
    _, output = run(mpc, step(5, 9, EASED_IN + 1))
    assert mpc.failed_solves == 1
    assert output[-1] == pytest.approx(9)  # and not the 10 of a plan


def test_it_hits_an_upset_hard_and_is_quiet_at_rest():
    load = np.where(np.arange(3000) < 2000, 0.0, 1.0)
    (actual, output), (sleepy, _), (_, nervous) = (
        run(make(**mode), np.full(3000, 5.0), load=load, noise=0.01)
        for mode in ({}, {"upset": 0.001}, {"drift": 0.05})
    )
    assert np.abs(actual[2000:] - 5).sum() < np.abs(sleepy[2000:] - 5).sum() / 3
    assert np.abs(np.diff(output[200:2000])).sum() < np.abs(np.diff(nervous[200:2000])).sum() / 10


def test_a_lone_wild_reading_barely_moves_the_tank():
    tank, mpc = Arx(**TANK), make(**ADAPTIVE)
    tank.reset(5.0, 5.0)
    levels = [tank.step(mpc.step(0.0 if i == 200 else tank.output, 5.0)) for i in range(400)]
    assert np.abs(np.subtract(levels, 5)).max() < 0.2


def test_taking_over_away_from_the_setpoint_makes_no_jump():
    actual, output = run(make(), np.full(300, 8.0))
    assert output[0] == 5
    assert np.abs(np.diff(output[:6])).max() < 0.05
    assert actual[-1] == pytest.approx(8, abs=1e-6)


def test_nothing_winds_up_while_the_pump_is_overridden():
    tank, mpc = Arx(**TANK), make(**ADAPTIVE)
    tank.reset(5.0, 5.0)
    for _ in range(500):
        mpc.step(tank.output, 5.0)
        mpc.track(0.0)
        tank.step(0.0)
    levels = [tank.step(mpc.step(tank.output, 5.0)) for _ in range(100)]
    assert max(levels) < 5.3
    assert levels[-1] == pytest.approx(5, abs=0.01)
    assert mpc.gain == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("flow_delay", [1, 3, 9])
def test_feedforward_takes_most_of_a_measured_load(flow_delay):
    flow, steady = step(20, 21), np.full(400, 5.0)
    load = np.roll(20 - flow, flow_delay - 3)
    load[:10], load[-10:] = 0, -1
    fed, plain = (
        run(make(flow_gain=-1, flow_delay=flow_delay), steady, load=load, flow=signal)[0]
        for signal in (flow, None)
    )
    assert np.abs(fed - 5).sum() < 0.5 * np.abs(plain - 5).sum()


def test_a_flow_signal_comes_and_goes_and_may_be_wild_without_a_bump():
    flow = np.repeat([math.nan, 20, math.nan, 35], 100)
    flow[150] = 65535
    _, output = run(make(flow_gain=-1), np.full(400, 5.0), flow=flow)
    assert output == pytest.approx(5)


def test_a_day_at_a_steady_setpoint_teaches_nothing():
    mpc = make(**ADAPTIVE)
    run(mpc, np.full(86_400, 5.0), noise=0.01)
    assert mpc.gain == pytest.approx(1, abs=0.02)
    assert (mpc.backoff, mpc.stale) == (1, False)


def test_a_creeping_load_does_not_pass_for_a_lower_gain():
    mpc = make(**ADAPTIVE)
    run(mpc, np.full(20_000, 5.0), load=np.sin(np.arange(20_000) / 80), noise=0.01)
    assert mpc.gain > 0.95
    assert not mpc.stale


def test_backing_off_alone_ends_an_oscillation():
    stubborn, yielding = make(), make(most_backoff=16)
    swings = [
        np.ptp(run(mpc, step(5, 5.5, 1500), numerator=[0.2], delay=5)[0][-300:])
        for mpc in (stubborn, yielding)
    ]
    assert swings[0] > 0.5
    assert swings[1] < 0.05
    assert yielding.backoff > 1.2


@given(st.lists(st.tuples(*[st.floats() | st.floats(0, 14) | st.none()] * 4), max_size=60))
def test_the_output_is_within_range_whatever_comes_in(calls):
    mpc = make(**ADAPTIVE, flow_gain=1, input_curve=CURVE, output_curve=CURVE, soft_limits=(5, 9))
    for measurement, setpoint, flow, applied in calls:
        assert 0 <= mpc.step(measurement, setpoint, flow) <= 10
        mpc.track(applied)


@pytest.mark.parametrize(
    "changes",
    [
        {"denominator": [1, -1]},
        {"denominator": [1, -1.1]},
        {"denominator": []},
        {"numerator": [1, -1]},
        {"numerator": [math.nan]},
        {"numerator": [1] * 11},
        {"delay": -1},
        {"delay": Mpc.MAX_DELAY + 1},
        {"horizon": Mpc.MAX_HORIZON + 1},
        {"upset": 0.0001},
        {"gain_range": (2, 3)},
        {"max_iterations": -1},
    ],
)
def test_absurd_settings_are_refused(changes):
    with pytest.raises(ValueError, match="a predictive controller needs"):
        make(**changes)
