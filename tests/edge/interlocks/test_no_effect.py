import dataclasses

import pytest
from msgspec.structs import replace

from phlock.plants import Tank
from phlock_edge.commands import Acknowledge, SetMode, SetSetpoint
from phlock_edge.records import Mode
from tests.support.bench import (
    BATCH,
    FLOW,
    FLOW_TUNING,
    TWO_REAGENTS,
    Bench,
    flow_tank,
    plain_tuning,
    reservoir,
)


def locked_out(bench):
    return lambda: bench.status.mode is Mode.FAULT


def test_an_empty_drum_latches_a_lockout_that_names_the_causes():
    bench = Bench.automatic(seconds=1500)
    bench.delivery = 0.0
    bench.run_until(locked_out(bench), 1100)
    fault = bench.status.alarms[0]
    assert (fault.code, fault.latched, bench.output) == ("no_effect", True, 0.0)
    assert all(cause in fault.message for cause in ("empty drum", "tube", "wrong reagent"))

    bench.delivery = 1.0
    bench.restart()
    assert bench.run(60) == [0.0] * 60
    assert "empty drum" in bench.refusal(SetMode(Mode.AUTOMATIC))
    bench.do(Acknowledge(), SetMode(Mode.AUTOMATIC))
    bench.run(900)
    assert bench.status.measurement == pytest.approx(7.0, abs=0.1)


def test_a_drum_that_runs_dry_during_probation_is_not_blamed_on_the_tuning():
    bench = Bench.automatic(seconds=500)
    bench.delivery = 0.0
    bench.run_until(locked_out(bench), 1100)
    assert bench.alarms[0] == "no_effect"
    assert bench.loop.tuning is not None


def test_a_swapped_reagent_is_stopped_sooner():
    bench = Bench.automatic(seconds=1500)
    bench.plant.spec = dataclasses.replace(bench.plant.spec, reagent=(-1e-3, 0.0))
    bench.run_until(locked_out(bench), 450)
    assert bench.alarms == ["no_effect", "trip_low"]


def test_a_setpoint_out_of_the_pumps_reach_is_no_fault():
    tank = flow_tank()
    bench = Bench.automatic(plant=tank, seconds=1500)
    bench.do(SetSetpoint(5.5))
    tank.load = 1.3
    bench.run(600)
    bench.do(SetSetpoint(8.6))
    assert bench.run(4000)[-1] == 20.0
    assert 6.2 < bench.status.measurement < 8.2
    assert bench.alarms == []


def test_minutes_of_dead_time_are_no_fault():
    tank = Tank(dataclasses.replace(flow_tank().spec, delay=240.0), 1.0, 14.0)
    bench = Bench.automatic(plant=tank, tuning=plain_tuning(FLOW, 0.02, 40.0, 3000), seconds=0)
    bench.do(SetSetpoint(6.0))
    bench.run(6000)
    assert bench.alarms == []
    assert bench.status.measurement == pytest.approx(6.0, abs=0.3)


@pytest.mark.parametrize(("delivery", "alarms"), [(0.0, ["no_effect"]), (1.0, [])])
def test_a_reservoir_must_answer_a_long_manual_dose(delivery, alarms):
    tank = Tank(dataclasses.replace(reservoir().spec, volume=2e6), 5.0, 0.0)
    bench = Bench(BATCH, tank)
    bench.delivery = delivery
    bench.do(SetMode(Mode.MANUAL, 0.6))
    bench.run(2400)
    assert bench.alarms == alarms


def test_a_reservoir_may_sit_past_its_setpoint_with_no_dosing_for_hours():
    bench = Bench.automatic(BATCH, reservoir(), plain_tuning(BATCH, -0.1, 1e5), seconds=0)
    bench.do(SetSetpoint(7.6))
    bench.run(5 * 3600)
    assert bench.alarms == []


@pytest.mark.parametrize(("setpoint", "code"), [(7.6, "no_effect"), (5.7, "no_effect_negative")])
def test_each_of_two_reagents_has_its_own_check(setpoint, code):
    tuning = plain_tuning(TWO_REAGENTS, 0.5, 300, response_time=3000)
    water = Tank(dataclasses.replace(flow_tank().spec, flow=0, influent=(0, 2e-7)), 5, 0)
    bench = Bench.automatic(TWO_REAGENTS, water, tuning, seconds=0)
    bench.delivery = 0.0
    bench.do(SetSetpoint(setpoint))
    bench.run_until(locked_out(bench), 3000)
    assert [alarm.code for alarm in bench.status.alarms if alarm.latched] == [code]


def test_a_night_with_the_circulation_off_is_no_fault():
    bench = Bench.automatic(BATCH, reservoir(), plain_tuning(BATCH, -1.0, 100, 3000), seconds=0)
    bench.delivery = 0.0
    bench.run(600)
    bench.run(8 * 3600, inhibit=True)
    assert bench.alarms == ["inhibit"]


def test_a_tuning_with_a_narrower_range_does_not_hide_an_empty_drum():
    bench = Bench.automatic(tuning=replace(FLOW_TUNING, output_range=(0.0, 17.0)), seconds=1500)
    assert bench.status.probation is None
    bench.plant = Tank(dataclasses.replace(bench.plant.spec, influent=(-1e-5, 0.0)), 1.0, 0.0)
    bench.delivery = 0.0  # untreated, this influent stays inside the trip limits
    bench.run_until(locked_out(bench), 1100)
    assert bench.alarms == ["no_effect"]


def test_a_swapped_reagent_in_a_reservoir_is_stopped_however_small_the_doses():
    tank = reservoir()
    tank.spec = dataclasses.replace(tank.spec, reagent=(20.0, 0.0))
    bench = Bench.automatic(BATCH, tank, plain_tuning(BATCH, -0.002, 3000, 3000), seconds=0)
    bench.run_until(lambda: bench.alarms == ["trip_high"], 5000)
    bench.run_until(locked_out(bench), 0.4 * BATCH.effect_time)
    assert bench.alarms == ["no_effect", "trip_high"]


def test_a_slow_recovery_from_a_spill_is_not_taken_for_a_swapped_reagent():
    tank = reservoir()
    acid = tank.spec
    bench = Bench.automatic(BATCH, tank, plain_tuning(BATCH, -0.002, 1000, 3e4), seconds=100)
    tank.spec = dataclasses.replace(acid, reagent=(2000.0, 0.0))
    bench.run_until(lambda: tank.ph > 11.5, 1000)
    tank.spec = acid
    bench.run(2000)
    assert bench.status.measurement > 11
    assert (bench.status.mode, bench.alarms) == (Mode.AUTOMATIC, ["trip_high"])
