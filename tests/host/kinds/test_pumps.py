import itertools

import numpy as np
import pytest

from phlock.logs import log_from_samples
from phlock.plants import PRESETS
from phlock_edge.commands import SetSetpoint
from tests.support.kinds import Automatic, example, example_tuning, learnt_example


def controlled(name, controller="auto"):
    return Automatic(example(name), PRESETS[name].make(1), example_tuning(name, controller))


@pytest.mark.parametrize("name", ["on-off", "acid-and-base"])
@pytest.mark.parametrize("controller", ["pid", "mpc"])
def test_the_loop_settles_over_the_range(name, controller):
    loop = controlled(name, controller)
    for setpoint in (7.0, 6.1, 7.8, 6.6):
        loop.device.execute(SetSetpoint(setpoint))
        assert loop.run(2500)[-150:] == pytest.approx(setpoint, abs=0.04)
    assert loop.alarms == []


def test_a_relay_pump_is_identified_from_its_pulses():
    samples, model = learnt_example("hydroponic")
    inputs = log_from_samples(samples, 5.0).runs[0].inputs[:, 0]
    assert inputs[:-1].tolist() == [sample.delivered for sample in samples[1:]]
    assert inputs.tolist() != [sample.output for sample in samples]
    assert model.evidence.rmse < 1.1 * PRESETS["hydroponic"].make(0).spec.noise


def test_the_strengths_of_acid_and_base_are_found():
    acid, base = learnt_example("acid-and-base")[1].inputs[0].slope(np.array([-1.0, 1.0]))
    assert acid / base == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("controller", ["pid", "mpc"])
def test_acid_and_base_do_not_fight_where_the_influent_needs_neither(controller):
    loop = controlled("acid-and-base", controller)
    loop.device.execute(SetSetpoint(6.6))
    assert loop.run(12_000)[400:] == pytest.approx(6.6, abs=0.03)
    delivered = loop.column("delivered")[400:]
    assert np.abs(delivered).mean() < 0.05 * loop.tank.output_for(7.0)
    for first, second in itertools.pairwise(np.flatnonzero(delivered)):
        assert delivered[first] * delivered[second] > 0 or second - first > 6
