"""An exothermic reactor, A -> B, whose concentration is controlled by the coolant flow.

The equations are those of Su and Ma (2012). They print no parameters, so these are the ones usual
for this benchmark, in minutes, litres, moles, kelvin and calories. Above a coolant flow of about
111 l/min (0.14 mol/l) the open loop is unstable.
"""

import math
import random
from functools import partial

from phlock.plants.plant import Preset
from phlock_edge.config import Commission, Config, Measurement, Output

FEED_FLOW = 100.0
VOLUME = 100.0
FEED_CONCENTRATION = 1.0
INLET_TEMPERATURE = 350.0  # of both feed and coolant
RATE_FACTOR = 7.2e10
ACTIVATION = 1e4  # E / R
REACTION_HEAT = 2e5
HEAT_CAPACITY = 1000.0  # per litre, of both liquids
HEAT_TRANSFER = 7e5  # h A

_SAMPLE_TIME = 6.0
_START = 103.41
_LONGEST_STEP = 0.004  # minutes; keeps Runge-Kutta stable through an ignition


class Reactor:
    """Takes the coolant flow in l/min, and reads the concentration of A in mol/l."""

    def __init__(
        self,
        sample_time: float = _SAMPLE_TIME,
        start: float = _START,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._steps = math.ceil(sample_time / 60 / _LONGEST_STEP)
        self._step = sample_time / 60 / self._steps
        self._noise = noise
        self._random = random.Random(seed)
        self.settle(start)

    def settle(self, output: float) -> None:
        """Go to the hottest steady state of a constant coolant flow."""
        dilution = FEED_FLOW / VOLUME
        adiabatic_rise = REACTION_HEAT * FEED_CONCENTRATION / HEAT_CAPACITY
        rise = adiabatic_rise * dilution / (dilution + _cooling(output))
        self.concentration = 0.0
        for _ in range(1000):  # from full conversion, the balances fall to that state
            conversion = 1 - self.concentration / FEED_CONCENTRATION
            self.temperature = INLET_TEMPERATURE + rise * conversion
            rate = _rate_constant(self.temperature)
            self.concentration = FEED_CONCENTRATION * dilution / (dilution + rate)

    def step(self, output: float) -> float:
        """Hold the coolant flow for one sample and return the reading at its end."""
        cooling, h = _cooling(output), self._step
        c, t = self.concentration, self.temperature
        for _ in range(self._steps):
            c1, t1 = _change(c, t, cooling)
            c2, t2 = _change(c + h / 2 * c1, t + h / 2 * t1, cooling)
            c3, t3 = _change(c + h / 2 * c2, t + h / 2 * t2, cooling)
            c4, t4 = _change(c + h * c3, t + h * t3, cooling)
            c += h / 6 * (c1 + 2 * c2 + 2 * c3 + c4)
            t += h / 6 * (t1 + 2 * t2 + 2 * t3 + t4)
        self.concentration, self.temperature = c, t
        return c + self._random.gauss(0.0, self._noise)


def _rate_constant(temperature: float) -> float:
    return RATE_FACTOR * math.exp(-ACTIVATION / temperature)


def _cooling(flow: float) -> float:
    """The rate, per minute, at which the coolant pulls the temperature toward its own."""
    if flow <= 0:
        return 0.0
    return -flow / VOLUME * math.expm1(-HEAT_TRANSFER / (flow * HEAT_CAPACITY))


def _change(concentration: float, temperature: float, cooling: float) -> tuple[float, float]:
    dilution = FEED_FLOW / VOLUME
    reacting = _rate_constant(temperature) * concentration
    return (
        dilution * (FEED_CONCENTRATION - concentration) - reacting,
        (dilution + cooling) * (INLET_TEMPERATURE - temperature)
        + REACTION_HEAT / HEAT_CAPACITY * reacting,
    )


REACTOR = Preset(
    "An exothermic reactor: concentration (mol/l) by the coolant flow (l/min)",
    Config(
        name="reactor",
        sample_time=_SAMPLE_TIME,
        measurement=Measurement(setpoint=0.1, range=(0.07, 0.12), trip=(0.03, 0.2)),
        output=Output(range=(80.0, 110.0), start=_START, safe=100.0),
        commission=Commission(max_duration=14400.0),
    ),
    partial(Reactor, _SAMPLE_TIME, _START, 2e-4),
)
