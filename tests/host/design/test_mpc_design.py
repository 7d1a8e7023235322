from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace as changed

from benchmarks import robustness
from benchmarks.tanks import UNSETTLED, control
from phlock.commission import VirtualDevice, run_experiment
from phlock.design import design_tuning
from phlock.design.problem import Problem
from phlock.identify import identify
from phlock.logs import log_from_samples
from phlock.model import Channel, Evidence, LinearDynamics, Model, Transfer
from phlock.plants import PRESETS, Tank, random_tank
from phlock_edge import Controller
from phlock_edge.commands import Push, SetMode, SetSetpoint
from phlock_edge.errors import InputError
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.records import Mode
from phlock_edge.tuning import MpcLaw

BENCHMARK = PRESETS["henson-seborg"]
LINEAR = changed(
    BENCHMARK.config,
    sample_time=1.0,
    output=changed(BENCHMARK.config.output, range=(0.0, 14.0), start=7.0),
)


@pytest.fixture(scope="module")
def learn(tmp_path_factory):
    @cache
    def model_of(preset):
        device = VirtualDevice(preset.config, preset.make(0))
        recording = run_experiment(device, ExplorePlan(), tmp_path_factory.mktemp("x") / "log.csv")
        return identify(log_from_samples(recording.samples, preset.config.sample_time), "tank")

    return model_of


@pytest.fixture(scope="module")
def tuning(learn):
    return design_tuning(learn(BENCHMARK), BENCHMARK.config)


def linear(*transfers):
    inputs = (Channel("pump", (0, 14)), Channel("flow", (0, 2)))[: len(transfers)]
    return Model(
        sample_time=1.0,
        inputs=inputs,
        dynamics=LinearDynamics(transfers),
        output=Channel("pH", (4, 11)),
        evidence=Evidence(noise=0.01),
    )


def test_simulation_picks_it_and_the_true_tank_agrees(learn, tuning):
    pid = design_tuning(learn(BENCHMARK), BENCHMARK.config, "pid")
    ours, theirs = (control(BENCHMARK.make(1), t, BENCHMARK.config) for t in (tuning, pid))
    assert isinstance(tuning.law, MpcLaw)
    assert tuning.assessment.robust
    assert ours[0] < 0.8 * theirs[0]
    assert ours[2] < 0.01


def test_speed_trades_error_for_travel_and_margin(learn):
    tunings = [design_tuning(learn(BENCHMARK), BENCHMARK.config, "mpc", speed=s) for s in (0, 1)]
    gentle, fast = (control(BENCHMARK.make(1), t, BENCHMARK.config) for t in tunings)
    assert fast[0] < gentle[0]
    assert gentle[2] < min(fast[2], 0.002)
    assert tunings[0].assessment.gain_margin > tunings[1].assessment.gain_margin


@pytest.mark.parametrize("seed", range(5))
def test_it_holds_henson_and_seborgs_tank_as_the_buffer_goes(tuning, seed):
    controller = Controller(tuning)
    errors = robustness.lose_the_buffer(controller, seed)
    assert errors[:, -120:].mean(axis=1).max() < 0.02
    assert "phlock retune" in controller.advisories[-1]


@pytest.mark.parametrize("seed", [1, 2, 10, 14])
def test_random_tanks_settle_with_gain_volume_and_delay_each_30_percent_off(learn, seed):
    preset = random_tank(seed)
    tuning = design_tuning(learn(preset), preset.config, "mpc")
    assert max(left for _, left, _ in robustness.off_by_a_third(preset, tuning)) < UNSETTLED


def test_it_holds_the_reactor_where_a_pid_tuned_at_a_tenth_oscillates():
    mpc, pid = map(robustness.climb, robustness.reactor_tunings())
    assert mpc.max() < 0.003
    assert pid[0] < 0.001
    assert pid[2:].min() > 0.01


def test_a_dead_time_of_over_a_hundred_samples_may_be_a_quarter_off(learn):
    model, config = learn(BENCHMARK), changed(BENCHMARK.config, sample_time=1.0)
    (pipe,) = model.dynamics.streams
    model = changed(model, dynamics=changed(model.dynamics, streams=(changed(pipe, delay=25.0),)))
    tuning = design_tuning(model, config, "mpc")
    assert tuning.law.delay == 121
    for delay in (90, 120, 150):
        tank = Tank(replace(BENCHMARK.make(0).spec, delay=delay), 1.0, 15.6)
        assert control(tank, tuning, config)[1] < UNSETTLED


@pytest.mark.parametrize(
    "transfer",
    [
        Transfer((0.05,), (1, -0.95), 4),
        Transfer((0.01,), (1, -1.8, 0.81), 3),
        Transfer((-0.05, 0.06), (1, -1.8, 0.81), 1),
    ],
)
def test_the_stated_gain_margin_is_where_the_alert_loop_turns_unstable(transfer):
    tuning = design_tuning(linear(transfer), LINEAR, "mpc")
    fixed = {"gain_range": (1, 1), "timing_error": 0, "most_backoff": 1, "soft_limits": None}
    law = changed(tuning.law, drift=tuning.law.upset, **fixed)
    problem = Problem(linear(transfer), LINEAR)
    problem._noise *= 0  # it would hide the edge

    def last_swing(share):
        problem.scenario.setpoint[:] = np.where(np.arange(len(problem._noise)) < 50, 7.0, 7.0001)
        problem.scenario.load[:] = 0
        actual, _ = problem.rehearse(law, share * tuning.assessment.gain_margin)
        return np.ptp(actual[-100:])

    assert last_swing(0.93) < 1e-5
    assert last_swing(1.07) > 1e-3


def test_the_second_input_is_fed_forward():
    model = linear(Transfer((0.05,), (1, -0.95), 4), Transfer((-0.1,), (1, -0.95), 7))
    law = design_tuning(model, LINEAR, "mpc").law
    assert (law.flow_gain, law.flow_delay) == (pytest.approx(-2), 7)


def test_a_model_beyond_its_limits_gets_a_pid_or_a_reason():
    model = linear(Transfer((0.005,) * 12, (1, -0.94), 1))
    assert not isinstance(design_tuning(model, LINEAR).law, MpcLaw)
    with pytest.raises(InputError, match=r"order 12.*pid"):
        design_tuning(model, LINEAR, "mpc")


def test_the_loop_swaps_it_with_a_pid_in_mid_step_without_a_bump(learn, tuning):
    pid = design_tuning(learn(BENCHMARK), BENCHMARK.config, "pid")
    device = VirtualDevice(BENCHMARK.config, BENCHMARK.make(0), pid)
    assert device.execute(SetMode(Mode.AUTOMATIC)).accepted
    for successor, setpoint in ((tuning, 8.0), (pid, 6.5)):
        device.run(300)
        device.execute(SetSetpoint(setpoint))
        before = device.run(15)
        assert device.execute(Push(successor)).accepted
        assert device.run(5).output == pytest.approx(before.output)
        after = device.run(5000)
        assert (after.tuning, after.alarms) == (successor.id, ())
        assert after.measurement == pytest.approx(setpoint, abs=0.05)
