import msgspec
import pytest

from phlock_edge.commands import Acknowledge, Push, Rollback, SetMode, SetSetpoint
from phlock_edge.records import Mode
from phlock_edge.tuning import MpcLaw
from tests.support.bench import FLOW, FLOW_TUNING, Bench, flow_tank, plain_tuning, true_tuning

replace = msgspec.structs.replace
GENTLER = true_tuning(flow_tank(), FLOW, 0.5)
ABSURD_MPC = MpcLaw(
    numerator=(1e-6,),
    denominator=(1.0, -0.9),
    delay=2,
    reaction=3.0,
    noise=1e3,
    drift=1e-6,
    upset=1e-6,
    horizon=20,
    moves=3,
    move_weight=1e-9,
)


def proven():
    bench = Bench.automatic(seconds=0)
    bench.run_until(lambda: bench.status.probation is None, 3000)
    return bench


@pytest.mark.parametrize(
    ("tuning", "cause"),
    [
        (replace(GENTLER, sample_time=2.0), "sample time"),
        (replace(GENTLER, output_range=(0.0, 25.0)), "output range"),
        (replace(GENTLER, measurement_range=(0.1, 0.2)), "measurements of"),
        (plain_tuning(FLOW, -0.3), "wrong direction"),
        (plain_tuning(FLOW, 1e9), "absurd"),
        (plain_tuning(FLOW, 1e4), "absurd"),
        (plain_tuning(FLOW, 1.0, integral_time=1e-6), "absurd"),
        (plain_tuning(FLOW, 1e-12), "absurd"),
        (replace(plain_tuning(FLOW, 1.0), law=ABSURD_MPC), "to its limit"),
    ],
)
@pytest.mark.parametrize("dry_run", [False, True])
def test_an_unfit_tuning_is_refused(tuning, cause, dry_run):
    bench = Bench.automatic(seconds=5)
    assert cause in bench.refusal(Push(tuning, dry_run=dry_run))
    assert bench.status.tuning == FLOW_TUNING.id


def test_the_configured_direction_binds_a_first_tuning():
    bench = Bench(replace(FLOW, output=replace(FLOW.output, direction="lowers")))
    assert "wrong direction" in bench.refusal(Push(FLOW_TUNING))


def test_a_dry_run_changes_nothing():
    bench = Bench.automatic(seconds=5)
    before = bench.loop.save()
    bench.do(Push(GENTLER, dry_run=True))
    assert bench.loop.save() == before


def test_of_two_pushes_from_one_starting_point_the_second_is_refused():
    bench = Bench()
    bench.do(Push(FLOW_TUNING, replaces=None))
    assert FLOW_TUNING.id in bench.refusal(Push(GENTLER, replaces=None))
    bench.do(Push(GENTLER, replaces=FLOW_TUNING.id))


def test_a_retune_away_from_the_setpoint_makes_no_jump():
    bench = Bench.automatic()
    bench.do(Push(plain_tuning(FLOW, 0.05, 400)))
    bench.do(SetSetpoint(5.5))
    before = bench.run(20)[-1]
    assert bench.status.measurement > 6.3
    bench.do(Push(plain_tuning(FLOW, 3.0, 100)))
    assert bench.tick() == pytest.approx(before, abs=0.1)


def test_rollback_skips_a_tuning_that_never_passed_and_history_says_why():
    bench, third = proven(), true_tuning(flow_tank(), FLOW, 0.7)
    assert "no earlier" in bench.refusal(Rollback())
    bench.do(Push(GENTLER), Push(third))
    bench.restart()
    bench.do(Rollback())
    assert [(period.tuning, period.reason) for period in bench.loop.history] == [
        (FLOW_TUNING.id, f"replaced by {GENTLER.id}"),
        (GENTLER.id, f"replaced by {third.id}"),
        (third.id, "rolled back by command"),
        (FLOW_TUNING.id, ""),
    ]
    assert bench.status.probation is None


def test_a_saved_tuning_that_no_longer_fits_the_configuration_is_not_run():
    bench = proven()
    bench.restart(replace(FLOW, output=replace(FLOW.output, direction="lowers")))
    assert (bench.tick(), bench.status.tuning, bench.alarms) == (0.0, None, ["tuning"])
    bench.do(Acknowledge(), Push(plain_tuning(FLOW, -0.3)), SetMode(Mode.AUTOMATIC))
