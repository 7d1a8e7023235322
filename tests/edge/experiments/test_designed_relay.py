import random
import re

import pytest

from phlock.commission import VirtualDevice
from phlock.plants import PRESETS, random_tank
from phlock.plants.jeng import HAMMERSTEIN, WIENER, BlockPlant
from phlock_edge.errors import InputError
from phlock_edge.experiments import start
from phlock_edge.experiments.plans import DesignedRelayPlan
from phlock_edge.records import Mode
from tests.support.experiments import THESIS, Meddled, changed, conduct, finish
from tests.support.relay import LINEAR, PAPERS_PLAN, PERIOD, config_for


@pytest.mark.parametrize(
    ("blocks", "structure"), [(WIENER, "wiener"), (HAMMERSTEIN, "hammerstein"), (LINEAR, "linear")]
)
def test_the_structure_is_right_for_nearly_every_seed_of_noise(blocks, structure):
    right = 0
    for seed in range(100):
        plant, output = BlockPlant(blocks, PERIOD, 0.025, seed), 0.0
        test = start(PAPERS_PLAN, config_for(blocks), output)
        while not test.phase.startswith("at stage"):
            output = test.step(plant.step(output), output).output
        right += structure in test.phase
    assert right >= 95


class Watched:
    """A tank that keeps its true pH, which is ahead of the reading."""

    def __init__(self, tank):
        self.tank, self.history = tank, []

    def step(self, output):
        reading = self.tank.step(output)
        self.history.append(self.tank.ph)
        return reading


def within_trip(plan, config, tank):
    watched = Watched(tank)
    report = conduct(plan, config, watched)
    low, high = config.measurement.trip
    assert low < min(watched.history) <= max(watched.history) < high
    return report


@pytest.mark.parametrize("name", ["thesis", "figueroa", "henson-seborg"])
def test_on_a_tank_it_finds_the_output_that_holds_the_setpoint(name):
    config, tank = PRESETS[name].config, PRESETS[name].make(1)
    report = within_trip(DesignedRelayPlan(config.commission.max_duration), config, tank)
    assert report.succeeded
    assert "hammerstein" not in report.reason
    bias, amplitude = map(float, re.findall(r"[\d.]+", report.reason)[:2])
    assert bias == pytest.approx(tank.output_for(7.0), abs=0.15 * amplitude)


def test_random_tanks_never_trip_and_most_finish():
    finished = 0
    for preset in map(random_tank, range(100, 108)):
        plan = DesignedRelayPlan(preset.config.commission.max_duration)
        finished += within_trip(plan, preset.config, preset.make(0)).succeeded
    assert finished >= 6


@pytest.mark.parametrize("seed", [23, 28, 29])
def test_close_trip_limits_hold_behind_a_probe_that_hides_most_of_each_peak(seed):
    preset = random_tank(seed)
    config = changed(preset.config, measurement={"range": (6.5, 7.5), "trip": (6.0, 8.0)})
    plan = DesignedRelayPlan(config.commission.max_duration)
    assert within_trip(plan, config, preset.make(seed)).succeeded


def test_given_levels_that_would_trip_end_it_first():
    config = changed(THESIS.config, measurement={"range": (5.5, 7.5), "trip": (5.0, 8.5)})
    report = within_trip(DesignedRelayPlan(3000, 13.7, 17.7), config, THESIS.make(0))
    assert not report.succeeded
    assert "too near measurement.trip" in report.reason


def test_the_integrators_wide_swings_make_it_begin_again_more_gently():
    config = changed(config_for(HAMMERSTEIN), measurement={"trip": (-10.0, 7.0)})
    report = conduct(DesignedRelayPlan(3000), config, BlockPlant(HAMMERSTEIN, PERIOD, 0.0))
    assert report.succeeded
    assert re.search(r"\+- 0\.5 .* hammerstein", report.reason)


def upset(sample, output):
    return output + random.Random(sample // 150).uniform(-0.9, 0.9) * (sample > 300)


@pytest.mark.parametrize(
    ("meddling", "duration", "cause"),
    [
        ({"output": lambda *_: 0.0}, 400, "did not answer the pump"),
        ({"output": lambda sample, u: u * (sample < 800)}, 400, "No cycle came between"),
        ({"output": upset}, 400, "irregular"),
        ({}, 150, "time ran out while at stage"),
    ],
)
def test_cycles_that_never_come_or_are_irregular_end_it_in_time(meddling, duration, cause):
    plant = Meddled(BlockPlant(LINEAR, PERIOD, 0.01), **meddling)
    status = finish(VirtualDevice(config_for(LINEAR), plant), DesignedRelayPlan(duration, -1, 1))
    assert cause in status.experiment.reason
    assert not status.experiment.succeeded
    assert status.experiment.elapsed <= duration + PERIOD
    assert status.mode is Mode.MANUAL


def test_a_reagent_that_acts_against_the_configuration_ends_it():
    config = changed(THESIS.config, output={"direction": "lowers"})
    report = conduct(DesignedRelayPlan(3000, 14.7, 16.7), config, THESIS.make(0))
    assert "configuration says the opposite" in report.reason


@pytest.mark.parametrize(
    ("levels", "tables", "cause"),
    [
        ((15, None), {}, "both the low and the high"),
        ((16, 15), {}, "must be below"),
        ((13, 19), {}, "from 10 to 22, which is outside output.range"),
        ((14, 16), {"process": {"kind": "batch"}}, "through-flow"),
        ((14, 16), {"measurement": {"range": (5, 7), "trip": (4, 7)}}, "off the trip limit"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(levels, tables, cause):
    with pytest.raises(InputError, match=cause):
        start(DesignedRelayPlan(3000, *levels), changed(THESIS.config, **tables), 14.0)
