from typing import get_args

import pytest

from benchmarks.feedforward import try_metered
from benchmarks.reservoirs import NEAR, try_reservoir
from benchmarks.tanks import UNSETTLED, try_tank
from phlock.plants.random_tanks import Pumps


@pytest.mark.parametrize("seed", range(1000, 1003))
def test_an_unknown_tank_never_trips_and_its_loop_settles_everywhere(seed):
    result = try_tank(seed, "pid" if seed % 2 else "auto")
    assert result.trip_margin > 0
    assert result.uncovered < 0
    assert result.time_used < 1
    assert result.unsettled < UNSETTLED
    assert result.travel < 0.0125


@pytest.mark.parametrize(("seed", "pumps"), [(1003, "on-off"), (1004, "acid-and-base")])
def test_so_does_one_with_other_pumps(seed, pumps):
    result = try_tank(seed, "mpc", pumps)
    assert result.trip_margin > 0
    assert result.uncovered < 0
    assert result.unsettled < UNSETTLED


@pytest.mark.parametrize(("seed", "pumps"), list(enumerate(get_args(Pumps), start=1005)))
def test_an_unknown_reservoir_stays_in_range_and_is_never_overdosed(seed, pumps):
    result = try_reservoir(seed, pumps)
    assert result.room > 0
    wide = pumps == "acid-and-base"  # two reagents have twice the dead band, nearly NEAR / 2
    assert result.overshoot < (NEAR if wide else NEAR / 2)
    assert result.offset < (NEAR / 2 if wide else NEAR / 3)
    assert result.alarms == ()


def test_a_flow_meter_cuts_the_error_of_an_unknown_tank():
    assert try_metered(1008) < 0.75
