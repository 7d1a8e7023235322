"""A methanol-water pilot column, whose top composition is controlled by the reflux.

Sizes and flows are those of table 1 in the wavenet Hammerstein paper, in kmol and hours. The model
has constant molar overflow and hold-ups, a boiling feed, a total condenser and a fixed boil-up.
The table gives no tray efficiency: ours is the one that yields its distillate of 0.98.
"""

import math
import random
from functools import partial

import numpy as np

from phlock.plants.plant import Preset
from phlock.types import Array
from phlock_edge.config import Commission, Config, Measurement, Output

TRAYS = 15
FEED_TRAY = 8
FEED_FLOW = 1.0
FEED_COMPOSITION = 0.308
REFLUX = 1.09
BOIL_UP = REFLUX + 0.31
EFFICIENCY = 0.6  # Murphree's
PRESSURE = 101_325.0

_TRAY_VOLUME = math.pi / 4 * 0.108**2 * 0.02  # m3, up to the weir
_VOLUMES = np.array([0.007, *[_TRAY_VOLUME] * TRAYS, 0.015])  # from the reboiler to the drum
_MOLAR_VOLUMES = (0.018, 0.0405)  # m3/kmol of water and of methanol
_SAMPLE_TIME = 600.0
_LONGEST_STEP = 150.0  # seconds


def bubble_point(liquid: Array) -> tuple[Array, Array]:
    """The boiling temperature (K) and the vapour's methanol fraction, by Antoine and Wilson."""
    x1, x2 = liquid, 1 - liquid
    kelvin = np.full_like(liquid, 350.0)
    for _ in range(30):
        l12 = np.exp(-0.812185 - 103.311 / kelvin)
        l21 = np.exp(0.812185 - 242.632 / kelvin)
        mix1, mix2 = x1 + l12 * x2, x2 + l21 * x1
        excess = l12 / mix1 - l21 / mix2
        methanol = x1 * np.exp(x2 * excess) / mix1 * 10 ** (10.20277 - 1580.08 / (kelvin - 33.65))
        water = x2 * np.exp(-x1 * excess) / mix2 * 10 ** (10.11564 - 1687.537 / (kelvin - 42.98))
        kelvin = kelvin - 26 * np.log((methanol + water) / PRESSURE)  # near dT / d(ln p)
    return kelvin, methanol / (methanol + water)


class Column:
    """Takes the reflux in kmol/h, and reads the distillate's methanol fraction."""

    def __init__(
        self,
        sample_time: float = _SAMPLE_TIME,
        start: float = REFLUX,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._steps = math.ceil(sample_time / _LONGEST_STEP)
        self._hours = sample_time / 3600 / self._steps
        self._noise = noise
        self._random = random.Random(seed)
        self._grid = np.linspace(0.0, 1.0, 1001) ** 2  # dense where the equilibrium bends
        self._vapour = bubble_point(self._grid)[1]
        self._slope = np.gradient(self._vapour, self._grid)
        self._boiling = _vapour_flows()
        self.liquid = np.linspace(0.01, 0.98, TRAYS + 2)  # methanol fractions, bottom to top
        self._holdup = self._moles()
        self.settle(REFLUX)
        self._holdup = self._moles()
        self.settle(start)

    def settle(self, output: float) -> None:
        """Go to the steady state of a constant reflux."""
        for hours in np.geomspace(0.01, 100, 30):
            self._advance(output, hours, 10)

    def step(self, output: float) -> float:
        """Hold the reflux for one sample and return the reading at its end."""
        self._advance(output, self._hours, self._steps)
        return float(self.liquid[-1]) + self._random.gauss(0.0, self._noise)

    def _moles(self) -> Array:
        moles: Array = _VOLUMES / np.interp(self.liquid, (0, 1), _MOLAR_VOLUMES)
        return moles

    def _advance(self, reflux: float, hours: float, steps: int) -> None:
        """Linearly implicit Euler steps, since a tray is a thousand times faster than the whole."""
        flowing = _liquid_flows(reflux)
        inertia = np.diag(self._holdup / hours) - flowing
        for _ in range(steps):
            vapour = np.interp(self.liquid, self._grid, self._vapour)
            slope = np.interp(self.liquid, self._grid, self._slope)
            gained = flowing @ self.liquid + self._boiling @ vapour
            gained[FEED_TRAY] += FEED_FLOW * FEED_COMPOSITION
            change = np.linalg.solve(inertia - self._boiling * slope, gained)
            self.liquid = np.clip(self.liquid + change, 0.0, 1.0)


def _liquid_flows(reflux: float) -> Array:
    """The methanol that each stage gains, per unit of each stage's liquid fraction."""
    reflux = min(max(reflux, BOIL_UP - FEED_FLOW), BOIL_UP)  # neither product flows backwards
    falling = reflux + FEED_FLOW * (np.arange(1, TRAYS + 2) <= FEED_TRAY)
    leaving = np.array([falling[0] - BOIL_UP, *falling[:-1], BOIL_UP])
    flows: Array = np.diag(falling, 1) - np.diag(leaving)
    return flows


def _vapour_flows() -> Array:
    """The methanol that each stage gains, per unit of each stage's equilibrium vapour fraction."""
    rising = np.zeros((TRAYS + 2, TRAYS + 2))
    rising[0, 0] = BOIL_UP
    for tray in range(1, TRAYS + 1):
        rising[tray] = (1 - EFFICIENCY) * rising[tray - 1]
        rising[tray, tray] = EFFICIENCY * BOIL_UP
    return np.roll(rising, 1, axis=0) - rising


COLUMN = Preset(
    "A methanol-water column: the distillate's purity by the reflux (kmol/h)",
    Config(
        name="column",
        sample_time=_SAMPLE_TIME,
        measurement=Measurement(setpoint=0.96, range=(0.92, 0.98), trip=(0.8, 1.0)),
        output=Output(range=(1.0, 1.2), start=1.08, safe=REFLUX),
        commission=Commission(max_duration=864_000.0),
    ),
    partial(Column, _SAMPLE_TIME, 1.08, 2e-4),
)
