import math

import msgspec
import pytest

from phlock_edge.commands import AbortExperiment, Push, SetMode, SetSetpoint, StartExperiment
from phlock_edge.experiments.plans import StepPlan
from phlock_edge.records import Mode, Reading
from tests.support.bench import FLOW, FLOW_TUNING, Bench, flow_tank, plain_tuning

replace = msgspec.structs.replace
STEP = StartExperiment(StepPlan(level=14.2, duration=100))


def test_a_new_device_doses_nothing_even_with_a_tuning_and_says_why():
    bench = Bench()
    assert "needs a tuning" in bench.refusal(SetMode(Mode.AUTOMATIC))
    bench.do(Push(FLOW_TUNING))
    assert bench.run(10) == [0.0] * 10
    assert "mode is off" in bench.status.inhibit


def test_switching_off_stops_the_pump_at_that_tick_and_for_good():
    bench = Bench.automatic()
    assert bench.loop.tick(bench.now, Reading(6.0), [SetMode(Mode.OFF)]).output == 0.0
    outputs = bench.run(600)
    bench.restart()
    assert set(outputs + bench.run(60)) == {0.0}


def test_an_hour_in_manual_ends_without_a_jump():
    bench = Bench.automatic()
    before = bench.output
    bench.do(SetMode(Mode.MANUAL))
    assert bench.tick() == before
    bench.do(SetMode(Mode.MANUAL, 13.0))
    bench.run(3600)
    assert bench.status.measurement < 6
    bench.do(SetMode(Mode.AUTOMATIC))
    # The proportional term alone would add 5 here.
    assert bench.tick() == pytest.approx(13.0, abs=0.4)


def test_a_timed_hold_ends_by_itself_with_no_wind_up():
    bench = Bench.automatic()
    bench.do(SetMode(Mode.HOLD, duration=600))
    assert bench.run(300) == [0.0] * 300
    assert (bench.status.hold, bench.status.inhibit) == (300, "The device is on hold.")
    assert not bench.samples[-1].valid
    assert bench.run_until(lambda: bench.status.mode is Mode.AUTOMATIC, 400) == 300
    assert bench.output < 2
    bench.run(900)
    assert max(sample.measurement for sample in list(bench.samples)[-900:]) < 8
    assert bench.status.measurement == pytest.approx(7.0, abs=0.1)


def test_an_hour_of_inhibit_winds_nothing_up():
    def dose_after(seconds):
        bench = Bench.automatic()
        assert set(bench.run(seconds, inhibit=True)) == {0.0}
        assert "inhibit input" in bench.status.inhibit
        return sum(bench.run(200))

    assert dose_after(3600) == pytest.approx(dose_after(300), rel=0.01)


def test_a_probe_in_buffers_latches_nothing_during_a_hold():
    bench = Bench()
    bench.do(SetMode(Mode.MANUAL, 14.0))
    bench.run(10)
    bench.do(SetMode(Mode.HOLD))
    for value in (3.0, 11.0, 7.0):
        bench.run(2000, value=value)
    assert bench.status.mode is Mode.HOLD


@pytest.mark.parametrize("abort", [False, True])
def test_an_experiment_returns_to_the_output_before_it(abort):
    bench = Bench()
    bench.do(SetMode(Mode.MANUAL, 13.9), STEP)
    assert bench.run(50)[-1] == 14.2
    if abort:
        bench.do(AbortExperiment())
    assert bench.run(100)[-1] == 13.9
    assert (bench.status.mode, bench.status.experiment.succeeded) == (Mode.MANUAL, not abort)


