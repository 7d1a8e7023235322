"""Run tunings against a simulated plant, through the same setpoint and load changes."""

import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from phlock.design.resample import at_sample_time
from phlock.design.scenario import Scenario, pump_travel, scenario
from phlock.model import Model
from phlock.plants import Plant
from phlock.types import Array
from phlock_edge.config import Config
from phlock_edge.controller import Controller
from phlock_edge.errors import InputError
from phlock_edge.tuning import Tuning

_LEG = 1.5  # response times


class Trial(NamedTuple):
    name: str
    time: Array
    setpoint: Array
    load: Array
    reading: Array
    output: Array
    error: float  # mean absolute
    travel: float  # the pump's mean move in a sample, as a share of its range


def compare(
    tunings: Mapping[str, Tuning], make_plant: Callable[[], Plant], config: Config
) -> list[Trial]:
    """Each tuning gets a fresh plant, settled at `output.start`."""
    for name, tuning in tunings.items():
        if abs(tuning.sample_time / config.sample_time - 1) > 1e-6:
            raise InputError(
                f"{name} is for a sample time of {tuning.sample_time:g} s, and the tank has "
                f"{config.sample_time:g} s. Tune again with this tank's configuration."
            )
    leg = _LEG * max(tuning.response_time for tuning in tunings.values())
    legs = scenario(config, leg, config.measurement.range, config.output.start)
    return [_run(name, tuning, make_plant(), config, legs) for name, tuning in tunings.items()]


def compare_on_model(
    tunings: Mapping[str, Tuning], model: Model, config: Config, seed: int = 0
) -> list[Trial]:
    """`compare` on the tank that `model` describes, with the noise that its log had."""
    resampled = at_sample_time(model, config.sample_time)
    return compare(tunings, lambda: _Noisy(resampled, config, seed), config)


class _Noisy:
    def __init__(self, model: Model, config: Config, seed: int) -> None:
        level = config.measurement.setpoint if model.integrating else None
        self._plant = model.plant(config.output.start, level)
        self._noise, self._random = model.evidence.noise, random.Random(seed)

    def step(self, output: float) -> float:
        return self._plant.step(output) + self._random.gauss(0, self._noise)


def _run(name: str, tuning: Tuning, plant: Plant, config: Config, legs: Scenario) -> Trial:
    least, most = config.output.range
    controller = Controller(tuning)
    reading = plant.step(config.output.start)
    controller.reset(reading, config.output.start)
    # Unscored, so that the trial starts at the setpoint wherever the plant did.
    lead_in = round(2 * tuning.response_time / config.sample_time) + 1
    setpoints = np.pad(legs.setpoint, (lead_in, 0), mode="edge").tolist()
    rows = []
    for setpoint, load in zip(setpoints, np.pad(legs.load, (lead_in, 0)).tolist(), strict=True):
        output = controller.step(reading, setpoint)
        rows.append((reading, output))
        reading = plant.step(min(max(output - load, least), most))
    readings, outputs = np.array(rows[lead_in:]).T
    return Trial(
        name,
        time=config.sample_time * np.arange(len(readings)),
        setpoint=legs.setpoint,
        load=legs.load,
        reading=readings,
        output=outputs,
        error=float(np.nanmean(np.abs(readings - legs.setpoint))),
        travel=pump_travel(outputs, config),
    )
