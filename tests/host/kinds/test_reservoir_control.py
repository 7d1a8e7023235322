import json
import math
import runpy
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.reservoirs import BUFFERS, HOUR, NEAR, DoseAndWait, approach
from phlock.design import design_tuning
from phlock.design.batch import batch_response
from phlock.model import Model
from phlock.plants import PRESETS, Tank
from phlock.plants.chemistry import ACETATE, CARBONATE, strong_ions_at
from phlock.plants.reservoirs import bicarbonate
from phlock.plants.tanks import ACID_AND_BASE
from phlock_edge import Controller
from phlock_edge.commands import SetMode, SetSetpoint
from phlock_edge.config import Commission, Measurement, Output
from phlock_edge.errors import InputError
from phlock_edge.records import Mode
from tests.support.command import phlock
from tests.support.kinds import EXAMPLES, Automatic, example, example_tuning, learnt, learnt_example

CONFIG = example("reservoir")
PLAIN = """
name = "tank1"
sample_time = 1.0
measurement = { setpoint = 6.0, range = [5.5, 8.6], trip = [4.0, 10.1] }
output = { range = [0.0, 20.0], start = 0.0, safe = 0.0 }
process = { kind = "batch" }
commission = { max_duration = 3000 }
"""
OWN_TANK = """
import collections, math, random

class Tank:
    def __init__(self):
        self.pipe, self.mixing, self.acid = collections.deque([0.0] * 90), 0.0, 0.0
        self.random = random.Random(0)
    def step(self, output):
        self.pipe.append(output)
        self.mixing += (self.pipe.popleft() - self.mixing) / 40
        self.acid += self.mixing
        self.ph = 6.35 + math.log10((1870 - self.acid) / (130 + self.acid))
        return self.ph + self.random.gauss(0, 0.015)
"""


def controlled(spec=None, tuning=None, config=CONFIG):
    tank = Tank(spec or bicarbonate(), config.sample_time, 0.0, seed=1)
    return Automatic(config, tank, tuning or example_tuning("reservoir"))


@pytest.mark.parametrize("buffer", BUFFERS)
def test_it_arrives_within_the_hour_and_never_overshoots_where_thresholds_do(buffer):
    ours = approach(Controller(example_tuning("reservoir")).step, buffer)
    assert ours.arrival < HOUR
    assert ours.overshoot < NEAR / 2
    assert approach(DoseAndWait(CONFIG, 30, 60).step, buffer).overshoot > NEAR


def test_a_plain_configuration_and_a_users_simulator_are_enough(tmp_path):
    (tmp_path / "tank.toml").write_text(PLAIN)
    (tmp_path / "own.py").write_text(OWN_TANK)
    tank = ["--config", f"{tmp_path}/tank.toml", "--plant", f"{tmp_path}/own.py:Tank"]
    said = phlock(tmp_path, "commission", *tank, "--controller", "pid", "--out", tmp_path).err
    assert "gets the batch controller" in said
    assert "Overshoot" in (tmp_path / "report.html").read_text()

    printed = phlock(tmp_path, "simulate", tmp_path / "tuning.json", *tank, "--json").out
    assert json.loads(printed)["trials"][0]["overshoot"] < NEAR / 2

    own = runpy.run_path(str(tmp_path / "own.py"))
    fresh, controller, output = own["Tank"](), Controller.load(tmp_path / "tuning.json"), 0.0
    for _ in range(3600):
        output = controller.step(fresh.step(output), 6.0)
    assert fresh.ph == pytest.approx(6.0, abs=0.04)


@pytest.mark.parametrize("species", [CARBONATE, ACETATE], ids=["flattening", "steepening"])
def test_a_step_up_with_base_alone_does_not_overshoot(species):
    influent = (strong_ions_at(5.0, (2e-3,), (species,))[0], 2e-3)
    spec = replace(bicarbonate(), influent=influent, reagent=(0.5, 0.0), species=(species,))
    config = msgspec.structs.replace(
        CONFIG,
        measurement=Measurement(setpoint=6.0, range=(4.8, 6.5), trip=(4.0, 7.5)),
        output=Output(range=(0.0, 1.0), start=0.0, safe=0.0),
    )
    model = learnt(config, Tank(spec, config.sample_time, 0.0))[1]
    loop = controlled(spec, design_tuning(model, config), config)
    loop.device.execute(SetSetpoint(5.0))
    assert loop.run(HOUR).max() < 5.03
    loop.device.execute(SetSetpoint(6.0))
    ph = loop.run(2 * HOUR)
    assert 5.97 < ph[-1] <= ph.max() < 6.04


def test_a_day_of_noise_does_not_ratchet_it_down_and_probation_passes():
    loop = controlled()
    assert loop.run(24 * HOUR).min() > 5.97
    assert loop.device.status().probation is None
    assert loop.alarms == []


def test_probation_removes_a_tuning_that_overdoses():
    loop = controlled(bicarbonate(molar=6e-4))
    loop.run(HOUR)
    assert "probation" in loop.alarms
    assert "far past the setpoint" in loop.device.loop.history[-1].reason


