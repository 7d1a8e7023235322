"""With every default, ordinary work on ordinary plants raises nothing."""

import dataclasses

import pytest

from phlock.plants import PRESETS, Tank, random_tank
from phlock_edge.commands import SetMode, SetSetpoint, StartExperiment
from phlock_edge.experiments.plans import ExplorePlan, TitratePlan
from phlock_edge.records import Mode
from tests.support.bench import Bench, true_tuning


def assert_undisturbed(bench):
    assert [event.message for event in bench.events if event.kind in ("alarm", "fault")] == []
    assert all(sample.valid for sample in bench.samples)


@pytest.mark.parametrize(
    "preset", [*PRESETS.values(), *map(random_tank, range(5))], ids=lambda p: p.config.name
)
def test_a_blind_experiment(preset):
    bench = Bench(preset.config, preset.make(1))
    plan = TitratePlan() if preset.config.process.kind == "batch" else ExplorePlan()
    bench.do(SetMode(Mode.MANUAL, preset.config.output.start), StartExperiment(plan))
    while bench.loop.mode is Mode.EXPERIMENT:
        bench.tick()
    assert_undisturbed(bench)


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize("seed", range(3))
def test_long_control_with_and_without_noise(seed, noise):
    config = random_tank(seed).config
    spec = dataclasses.replace(random_tank(seed).make(seed).spec, noise=noise)
    tank = Tank(spec, config.sample_time, config.output.start, seed)
    bench = Bench.automatic(config, tank, true_tuning(tank, config), seconds=0)
    for setpoint in (6.5, 7.8):
        bench.do(SetSetpoint(setpoint))
        bench.run(2500 * config.sample_time)
    assert_undisturbed(bench)
