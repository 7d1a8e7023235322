import random
from pathlib import Path

import pytest
from msgspec.structs import replace

from phlock.plants import PRESETS, random_tank
from phlock_edge.commands import Push, SetMode, SetSetpoint
from phlock_edge.records import Mode
from phlock_edge.tuning import Tuning
from tests.support.bench import (
    BATCH,
    FLOW,
    FLOW_TUNING,
    Bench,
    flow_tank,
    plain_tuning,
    reservoir,
    true_tuning,
)

SEEDS = range(20)
TENFOLD = true_tuning(flow_tank(), FLOW, 10)


def serve(bench):
    """Run until the probation ends, one way or the other."""
    while bench.status.probation is not None:
        assert bench.now < 30_000 * bench.config.sample_time, bench.status
        bench.run(50 * bench.config.sample_time)


def commissioned(preset, seed):
    tank = preset.make(seed)
    bench = Bench.automatic(preset.config, tank, true_tuning(tank, preset.config), seconds=0)
    serve(bench)
    assert bench.loop.tuning is not None
    return bench


@pytest.mark.parametrize("seed", SEEDS)
def test_good_tunings_are_kept_through_upsets_and_tenfold_gains_are_rolled_back(seed):
    preset, draw = random_tank(seed), random.Random(seed)
    bench = commissioned(preset, seed)
    tank, config = bench.plant, preset.config
    good, bad = true_tuning(tank, config, 1.1), true_tuning(tank, config, 10)

    bench.do(Push(good))
    for _ in range(2):
        bench.run(draw.uniform(0.5, 2) * good.response_time)
        tank.load, tank.buffer = draw.uniform(0.7, 1.2), draw.uniform(0.7, 1.3)
        bench.run(draw.uniform(0.5, 2) * good.response_time)
        bench.do(SetSetpoint(draw.uniform(*config.measurement.range)))
    tank.load = tank.buffer = 1.0
    bench.do(SetSetpoint(7.0))
    serve(bench)
    assert bench.status.tuning == good.id

    bench.do(Push(bad))
    serve(bench)
    bench.run(4 * good.response_time)
    if bench.status.tuning == good.id:
        assert "oscillation" in bench.loop.history[-2].reason
    assert bench.status.mode is Mode.AUTOMATIC
    # A tenfold gain may stay only where the loop can bear it.
    errors = [abs(sample.measurement - 7.0) for sample in list(bench.samples)[-50:]]
    assert sum(errors) / 50 < 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_first_tuning_that_oscillates_is_removed_and_dosing_stops(seed):
    bench = Bench.automatic(plant=flow_tank(seed), tuning=TENFOLD, seconds=150)
    assert (bench.status.tuning, bench.alarms[0], bench.output) == (None, "probation", 0.0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_first_tuning_in_the_wrong_direction_is_removed(seed):
    preset = random_tank(seed)
    tank = preset.make(seed)
    bench = Bench.automatic(preset.config, tank, true_tuning(tank, preset.config, -1), seconds=0)
    serve(bench)
    assert (bench.status.tuning, bench.status.mode) == (None, Mode.FAULT)


def test_a_tuning_that_lets_an_error_grow_is_rolled_back():
    bench = Bench.automatic(seconds=2000)
    bench.do(Push(true_tuning(bench.plant, FLOW, 1e-4)))
    bench.plant.load = 1.1
    serve(bench)
    assert bench.status.tuning == FLOW_TUNING.id
    assert "error" in bench.loop.history[-2].reason


def test_probation_outlasts_a_restart_and_time_out_of_control():
    bench = Bench.automatic(seconds=2000)
    bench.do(SetMode(Mode.MANUAL), Push(TENFOLD))
    bench.run(5000)
    bench.restart()
    assert bench.status.tuning == TENFOLD.id
    bench.do(SetMode(Mode.AUTOMATIC))
    serve(bench)
    assert bench.status.tuning == FLOW_TUNING.id


@pytest.mark.parametrize(
    "bad",
    [
        replace(FLOW_TUNING, output_range=(18.0, 20.0)),
        replace(FLOW_TUNING, output_range=(0.0, 12.0)),
        replace(TENFOLD, noise=1e6),
    ],
    ids=["high floor", "low ceiling", "huge noise"],
)
def test_a_tuning_cannot_write_its_own_excuse(bad):
    bench = Bench.automatic(seconds=2000)
    bench.do(Push(bad))
    bench.run(800)
    assert (bench.status.tuning, bench.status.mode) == (FLOW_TUNING.id, Mode.AUTOMATIC)


def test_a_reservoir_pushed_past_its_setpoint_by_hand_does_not_fail_a_first_tuning():
    tank = reservoir()
    bench = Bench.automatic(BATCH, tank, plain_tuning(BATCH, -0.05, 1e5, 600), seconds=0)
    bench.do(SetSetpoint(7.4))
    for _ in range(20):
        tank.step(1.0)
    bench.run(6000)
    assert bench.status.measurement < 7.0
    assert (bench.status.mode, bench.output, bench.alarms) == (Mode.AUTOMATIC, 0.0, [])


def test_a_predictive_tuning_of_tenfold_gain_stays_only_by_controlling_well():
    preset = PRESETS["henson-seborg"]
    good = Tuning.load(Path(__file__).parents[2] / "samples" / "tuning-v1-mpc.json")
    law = replace(good.law, numerator=tuple(term / 10 for term in good.law.numerator))
    bench = Bench.automatic(preset.config, preset.make(1), good, seconds=0)
    serve(bench)
    bench.do(Push(replace(good, law=law)))
    serve(bench)
    for setpoint in (7.5, 7.0):
        bench.do(SetSetpoint(setpoint))
        bench.run(3 * good.response_time)
        assert max(abs(s.measurement - setpoint) for s in list(bench.samples)[-50:]) < 0.1
    assert [event.message for event in bench.events if event.kind in ("alarm", "fault")] == []