def test_bad_readings_do_not_stretch_an_experiment_past_its_budget():
    bench = Bench(replace(FLOW, commission=replace(FLOW.commission, max_duration=120)))
    bench.do(SetMode(Mode.MANUAL, 14.0), STEP)
    for _ in range(62):
        bench.tick(), bench.tick(value=math.nan)
    assert "max_duration" in bench.status.experiment.reason


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (SetSetpoint(9.0), "measurement.range"),
        (SetSetpoint(math.nan), "measurement.range"),
        (SetMode(Mode.MANUAL, 20.5), "output.range"),
        (SetMode(Mode.HOLD, math.nan), "output.range"),
        (SetMode(Mode.AUTOMATIC, 3.0), "takes no output"),
        (SetMode(Mode.MANUAL, 3.0, 60.0), "Only hold"),
        (SetMode(Mode.EXPERIMENT), "cannot be set"),
        (StartExperiment(StepPlan(level=25.0, duration=10)), "output.range"),
        (AbortExperiment(), "No experiment"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(command, cause):
    bench = Bench.automatic(seconds=5)
    before = bench.loop.save()
    assert cause in bench.refusal(command)
    assert bench.loop.save() == before


@pytest.mark.parametrize(
    ("restart", "command", "mode"),
    [
        ("resume", SetMode(Mode.AUTOMATIC), Mode.AUTOMATIC),
        ("resume", SetMode(Mode.MANUAL, 12.0), Mode.MANUAL),
        ("resume", SetMode(Mode.HOLD), Mode.HOLD),
        ("resume", STEP, Mode.AUTOMATIC),
        ("off", SetMode(Mode.AUTOMATIC), Mode.OFF),
        ("off", SetMode(Mode.HOLD, duration=5), Mode.OFF),
        ("automatic", SetMode(Mode.OFF), Mode.AUTOMATIC),
        ("automatic", SetMode(Mode.HOLD), Mode.HOLD),
    ],
)
def test_the_mode_after_a_restart(restart, command, mode):
    bench = Bench.automatic(replace(FLOW, restart=restart), seconds=5)
    bench.do(command)
    bench.restart()
    bench.tick()
    assert bench.status.mode is mode
    assert not bench.samples[-1].valid
    assert bench.samples[-1].sequence == bench.samples[-2].sequence + 1


def test_edited_limits_win_over_what_was_saved():
    bench = Bench()
    bench.do(SetSetpoint(6.0), SetMode(Mode.MANUAL, 19.0))
    bench.restart()
    assert (bench.status.setpoint, bench.tick()) == (6.0, 19.0)
    measurement = replace(FLOW.measurement, setpoint=7.5)
    bench.restart(
        replace(FLOW, measurement=measurement, output=replace(FLOW.output, range=(0, 15)))
    )
    assert (bench.status.setpoint, bench.tick()) == (7.5, 0.0)


def test_the_flow_is_fed_forward_and_its_loss_makes_no_bump():
    tuning = plain_tuning(FLOW, 0.3)
    tuning = replace(tuning, law=replace(tuning.law, feedforward_gain=1.0))
    bench = Bench.automatic(plant=flow_tank(), tuning=tuning, seconds=0)
    steady = bench.run(50, flow=14.0)[-1]
    assert bench.tick(flow=16.0) == pytest.approx(steady + 2, abs=0.1)
    assert bench.samples[-1].flow == 16.0
    assert bench.tick(flow=None) == pytest.approx(steady + 2, abs=0.1)


@pytest.mark.parametrize(
    "cut",
    [
        Bench.restart,
        lambda bench: bench.run(6, value=math.nan),
        lambda bench: bench.do(SetMode(Mode.HOLD, duration=3)),
    ],
    ids=["restart", "sensor", "hold"],
)
def test_a_flow_tank_goes_back_to_its_working_output_after_a_short_cut(cut):
    bench = Bench.automatic(seconds=600)
    cut(bench)
    assert min(bench.output, *bench.run(5)) == 0
    assert bench.output > 12
    bench.run(200)
    assert min(sample.measurement for sample in list(bench.samples)[-200:]) > 5


def test_after_being_switched_off_the_controller_starts_from_the_safe_output():
    bench = Bench.automatic(seconds=600)
    bench.do(SetMode(Mode.OFF))
    bench.tick()
    bench.do(SetMode(Mode.AUTOMATIC))
    assert bench.tick() < 1
