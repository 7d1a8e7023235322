import itertools

import msgspec
import numpy as np
import pytest

from phlock.commission import VirtualDevice
from phlock_edge.commands import SetMode, StartExperiment
from phlock_edge.errors import InputError
from phlock_edge.experiments import Plan, start
from phlock_edge.experiments.plans import (
    ExplorePlan,
    GbnPlan,
    RandomPlan,
    RelayPlan,
    StaircasePlan,
    StepPlan,
)
from phlock_edge.experiments.signals import signal
from phlock_edge.records import Mode
from tests.support.experiments import THESIS, Meddled, changed, conduct, finish
from tests.support.tank import gentle_tuning


def levels(plan, count, sample_time=1.0):
    return np.array(list(itertools.islice(signal(plan, sample_time), count)))


def test_gbn_has_the_autocorrelation_that_tulleken_derives():
    values = levels(GbnPlan(-1, 1, hold=20, duration=1), 100_000, sample_time=2.0)
    assert set(values) == {-1, 1}
    for lag in (1, 3, 10):
        assert np.mean(values[lag:] * values[:-lag]) == pytest.approx(0.8**lag, abs=0.02)


def test_random_levels_are_even_and_last_as_long_as_asked():
    values = levels(RandomPlan(2, 6, hold=10, duration=1), 200_000)
    distinct = np.unique(values)
    assert len(values) / len(distinct) == pytest.approx(10, rel=0.1)
    assert np.quantile(distinct, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(range(2, 7), abs=0.05)


def test_the_seed_alone_decides_a_random_signal():
    one, same, other = (levels(GbnPlan(0, 1, 5, 1, seed=seed), 200) for seed in (1, 1, 2))
    assert (one == same).all()
    assert (one != other).any()


def test_a_staircase_goes_up_and_down_in_even_stairs():
    plan = StaircasePlan(1, 2, levels=3, hold=0.2)
    count = round(plan.duration / 0.1)
    assert levels(plan, count, 0.1).tolist() == [1, 1, 1.5, 1.5, 2, 2, 1.5, 1.5, 1, 1]


def test_a_step_lasts_its_time_and_gives_the_pump_back():
    device = VirtualDevice(THESIS.config, THESIS.make(0))
    status = finish(device, StepPlan(14.5, 30))
    assert [sample.output for sample in device.samples()] == [14, *[14.5] * 30, 14]
    assert (status.mode, status.experiment.succeeded) == (Mode.MANUAL, True)


def test_every_reading_counts_against_the_time_allowed():
    plant = Meddled(THESIS.make(0))
    config = changed(THESIS.config, commission={"max_duration": 50.0})
    assert conduct(StepPlan(14.5, 50), config, plant).succeeded
    assert plant.sample == 50


def test_a_signal_on_the_setpoint_is_followed_by_the_controller():
    device = VirtualDevice(THESIS.config, THESIS.make(0), gentle_tuning())
    device.execute(SetMode(Mode.AUTOMATIC))
    status = finish(device, StaircasePlan(6.4, 7.4, levels=2, hold=500, target="setpoint"))
    ends = [device.samples()[sample].measurement for sample in (500, 1000, 1500)]
    assert ends == pytest.approx([6.4, 7.4, 6.4], abs=0.06)
    assert (status.mode, status.setpoint) == (Mode.AUTOMATIC, 7.0)


def test_a_signal_on_the_setpoint_needs_a_tuning():
    device = VirtualDevice(THESIS.config, THESIS.make(0))
    outcome = device.execute(StartExperiment(StepPlan(7.5, 60, target="setpoint")))
    assert not outcome.accepted
    assert "needs a tuning" in outcome.message


def test_a_signal_that_reaches_a_trip_limit_is_stopped_by_the_interlock():
    status = finish(VirtualDevice(THESIS.config, THESIS.make(0)), StepPlan(0.5, 2000))
    assert "trip limit" in status.experiment.reason
    assert (status.mode, status.experiment.succeeded) == (Mode.FAULT, False)


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (StepPlan(20.1, 60), "output.range"),
        (StepPlan(float("nan"), 60), "output.range"),
        (StepPlan(9, 60, target="setpoint"), "measurement.range"),
        (StepPlan(14, 3001), "max_duration"),
        (StepPlan(14, 0.5), "one sample"),
        (GbnPlan(15, 14, 10, 60), "must be below"),
        (RandomPlan(14, 15, 0.1, 60), "hold"),
        (StaircasePlan(14, 15, 100, 100), "max_duration"),
        (RelayPlan(-1, 15, 60), "output.range"),
    ],
)
def test_a_plan_outside_the_configuration_is_refused(plan, cause):
    with pytest.raises(InputError, match=cause):
        start(plan, THESIS.config, 14.0)


@pytest.mark.parametrize(
    ("text", "plan"),
    [
        ('{"name": "explore"}', ExplorePlan()),
        ('{"name": "step", "level": 1, "duration": 9}', StepPlan(1, 9)),
        ('{"name": "relay", "low": 1, "high": 2, "duration": 9}', RelayPlan(1, 2, 9)),
    ],
)
def test_plans_are_read_from_json(text, plan):
    assert msgspec.json.decode(text, type=Plan) == plan
