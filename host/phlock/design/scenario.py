"""The setpoint and load changes on which controllers are designed and compared."""

from typing import NamedTuple

import numpy as np

from phlock.model import Model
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
_UPSET, _DRIFT = 0.05, 0.06  # of a batch tank, as shares of the width between the trip limits


class Scenario(NamedTuple):
    setpoint: Array
    # How much more output a flow tank needs than usual; how far a batch tank has been pushed.
    load: Array


def scenario(config: Config, leg: float, span: tuple[float, float], usual: float) -> Scenario:
    """Legs of `leg` seconds, with setpoints inside `span`, on a tank that takes `usual` output."""
    low, high = span
    middle = min(max(config.measurement.setpoint, low), high)
    least, most = config.output.range
    dose = abs(usual - min(max(0.0, least), most))
    upset = max(_LOAD_SHARE * dose, _LEAST_LOAD * (most - least))
    places, loads = np.repeat(np.array(_LEGS), _samples(config, leg), axis=0).T
    setpoints = np.asarray(np.interp(places, [-1, 0, 1], [low, middle, high]))
    return Scenario(setpoints, upset * loads)


def batch_scenario(config: Config, leg: float, direction: float) -> Scenario:
    """The way to the setpoint, a sudden upset, and a steady drift, all of which a pump can undo.

    With two reagents the upset needs one, and the drift the other.
    """
    least, most = config.output.range
    against = -direction * config.measurement.trip_width * (1 if most > 0 else -1)
    legs = np.arange(6 * _samples(config, leg)) / _samples(config, leg)
    upset = _UPSET * (legs >= 2) * (-1 if least < 0 < most else 1)
    pushed = against * (upset + _DRIFT * np.maximum(legs - 3.5, 0) / 2.5)
    return Scenario(np.full(len(legs), config.measurement.setpoint), pushed)


def batch_start(model: Model, config: Config) -> float:
    """Where a model of a batch tank starts: as far back from the setpoint as its log went."""
    setpoint, (low, high) = config.measurement.setpoint, model.output.seen
    least = 2 * _UPSET * config.measurement.trip_width
    raises = model.linear_at(setpoint).transfers[0].gain > 0
    if raises == (config.output.range[1] > 0):
        return min(low, setpoint - least)
    return max(high, setpoint + least)


def _samples(config: Config, leg: float) -> int:
    return int(np.clip(round(leg / config.sample_time), _SHORTEST_LEG, _LONGEST_LEG))


def pump_travel(output: Array, config: Config) -> float:
    """The mean move in a sample, as a share of the output range."""
    least, most = config.output.range
    return float(np.mean(np.abs(np.diff(output)))) / (most - least)
