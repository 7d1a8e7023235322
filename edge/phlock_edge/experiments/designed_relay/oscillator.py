"""A relay round the setpoint that noise neither rattles nor delays.

Hysteresis would stop the rattle, but it adds a lag that depends on the amplitude, and the method
needs peaks in proportion to the amplitude. So the relay switches at the setpoint itself, once the
reading has been clear of the noise since the last switch. Where the reading lingers at the
setpoint, noise then makes it switch early; averaging over a part of that time makes up for it.
Only cycles too small to get clear of the noise by themselves have hysteresis.
"""

import math
from collections.abc import Callable

from phlock_core import Relay
from phlock_edge.experiments.designed_relay.design import Cycle
from phlock_edge.experiments.interface import Dose
from phlock_edge.experiments.procedure import CHECK_HARDWARE, GiveUpError, Steps

CLEAR = 4.0  # standard deviations of the averaged reading
LINGERING = 2.0  # standard deviations of one reading
AVERAGED_SHARE = 1 / 8  # of the samples in a cycle that linger
LONGEST_AVERAGE = 1 / 12  # of a period
PATIENCE = 20  # periods; behind an integrator, a cycle can be many times as long


class Oscillator:
    """`deviation(n)` is the mean of the last n readings less the setpoint, signed so that more
    output raises it. `patience` is the samples to wait for the first cycle.
    """

    def __init__(
        self, deviation: Callable[[int], float], sample_time: float, noise: float, patience: int
    ) -> None:
        self._deviation, self._sample_time, self._noise = deviation, sample_time, noise
        self._patience = patience
        self._window = 1
        self._hysteretic, self._armed = True, False
        self.restart(integrate=False)

    def restart(self, integrate: bool) -> None:
        """Take the integrator into or out of the loop."""
        self._integrating = integrate
        self._relay = Relay(self._sample_time, 1.0, -1.0, integrate=integrate)

    def cycle(self, high: float, low: float, adapt: bool = False) -> Steps[Cycle]:
        """Run to the next switch to `high`. With `adapt`, fit the averaging to this cycle."""
        relay, counted, lingered = self._relay, self._relay.cycles, 0
        for _ in range(self._patience):
            yield Dose(high if relay.is_high else low)
            lingered += abs(self._deviation(self._window)) < LINGERING * self._noise
            self._advance()
            if relay.cycles > counted:
                cycle = Cycle(*relay.last_cycle)
                if adapt and not self._integrating:
                    self._adapt(cycle, lingered)
                return cycle
        raise GiveUpError(
            f"No cycle came between the outputs {low:.4g} and {high:.4g}. They must hold the tank"
            f" on either side of the setpoint, well clear of the noise. {CHECK_HARDWARE}"
        )

    def _advance(self) -> None:
        relay, was_high = self._relay, self._relay.is_high
        if self._integrating:  # which averages by itself
            relay.step(self._deviation(1), 0.0)
            return
        deviation = self._deviation(self._window)
        clear = abs(deviation) > self._margin
        relay.step(deviation if clear or self._armed else 0.0, 0.0)
        if relay.is_high != was_high:
            self._hysteretic |= not self._armed  # on one side only, it would skew the cycles
        self._armed = not self._hysteretic and relay.is_high == was_high and (clear or self._armed)

    @property
    def _margin(self) -> float:
        return CLEAR * self._noise / math.sqrt(self._window)

    def _adapt(self, cycle: Cycle, lingered: int) -> None:
        period = cycle.period / self._sample_time
        overshoot = min(cycle.peak, -cycle.trough) - self._hysteretic * self._margin
        self._window = max(1, round(min(AVERAGED_SHARE * lingered, LONGEST_AVERAGE * period)))
        self._patience = round(PATIENCE * period)
        self._hysteretic = overshoot <= self._margin
