import math

import pytest

from phlock_core import Arx, Relay

PERIOD = 0.001


def last_cycle(relay, seconds):
    """Round exp(-s) / (2 s + 1)."""
    pole = math.exp(-PERIOD / 2)
    tank = Arx([1 - pole], [1, -pole], 1001)
    for _ in range(round(seconds / PERIOD)):
        tank.step(relay.step(tank.output, 0.0))
    return relay.last_cycle


def test_the_cycle_of_a_first_order_lag_is_the_known_one():
    cycle = last_cycle(Relay(PERIOD, 1, -1), 15)
    half_period, peak = 2 * math.log(2 * math.exp(0.5) - 1), 1 - math.exp(-0.5)
    assert cycle == pytest.approx((half_period, half_period, peak, -peak), rel=3e-3)


def test_with_the_integrator_the_times_are_in_the_inverse_ratio_of_the_levels():
    cycle = last_cycle(Relay(PERIOD, 1, -3, integrate=True), 150)
    assert cycle.high_time / cycle.low_time == pytest.approx(3, rel=3e-3)
