"""Identification of plants whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from phlock.identify import METHODS, identify, identify_arrays, refine
from phlock.model import MixingDynamics
from phlock.plants.chemistry import CARBONATE, strong_ions_at
from phlock.plants.tank import Tank, TankSpec
from phlock_edge.errors import InputError
from tests.support.signals import drive, lagged, log_of, rms, steps, titration

BENCH = TankSpec(
    volume=1000,
    flow=10,
    influent=(-1e-3, 4e-4),
    reagent=(2e-3, 0.0),
    species=(CARBONATE,),
    delay=7.0,
    lag=6.0,
    noise=0.01,
)


def wiener_run(seed, samples=900, shift=0.0, noise=0.02):
    """A time constant of 20 samples, a dead time of 4, then the titration curve."""
    random = np.random.default_rng(seed)
    pump = steps(random, samples, -1, 1, 25)
    return pump, titration(lagged(pump, 20, 4) + shift) + random.normal(0, noise, samples)


def curve_error(model):
    """The largest error in the steady reading, over the middle of the range."""
    pump = np.linspace(-0.5, 0.5, 21)
    steady = np.array([model.simulate(np.full(2, u))[0] for u in pump])
    return np.abs(steady - titration(pump)).max()


def steady_gain(model, reading, pump):
    before = model.inputs[0].slope(np.array([pump]))[0]
    after = model.output.slope(np.array([model.state_for(reading)]))[0]
    return before * model.linear_at(reading).transfers[0].gain * after


@pytest.mark.parametrize(
    ("structure", "before", "after"),
    [
        ("linear", lambda u: u, lambda x: 3 - 2 * x),
        ("wiener", lambda u: u, titration),
        ("hammerstein", lambda u: np.tanh(2.5 * u), lambda x: x),
        ("hammerstein-wiener", lambda u: np.maximum(u, -0.5), titration),
    ],
)
def test_auto_finds_the_structure_and_predicts_unseen_data(structure, before, after):
    random = np.random.default_rng(1)
    pump = steps(random, 1300, -1, 1, 15)
    clean = after(lagged(before(pump), 12, 9))
    measured = clean + random.normal(0, 0.02, len(pump))
    model = identify_arrays(pump[:800], measured[:800], 2.0)
    assert model.structure == structure
    assert model.summary()["dead_time"] == pytest.approx(18, abs=0.6)
    assert model.summary()["time_constants"] == pytest.approx([24], rel=0.03)
    assert rms((model.simulate(pump[800:], measured[800:830]) - clean[800:])[30:]) < 0.03
    assert model.evidence.noise == pytest.approx(0.02, rel=0.15)
    assert model.evidence.holdout_rmse == model.evidence.ranking[0].rmse < 0.03


def test_a_resonance_is_found():
    random = np.random.default_rng(2)
    pump = steps(random, 600, 0, 1, 6)
    measured = lfilter([0, 0, 0, 0.1], [1, -1.7, 0.81], pump) + random.normal(0, 0.02, 600)
    path = identify_arrays(pump, measured, 1.0, "linear").dynamics.transfers[0]
    assert path.denominator == pytest.approx((1, -1.7, 0.81), abs=0.01)
    assert path.gain == pytest.approx(0.1 / 0.11, rel=0.02)


@pytest.fixture(scope="module")
def relay_log():
    """A relay that walks the bench tank, with a pump that stalls, up and down its curve."""
    tank = Tank(replace(BENCH, stall=2.0), 2.0, 8.0)
    pump, readings = [], [tank.ph]
    for level in np.repeat([6.5, 7.5, 8.5, 9.3, 8.0, 7.0, 6.0, 5.0], 150):
        pump.append(tank.output_for(level) + (2.0 if readings[-1] < level else -2.0))
        pump[-1] *= readings[-1] < level + 0.8
        readings.append(tank.step(pump[-1]))
    return tank, np.array(pump), np.array(readings[:-1])


def test_a_tank_under_a_relay_gives_its_physical_constants(relay_log):
    tank, pump, readings = relay_log
    model = identify_arrays(pump, readings, 2.0, "tank")
    assert isinstance(model.dynamics, MixingDynamics)
    assert model.summary()["dead_time"] == pytest.approx(7, abs=0.5)
    assert model.sensor_lag == pytest.approx(6, rel=0.1)
    assert model.inputs[0].slope(np.array([1.0]))[0] < 0.1
    for ph in (5.5, 6.3, 7.0, 8.2, 9.0):
        steady = tank.output_for(ph)
        gain = 0.002 / (tank.output_for(ph + 0.001) - tank.output_for(ph - 0.001))
        assert steady_gain(model, ph, steady) == pytest.approx(gain, rel=0.12)
        residence = 1000 / (10 + steady - 2)
        found = 2.0 * model.linear_at(ph).transfers[0].time_constants[0]
        assert found == pytest.approx(residence, rel=0.03)


def test_a_warm_start_follows_a_growing_log(relay_log):
    _, pump, readings = relay_log
    early = identify(log_of((pump[:800], readings[:800]), sample_time=2.0), "tank")
    grown = identify(log_of((pump, readings), sample_time=2.0), start=early)
    assert grown.structure == early.structure
    assert grown.output.seen[0] < early.output.seen[0] - 1
    assert grown.evidence.rmse < 0.015


def test_a_measured_influent_flow_is_a_second_input():
    random = np.random.default_rng(3)
    tank = Tank(BENCH, 4.0, 6.5)
    pump, flow = steps(random, 700, 5, 8.5, 15), steps(random, 700, 8, 12, 40)
    readings = [tank.ph]
    for dose, influent in zip(pump, flow, strict=True):
        tank.load = influent / BENCH.flow
        readings.append(tank.step(dose))
    model = identify_arrays(np.column_stack([pump, flow]), readings[:-1], 4.0, "tank")
    by_pump, by_flow = model.linear_at(7.0).transfers
    tank.load = sum(model.inputs[1].seen) / 2 / BENCH.flow
    ratio = tank.output_for(7.0) / (tank.load * BENCH.flow)
    assert -by_flow.gain / by_pump.gain == pytest.approx(ratio, rel=0.03)
    assert (4 * by_pump.dead_time, 4 * by_flow.dead_time) == pytest.approx((7, 0), abs=1.5)


def test_a_batch_tank_integrates_and_drifts():
    random = np.random.default_rng(4)
    pump = np.where(np.arange(900) % 100 < 6, np.repeat(random.uniform(0.3, 1, 9), 100), 0.0)
    pump[:10] = 0.0
    dose = 10 * np.cumsum(lagged(pump, 6, 12) - 0.01)
    readings = titration(0.5 - dose / 200) + random.normal(0, 0.01, 900)
    model = identify_arrays(pump, readings, 10.0, "tank", integrating=True)
    path = model.dynamics.transfers[0]
    assert model.integrating
    assert path.gain == pytest.approx(-10)
    assert model.dynamics.drift == pytest.approx(0.1, rel=0.05)
    assert model.summary()["dead_time"] == pytest.approx(120, abs=10)
    assert rms(model.simulate(pump, readings[:10]) - readings) < 0.03


def test_a_reservoir_gives_its_buffer_capacity():
    strong = strong_ions_at(7.5, (2e-3,), (CARBONATE,))[0]
    spec = replace(BENCH, volume=1e5, flow=0, influent=(strong, 2e-3), reagent=(-0.5, 0.0))
    pump = np.where(np.arange(500) % 60 == 20, 1.0, 0.0) * np.linspace(1, 5, 500)
    readings = drive(Tank(replace(spec, delay=120, lag=30, noise=0.015), 10.0, 0.0), pump)
    model = identify_arrays(pump, readings, 10.0, "tank", integrating=True)
    needed = (strong - strong_ions_at(6.3, (2e-3,), (CARBONATE,))[0]) * 1e5 / 0.5
    assert model.state_for(7.5) - model.state_for(6.3) == pytest.approx(needed, rel=0.05)


def test_several_runs_each_have_their_own_start_and_leave_the_arrays_alone():
    runs = [tuple(signal[60:] for signal in wiener_run(seed, 400)) for seed in range(3)]
    for signal in (signal for run in runs for signal in run):
        signal.flags.writeable = False
    model = identify(log_of(*runs), "wiener")
    assert model.balance_spread == 0
    assert model.evidence.rmse < 0.022
    assert model.summary()["time_constants"] == pytest.approx([20], rel=0.02)
    assert curve_error(model) < 0.04


def test_runs_get_their_own_balance_points_where_those_differ():
    runs = [wiener_run(seed, 400, shift) for seed, shift in enumerate((-0.2, 0.0, 0.2))]
    model = identify(log_of(*runs), "wiener")
    assert "own balance points" in model.evidence.ranking[0].name
    assert model.balance_spread == pytest.approx(np.std([-0.2, 0, 0.2]), rel=0.05)
    assert curve_error(model) < 0.05
    pump, readings = wiener_run(9, 400, shift=0.1)
    assert rms(model.simulate(pump, readings[:100]) - readings) < 0.06


def test_feedback_of_a_coloured_disturbance_does_not_bias_the_fit():
    random = np.random.default_rng(5)
    setpoint = steps(random, 3000, -1, 1, 40)
    disturbance = lfilter([0.1], [1, -0.95], random.normal(size=3000))
    state, pump, readings = 0.0, [0.0], []
    for goal, upset in zip(setpoint, disturbance, strict=True):
        readings.append(state + upset)
        pump.append(2.0 * (goal - readings[-1]))
        state = 0.9 * state + 0.1 * pump[-2]
    model = identify_arrays(pump[1:], readings, 1.0, "linear")
    path = model.dynamics.transfers[0]
    assert path.dead_time == pytest.approx(1, abs=0.15)  # plain output error finds 2
    assert sum(path.numerator) == pytest.approx(0.1, rel=0.05)
    assert path.denominator == pytest.approx((1, -0.9), abs=0.02)


def with_spikes(readings):
    random = np.random.default_rng(6)
    return np.where(random.random(len(readings)) < 0.03, random.choice([0, 14], 900), readings)


def with_the_probe_in_air(readings):
    out = (np.arange(len(readings)) // 30 == 12) * 1.0
    return readings + lagged(out, 3) * (1.0 - readings)


@pytest.mark.parametrize("spoil", [with_spikes, with_the_probe_in_air])
def test_outliers_do_not_bend_the_curve(spoil):
    pump, readings = wiener_run(7)
    model = identify_arrays(pump, spoil(readings), 1.0, "tank")
    assert curve_error(model) < 0.05
    assert model.output.seen == pytest.approx((readings.min(), readings.max()), abs=0.2)


@pytest.mark.parametrize("kind", ["load", "probe"])
def test_slow_drift_does_not_bend_the_curve(kind):
    drift = np.linspace(-1, 1, 900) ** 3 + np.linspace(-1, 1, 900)
    pump, readings = wiener_run(8, shift=0.08 * drift * (kind == "load"))
    model = identify_arrays(pump, readings + 0.2 * drift * (kind == "probe"), 1.0, "wiener")
    assert f"{kind} drift" in model.evidence.ranking[0].name
    assert curve_error(model) < 0.06


@pytest.mark.parametrize(("time_constant", "hold"), [(10, 15), (400, 400)])
def test_a_long_log_is_searched_in_part_and_fitted_whole(time_constant, hold):
    random = np.random.default_rng(9)
    pump = steps(random, 16_000, -1, 1, hold)
    readings = titration(lagged(pump, time_constant, hold // 5)) + random.normal(0, 0.02, 16_000)
    said = []
    model = identify_arrays(pump, readings, 1.0, "tank", progress=said.append)
    assert "Refining on all 16,000 samples" in said
    assert model.summary()["dead_time"] == pytest.approx(hold // 5, rel=0.02)
    assert model.evidence.rmse < 0.021


@pytest.mark.parametrize("method", [name for name in METHODS[1:] if name != "relay"])
def test_every_published_method_is_selectable_and_assessed(method):
    random = np.random.default_rng(13)
    pump = steps(random, 400, -1, 1, 8)
    wiener = method in ("asym", "laguerre")
    clean = np.tanh(lagged(pump, 6, 2)) if wiener else lagged(np.tanh(2 * pump), 6, 2)
    model = identify_arrays(pump, clean + random.normal(0, 0.01, 400), 1.0, method=method)
    assert method in model.evidence.method.lower()
    assert model.structure == ("wiener" if wiener else "hammerstein")
    assert model.evidence.rmse < 0.05
    assert model.evidence.grade


def test_an_inverse_response_is_not_taken_for_dead_time():
    random = np.random.default_rng(14)
    pump = steps(random, 300, 0, 1, 10)
    measured = 2 * lagged(pump, 15, 1) - lagged(pump, 3, 1) + random.normal(0, 0.01, 300)
    summary = identify_arrays(pump, measured, 1.0, "linear").summary()
    assert summary["time_constants"] == pytest.approx([15, 3], rel=0.1)


def test_a_tank_that_never_settles_earns_a_hint():
    pump = steps(np.random.default_rng(15), 200, 0, 1, 10)
    advice = identify_arrays(pump, np.cumsum(pump - 0.4), 1.0, "linear").evidence.advice
    assert "--integrating" in advice[-1]


def test_the_same_log_gives_the_same_model():
    log = log_of(wiener_run(10, 300))
    assert identify(log, "tank") == identify(log, "tank")


def test_refinement_mends_a_rough_model():
    rough = identify(log_of(wiener_run(11, 150, noise=0.3)), "tank")
    assert curve_error(refine(rough, log_of(wiener_run(12)))) < 0.05 < curve_error(rough)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"structure": "narx"}, "no structure 'narx'"),
        ({"method": "guess"}, "no method 'guess'"),
        ({"method": "wavenet", "structure": "wiener"}, "Choose hammerstein"),
        ({"method": "asym", "integrating": True}, "batch tank"),
        ({"structure": "mixing", "integrating": True}, "cannot integrate"),
        ({"structure": "hammerstein"}, "two levels"),
        ({"sample_time": 0.0}, "sample time"),
        ({"inputs": np.ones(100)}, "constant"),
        ({"output": np.arange(100) == 50}, "spikes"),
        ({"inputs": np.arange(100) * 1e13}, "units"),
        ({"inputs": np.ones(99)}, "shape"),
        ({"output": np.full(100, np.nan)}, "NaN"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    pump = np.arange(100) // 10 % 2 * 1.0
    with pytest.raises(InputError, match=message):
        identify_arrays(**{"inputs": pump, "output": lagged(pump, 5), "sample_time": 1.0} | change)