@pytest.mark.parametrize(
    "spec",
    [
        replace(bicarbonate(ph=6.0), uptake=-2e-8),
        replace(bicarbonate(ph=6.2), flow_per_output=0.03),
    ],
    ids=["a drift that acid cannot undo", "a weak pump that noise moves far"],
)
def test_probation_does_not_blame_the_tuning_for(spec):
    tuning = example_tuning("reservoir")
    law = msgspec.structs.replace(tuning.law, gain=tuning.law.gain * spec.flow_per_output)
    loop = controlled(spec, msgspec.structs.replace(tuning, law=law), PRESETS["reservoir"].config)
    loop.run(5 * HOUR)
    assert loop.alarms == []


def test_a_relay_pump_follows_a_drift_without_offset_and_stops_with_it():
    tank = PRESETS["hydroponic"].make(1)
    loop = Automatic(example("hydroponic"), tank, example_tuning("hydroponic"))
    tank.load = 4.0
    assert loop.run(4 * HOUR)[-700:].mean() == pytest.approx(6.0, abs=0.005)
    pulses = loop.column("delivered")[-700:] * CONFIG.sample_time
    assert pulses[pulses > 0].min() >= 0.5 - 1e-9
    tank.load = 0.0
    assert loop.run(2 * HOUR).min() > 5.95
    assert loop.alarms == []


def test_a_top_up_is_undone_without_being_taken_for_a_drift():
    loop = controlled(replace(bicarbonate(), uptake=1e-5))
    loop.tank.load = 0.0
    loop.run(HOUR)
    loop.tank.load = 1.0
    assert loop.run(60).max() > 6.4
    loop.tank.load = 0.0
    ph = loop.run(2 * HOUR)
    assert 5.96 < ph.min() <= ph[-1] < 6.02


def test_doses_in_transit_are_not_given_again_after_each_pause():
    loop = controlled()
    for seconds in [100, 220, 340] * 10:
        loop.device.execute(SetMode(Mode.HOLD, duration=10))
        loop.run(seconds)
    assert 5.95 < loop.run(HOUR).min() < 6.05


def test_an_air_lock_in_the_tube_winds_nothing_far_up():
    spec = bicarbonate(ph=6.5)
    loop = controlled(spec)
    loop.tank.spec = replace(spec, flow_per_output=0.0)
    loop.run(900)
    loop.tank.spec = spec
    assert 5.9 < loop.run(2 * HOUR).min() < 6.05


def test_an_empty_drum_is_a_fault():
    loop = controlled(replace(bicarbonate(), flow_per_output=0.0))
    loop.run(2 * HOUR)
    assert "no_effect" in loop.alarms


def test_acid_and_base_of_different_strengths_go_both_ways_and_do_not_fight():
    spec = replace(bicarbonate(ph=6.8), reagent=(0.3, 0.0), counter_reagent=(-0.9, 0.0))
    config = msgspec.structs.replace(
        CONFIG,
        output=Output(range=(-1.0, 1.0), start=0.0, safe=0.0),
        commission=Commission(max_duration=2 * HOUR),
        io=ACID_AND_BASE,
    )
    model = learnt(config, Tank(spec, config.sample_time, 0.0))[1]
    acid, base = model.inputs[0].slope(np.array([-0.1, 0.1]))
    assert acid / base == pytest.approx(3, rel=0.15)

    loop = controlled(spec, design_tuning(model, config), config)
    assert loop.run(6 * HOUR)[700:] == pytest.approx(6.0, abs=0.03)
    assert loop.column("delivered").max() == 0
    loop.device.execute(SetSetpoint(6.6))
    assert loop.run(6 * HOUR)[700:] == pytest.approx(6.6, abs=0.03)
    assert loop.column("delivered")[-4000:].min() == 0


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats())))
def test_the_output_is_in_range_whatever_comes_in(signals):
    controller = Controller(example_tuning("reservoir"))
    for measurement, setpoint, applied in signals:
        output = controller.step(measurement, setpoint)
        assert 0 <= output <= math.isfinite(measurement)
        controller.track(applied)


def test_the_margins_are_those_of_the_controller_that_runs():
    law = msgspec.structs.replace(example_tuning("reservoir").law, lag=40.0, learning_step=0.0)
    kernel = msgspec.structs.replace(law, dead_band=1e6).kernel(5.0, (0.0, 1e6), None, None)
    phases = 2 * np.pi * np.arange(4000) / 200
    kernel.step(0.0, 0.0)
    outputs = np.array([kernel.step(math.cos(phase), -1e3) for phase in phases])
    measured = -2 * np.mean((outputs * np.exp(-1j * phases))[2000:])
    expected = batch_response(law, np.exp([-1j * phases[1]]), 5.0)[0]
    assert measured == pytest.approx(expected, rel=0.01)


def test_more_speed_buys_less_tolerance():
    model = learnt_example("reservoir")[1]
    gentle, fast = (design_tuning(model, CONFIG, speed=speed) for speed in (0, 1))
    assert gentle.assessment.gain_margin > fast.assessment.gain_margin > 2
    assert approach(Controller(gentle).step, 0.3).overshoot < NEAR
    assert approach(Controller(fast).step, 0.3).overshoot > NEAR


def test_a_model_that_settles_is_refused():
    model = Model.load(EXAMPLES.parent / "tests/samples/model-v1-mixing.json")
    with pytest.raises(InputError, match="--integrating"):
        design_tuning(model, CONFIG, force=True)
