"""The setpoint and load changes on which controllers are designed and compared."""

from typing import NamedTuple

import numpy as np

from phlock.types import Array
from phlock_edge.config import Config

# Each leg is (setpoint, load). Setpoints run from -1 at the bottom of the range, through 0 at the
# configured setpoint, to 1 at the top.
_LEGS = (
    *((0.0, 0), (0.5, 0), (0.9, 0), (-0.4, 0), (-0.9, 0), (0.65, 0), (0.0, 0)),
    *((0.0, 1), (0.0, -1), (0.0, 0), (0.4, 0), (0.0, 0)),
)
_LOAD_SHARE = 0.1  # of the usual dose
_LEAST_LOAD = 0.02  # of the output range
_SHORTEST_LEG, _LONGEST_LEG = 30, 20_000  # samples


class Scenario(NamedTuple):
    setpoint: Array
    load: Array  # how much more output the tank needs than usual


def scenario(config: Config, leg: float, span: tuple[float, float], usual: float) -> Scenario:
    """Legs of `leg` seconds, with setpoints inside `span`, on a tank that takes `usual` output."""
    low, high = span
    middle = min(max(config.measurement.setpoint, low), high)
    least, most = config.output.range
    dose = abs(usual - min(max(0.0, least), most))
    upset = max(_LOAD_SHARE * dose, _LEAST_LOAD * (most - least))
    samples = int(np.clip(round(leg / config.sample_time), _SHORTEST_LEG, _LONGEST_LEG))
    places, loads = np.repeat(np.array(_LEGS), samples, axis=0).T
    return Scenario(np.interp(places, [-1, 0, 1], [low, middle, high]), upset * loads)


def pump_travel(output: Array, config: Config) -> float:
    """The mean move in a sample, as a share of the output range."""
    least, most = config.output.range
    return float(np.mean(np.abs(np.diff(output)))) / (most - least)
