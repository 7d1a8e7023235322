"""The two examples of Jeng, Lee and Huang (Ind. Eng. Chem. Res. 44, 2005), in seconds."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from phlock.plants.plant import Preset
from phlock_edge.config import Commission, Config, Measurement, Output

_SAMPLE_TIME = 0.05
_NOISE = 0.025


class Blocks(NamedTuple):
    """before -> gain exp(-dead_time s) / lags(s) -> after, with the highest power of s first."""

    gain: float
    lags: tuple[float, ...]
    dead_time: float = 0.0
    before: Callable[[float], float] = float
    after: Callable[[float], float] = float


WIENER = Blocks(
    gain=1.5,
    lags=(4, 6, 7, 3, 1),  # (4 s^2 + 2 s + 1) (s^2 + s + 1)
    dead_time=1.0,
    after=lambda v: -math.expm1(-0.25 * v) * abs(v) ** 1.5,
)
HAMMERSTEIN = Blocks(
    gain=1.0,
    lags=(1, 5, 10, 10, 5, 1),  # (s + 1)^5
    before=lambda u: -math.expm1(-0.75 * u) * abs(u),
)


class BlockPlant:
    """Starts at rest at zero. As in the paper, the noise is uniform; `noise` is its deviation."""

    def __init__(self, blocks: Blocks, sample_time: float, noise: float, seed: int = 0) -> None:
        from phlock.model.continuous import sampled  # SciPy, which the other presets do without

        path = sampled(blocks.gain, blocks.lags, blocks.dead_time, sample_time)
        self._linear = path.predictor()
        self._blocks, self._bound, self._random = blocks, math.sqrt(3) * noise, random.Random(seed)

    def step(self, output: float) -> float:
        level = self._blocks.after(self._linear.step(self._blocks.before(output)))
        return level + self._random.uniform(-self._bound, self._bound)


def _preset(name: str, summary: str, blocks: Blocks, measurement: Measurement) -> Preset:
    config = Config(
        name=name,
        sample_time=_SAMPLE_TIME,
        measurement=measurement,
        output=Output(range=(-2.0, 2.0), start=0.0, safe=0.0),
        commission=Commission(max_duration=3000.0),
    )
    return Preset(summary, config, partial(BlockPlant, blocks, _SAMPLE_TIME, _NOISE))


JENG = {
    "jeng-wiener": _preset(
        "jeng-wiener",
        "Fourth-order dynamics, then a curve that is flat at zero",
        WIENER,
        Measurement(setpoint=0.0, range=(-4.0, 2.0), trip=(-60.0, 30.0)),
    ),
    "jeng-hammerstein": _preset(
        "jeng-hammerstein",
        "A lopsided curve, then five equal lags",
        HAMMERSTEIN,
        Measurement(setpoint=0.0, range=(-3.0, 1.2), trip=(-16.0, 7.0)),
    ),
}
