import math
import random

import pytest

from phlock_edge.commands import SetMode, StartExperiment
from phlock_edge.config import Config, Measurement, Output
from phlock_edge.experiments.plans import StepPlan
from phlock_edge.records import Mode
from tests.support.bench import BATCH, FLOW, Bench, limited, reservoir

BAD_READINGS = [
    {"value": math.nan},
    {"value": math.inf},
    {"value": 0.0},
    {"value": -3.2},
    {"value": 701.0},
    {"value": 7.0, "sensor_fault": "the frame is garbled"},
]


@pytest.mark.parametrize("bad", BAD_READINGS, ids=str)
def test_a_bad_reading_holds_briefly_then_goes_safe_and_recovers(bad):
    bench = Bench.automatic()
    before = bench.output

    assert bench.run(5, **bad) == pytest.approx([before] * 5)
    assert bench.alarms == []
    assert "sensor" in bench.status.inhibit
    assert bench.run(20, **bad) == [0.0] * 20
    assert bench.alarms == ["sensor"]
    assert all(s.measurement is None and not s.valid for s in list(bench.samples)[-25:])

    bench.run(900)
    assert bench.alarms == []
    assert bench.status.measurement == pytest.approx(7.0, abs=0.1)


def test_a_sensor_that_flickers_does_not_restart_the_pump():
    bench = Bench.automatic()
    bench.run(10, value=math.nan)
    for _ in range(20):
        assert [*bench.run(2), bench.tick(value=math.nan)] == [0.0] * 3
    assert [event.kind for event in bench.events].count("alarm") == 1


def test_a_spike_never_reaches_the_controller():
    bench = Bench.automatic()
    before = bench.output
    assert bench.run(2, value=12.5) == pytest.approx([before] * 2)
    assert "jumped" in bench.status.inhibit
    assert bench.run(5) == pytest.approx([before] * 5, abs=0.3)
    assert bench.alarms == []


def test_a_jump_that_lasts_is_believed():
    bench = Bench.automatic()
    bench.run(3, value=12.5)
    assert (bench.status.measurement, bench.alarms, bench.output) == (12.5, ["trip_high"], 0.0)


def test_three_units_in_one_sample_are_ordinary_for_ph():
    bench = Bench.automatic()
    for value in (5.5, 8.5, 5.5):
        bench.tick(value=value)
        assert bench.status.measurement == value


def test_a_probe_that_freezes_behind_a_filter_is_seen_on_the_raw_signal():
    bench, noise = Bench.automatic(), random.Random(1)
    for _ in range(100):
        bench.tick(raw=noise.gauss(0, 0.5))
    assert bench.run_until(lambda: bench.alarms, 60, raw=0.25) < 40
    assert (bench.alarms, bench.output) == (["frozen"], 0.0)


def test_a_reading_that_was_never_alive_is_frozen_once_it_ignores_the_pump():
    bench = Bench.automatic(seconds=0)
    bench.run_until(lambda: bench.alarms, 900, value=8.0)
    assert (bench.alarms, bench.output) == (["frozen"], 0.0)


@pytest.mark.parametrize("noise", [0.0, 0.002, 0.004])
def test_a_still_tank_behind_a_coarse_converter_is_not_frozen(noise):
    bench, draw = Bench(BATCH, reservoir()), random.Random(2)
    for k in range(3000):  # from the edge between two codes to the middle of one
        bench.tick(value=round((7.005 if k < 1000 else 7.01) + draw.gauss(0, noise), 2))
    assert [event for event in bench.events if event.kind == "alarm"] == []


def test_frozen_after_overrides_the_judgement():
    bench = Bench(limited(FLOW, frozen_after=20, fault_delay=0))
    assert bench.run_until(lambda: bench.alarms, 60, value=7.0) == 21


def test_zero_is_a_good_reading_where_the_measurement_is_signed():
    config = Config(
        name="signed",
        sample_time=0.1,
        measurement=Measurement(setpoint=0.0, range=(-1, 1), trip=(-2, 2)),
        output=Output(range=(-3, 3), start=0.0, safe=0.0),
    )
    bench = Bench(config)
    bench.run(100, value=0.0)
    assert all(sample.valid and sample.measurement == 0 for sample in bench.samples)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"value": math.nan}, "sensor"),
        ({"value": 7.01}, "frozen"),
        ({"pump_fault": "no reply"}, "pump"),
        ({"inhibit": True}, "inhibit"),
    ],
)
def test_a_fault_during_an_experiment_ends_it_at_the_safe_output(fault, code):
    bench = Bench()
    bench.do(SetMode(Mode.MANUAL, 14.0))
    bench.run(50)
    bench.do(StartExperiment(StepPlan(level=14.1, duration=600)))
    bench.run(50)
    bench.run_until(lambda: bench.alarms, 60, **fault)

    status = bench.status
    assert (bench.alarms, bench.output, status.experiment.succeeded) == ([code], 0.0, False)
    assert status.experiment.reason == status.inhibit == status.alarms[0].message


def test_a_glitch_only_pauses_an_experiment():
    bench = Bench()
    bench.do(StartExperiment(StepPlan(level=14.1, duration=60)))
    bench.run(20)
    bench.run(2, value=math.nan)
    bench.run(2, pump_fault="no reply")
    bench.run(60)
    assert bench.status.experiment.succeeded
