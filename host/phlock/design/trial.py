"""Run tunings against a simulated plant, through the same setpoint and load changes."""

import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from phlock.design.resample import at_sample_time
from phlock.design.scenario import Scenario, batch_scenario, batch_start, pump_travel, scenario
from phlock.model import Model
from phlock.plants import Plant, Wired
from phlock.types import Array
from phlock_edge.config import Config
from phlock_edge.controller import Controller
from phlock_edge.errors import InputError
from phlock_edge.tuning import Tuning

_LEG = 1.5  # response times


class Trial(NamedTuple):
    name: str
    quantity: str  # what is read, for an axis
    time: Array
    setpoint: Array
    load: Array
    reading: Array
    output: Array
    error: float  # mean absolute
    travel: float  # the pump's mean move in a sample, as a share of its range
    overshoot: float | None = None  # of a batch tank, on its way to the setpoint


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
    slowest = max(tunings.values(), key=lambda tuning: tuning.response_time)
    if config.process.kind == "batch":
        legs = batch_scenario(config, slowest.response_time, slowest.direction)
    else:
        leg = _LEG * slowest.response_time
        legs = scenario(config, leg, config.measurement.range, config.output.start)
    return [_run(name, tuning, make_plant(), config, legs) for name, tuning in tunings.items()]


def compare_on_model(
    tunings: Mapping[str, Tuning], model: Model, config: Config, seed: int = 0
) -> list[Trial]:
    """`compare` on the tank that `model` describes, with the noise that its log had."""
    resampled = at_sample_time(model, config.sample_time)
    return compare(tunings, lambda: _Noisy(resampled, config, seed), config)


class _Noisy:
    """A model as a `Plant`, with white noise on its reading."""

    def __init__(self, model: Model, config: Config, seed: int) -> None:
        level = batch_start(model, config) if model.integrating else None
        self._plant = model.plant(config.output.start, level)
        self._noise, self._random = model.evidence.noise, random.Random(seed)

    def step(self, output: float) -> float:
        return self._plant.step(output) + self._random.gauss(0, self._noise)


def _run(name: str, tuning: Tuning, plant: Plant, config: Config, legs: Scenario) -> Trial:
    least, most = config.output.range
    controller, tank = Controller(tuning), Wired(plant, config)
    reading = plant.step(config.output.start)
    controller.reset(reading, config.output.start)
    batch = config.process.kind == "batch"
    # Unscored, so that a flow tank starts at the setpoint wherever the plant did.
    lead_in = 0 if batch else round(2 * tuning.response_time / config.sample_time) + 1
    setpoints = np.pad(legs.setpoint, (lead_in, 0), mode="edge").tolist()
    rows, flow = [], None
    for setpoint, load in zip(setpoints, np.pad(legs.load, (lead_in, 0)).tolist(), strict=True):
        # No output of its own pump can push a batch tank back, so its reading is pushed instead.
        pushed, withheld = (load, 0.0) if batch else (0.0, load)
        output = controller.step(reading + pushed, setpoint, flow)
        rows.append((reading + pushed, output))
        taken = tank.read(min(max(output - withheld, least), most))
        reading, flow = taken.value, taken.flow
    readings, outputs = np.array(rows[lead_in:]).T
    return Trial(
        name,
        quantity="pH" if config.measurement.looks_like_ph else "measurement",
        time=config.sample_time * np.arange(len(readings), dtype=np.float64),
        setpoint=legs.setpoint,
        load=legs.load,
        reading=readings,
        output=outputs,
        error=float(np.nanmean(np.abs(readings - legs.setpoint))),
        travel=pump_travel(outputs, config),
        overshoot=_overshoot((readings - legs.setpoint)[legs.load == 0]) if batch else None,
    )


def _overshoot(errors: Array) -> float:
    """Past zero from the side of the first error, in means that are long enough to lose noise."""
    means = np.array([np.nanmean(part) for part in np.array_split(errors, 20)])
    return float(np.max(-np.sign(means[0]) * means, initial=0.0))
