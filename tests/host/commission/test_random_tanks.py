import pytest

from benchmarks.tanks import UNSETTLED, try_tank


@pytest.mark.parametrize("seed", range(1000, 1003))
def test_an_unknown_tank_never_trips_and_its_loop_settles_everywhere(seed):
    result = try_tank(seed, "pid" if seed % 2 else "auto")
    assert result.trip_margin > 0
    assert result.uncovered < 0
    assert result.time_used < 1
    assert result.unsettled < UNSETTLED
    assert result.travel < 0.0125
