import msgspec
import pytest

from phlock_edge.commands import Acknowledge, SetMode
from phlock_edge.config import Output
from phlock_edge.records import Mode
from tests.support.bench import BATCH, FLOW, TWO_REAGENTS, Bench

NEVER_SLOWER_THAN_2 = msgspec.structs.replace(FLOW, output=Output(range=(2, 20), start=14, safe=0))


def directed(config, direction):
    output = msgspec.structs.replace(config.output, direction=direction)
    return msgspec.structs.replace(config, output=output)


@pytest.mark.parametrize(
    ("config", "direction", "reading", "demand", "allowed"),
    [
        (FLOW, "raises", 10.5, 18.0, 0.0),
        (FLOW, "raises", 3.5, 18.0, 18.0),
        (FLOW, "lowers", 10.5, 18.0, 18.0),
        (FLOW, "lowers", 3.5, 18.0, 0.0),
        (NEVER_SLOWER_THAN_2, "raises", 10.5, 18.0, 0.0),
        (TWO_REAGENTS, "raises", 9.0, 0.5, 0.0),
        (TWO_REAGENTS, "raises", 9.0, -0.5, -0.5),
        (TWO_REAGENTS, "raises", 4.5, -0.5, 0.0),
        (TWO_REAGENTS, "raises", 4.5, 0.5, 0.5),
    ],
)
def test_only_dosing_that_corrects_goes_on(config, direction, reading, demand, allowed):
    bench = Bench(directed(config, direction))
    bench.do(SetMode(Mode.MANUAL, demand))
    assert bench.tick(value=reading) == allowed
    assert bench.alarms == ["trip_high" if reading > 7 else "trip_low"]
    assert (bench.status.inhibit is None) == (allowed == demand)


def test_noise_at_the_limit_does_not_make_the_pump_chatter():
    bench = Bench(directed(FLOW, "raises"))
    bench.do(SetMode(Mode.MANUAL, 15.0))
    outputs = [bench.tick(value=value) for value in (10.09, 10.11, 10.08, 10.12, 10.05, 9.9)]
    assert outputs == [15.0, 0.0, 0.0, 0.0, 0.0, 15.0]


def test_a_crossing_with_the_direction_unknown_latches():
    bench = Bench()
    bench.do(SetMode(Mode.MANUAL, 10.0))
    bench.run(1, value=5.0)
    assert bench.tick(value=3.9) == 0.0
    assert bench.run(60, value=7.0) == [0.0] * 60
    assert (bench.status.mode, bench.alarms) == (Mode.FAULT, ["trip_low"])
    bench.do(Acknowledge())
    assert (bench.status.mode, bench.alarms) == (Mode.OFF, [])


def test_a_flow_tank_that_rests_beyond_a_limit_can_be_started_but_no_more():
    bench = Bench()
    bench.run(5, value=3.0)
    bench.do(SetMode(Mode.MANUAL, 20.0))
    assert bench.run(5, value=3.0) == [FLOW.output.start] * 5
    assert bench.tick(value=5.0) == 20.0


def test_a_reservoir_beyond_a_limit_gets_nothing_while_the_direction_is_unknown():
    bench = Bench(BATCH)
    bench.do(SetMode(Mode.MANUAL, 0.5))
    assert bench.tick(value=9.0) == 0.0
    assert "output.direction" in bench.status.inhibit
