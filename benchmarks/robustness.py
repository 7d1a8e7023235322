"""Controllers on plants that are not what they were tuned for.

Each random tank is commissioned as it is. Its gain, volume and delay are then each changed by 30 %,
in all eight combinations. Setpoints that a weakened pump cannot reach are left out.
"""

import itertools
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import msgspec
import numpy as np

from benchmarks.figures import Figure
from benchmarks.tanks import UNSETTLED, control
from phlock.assess import assess
from phlock.commission import VirtualDevice, commission
from phlock.design import design_tuning
from phlock.identify.methods import fuzzy
from phlock.logs import Log, Run
from phlock.plants import PRESETS, Preset, Tank, random_tank
from phlock.plants.reactor import REACTOR, Reactor
from phlock.plants.tanks import henson_seborg
from phlock.types import Array
from phlock_edge import Controller, Tuning
from phlock_edge.config import Config

CORNERS = tuple(itertools.product((0.7, 1.3), repeat=3))
BUFFER_FLOWS = (0.55, 1.2, 0.0)  # ml/s, for half an hour each
CONCENTRATIONS = (0.10, 0.12, 0.13, 0.14, 0.15)  # mol/l, for 15 minutes each


def commissioned(preset: Preset, seed: int = 0) -> Tuning:
    with tempfile.TemporaryDirectory() as folder:
        return commission(VirtualDevice(preset.config, preset.make(seed)), folder).tuning


def altered(preset: Preset, gain: float, volume: float, delay: float) -> tuple[Tank, Config]:
    """The tank with these factors on it, and a configuration whose range it can reach."""
    tank, config = preset.make(0), preset.config
    assert isinstance(tank, Tank)
    spec, usual = tank.spec, tank.output_for(config.measurement.setpoint)
    spec = replace(
        spec,
        flow_per_output=gain * spec.flow_per_output,
        stall=usual - (usual - spec.stall) / gain,  # the usual dose stays as it was
        volume=volume * spec.volume,
        delay=delay * spec.delay,
    )
    tank = Tank(spec, config.sample_time, usual)
    least, most = config.output.range
    levels = np.linspace(*config.measurement.range, 100).tolist()
    within = [ph for ph in levels if least < tank.output_for(ph) < most]
    reach = msgspec.structs.replace(config.measurement, range=(within[0], within[-1]))
    return tank, msgspec.structs.replace(config, measurement=reach)


def off_by_a_third(preset: Preset, tuning: Tuning) -> list[tuple[float, float, float]]:
    """What `control` finds, for each of the corners."""
    tanks = (altered(preset, *corner) for corner in CORNERS)
    return [control(tank, tuning, config) for tank, config in tanks]


def lose_the_buffer(controller: Controller, seed: int = 0) -> Array:
    """The true pH's distance from 7 on Henson and Seborg's tank, a row for each buffer flow."""
    tank = Tank(henson_seborg(), controller.tuning.sample_time, 15.6, seed)
    reading, errors = tank.ph, []
    controller.reset(reading, 15.6)
    for flow in BUFFER_FLOWS:
        tank.spec = henson_seborg(flow)
        for _ in range(round(1800 / tank.sample_time)):
            reading = tank.step(controller.step(reading, 7.0))
            errors.append(abs(tank.ph - 7.0))
    return np.reshape(errors, (len(BUFFER_FLOWS), -1))


def reactor_tunings() -> tuple[Tuning, Tuning]:
    """A predictive controller for concentrations up to 0.15, and a PID for those around 0.10.

    Each is designed on a fuzzy Hammerstein model, from a test in which the open loop is stable.
    """
    usual, change = REACTOR.config, msgspec.structs.replace
    output = change(usual.output, range=(80.0, 120.0))
    wide = change(usual.measurement, range=(0.07, 0.16), trip=(0.03, 0.25))
    config = change(usual, measurement=wide, output=output)

    def tested(low: float, high: float) -> Log:
        plant, coolant = REACTOR.make(0), np.random.default_rng(0).uniform(low, high, 80).repeat(10)
        readings = [plant.step(flow) for flow in [usual.output.start, *coolant[:-1].tolist()]]
        return Log((Run(coolant[:, None], np.array(readings)),), usual.sample_time)

    upper, middle = (assess(fuzzy(log), log) for log in (tested(104, 110), tested(98, 107)))
    return design_tuning(upper, config, "mpc"), design_tuning(middle, config, "pid")


def climb(tuning: Tuning) -> Array:
    """The reactor's largest error in the last third of each setpoint's time."""
    plant, controller = Reactor(noise=2e-4), Controller(tuning)
    reading, errors = plant.concentration, []
    controller.reset(reading, REACTOR.config.output.start)
    for setpoint in np.repeat(CONCENTRATIONS, 150).tolist():
        reading = plant.step(controller.step(reading, setpoint))
        errors.append(abs(plant.concentration - setpoint))
    return np.asarray(np.reshape(errors, (-1, 150))[:, 100:].max(axis=1))


def run(count: int = 20) -> Iterator[Figure]:
    presets = [random_tank(seed) for seed in range(count)]
    runs = [run for preset in presets for run in off_by_a_third(preset, commissioned(preset))]
    errors, remaining, _ = zip(*runs, strict=True)
    bad = sum(error > UNSETTLED for error in remaining)
    work = "Loops that did not settle, with gain, volume and delay 30 % off"
    yield Figure(work, f"{bad} of {len(runs)}", goal="none", met=bad == 0)
    yield Figure("Their median error", f"{statistics.median(errors):.3f} pH")

    tuning = commissioned(PRESETS["henson-seborg"])
    trials = np.array([lose_the_buffer(Controller(tuning), seed) for seed in range(20)])
    for flow, trial in zip(BUFFER_FLOWS, trials.swapaxes(0, 1), strict=True):
        late = trial[:, -trial.shape[1] // 3 :].max()
        yield Figure(
            f"Henson and Seborg's tank at buffer flow {flow:g}: peak error, then late error",
            f"{trial.max():.2f}, {late:.3f} pH (worst of 20)",
            goal="no limit cycle",
            met=bool(late < UNSETTLED),
        )

    for setpoint, mpc, pid in zip(CONCENTRATIONS, *map(climb, reactor_tunings()), strict=True):
        yield Figure(
            f"Reactor at {setpoint:.2f} mol/l: largest error after 10 minutes",
            f"{mpc:.4f}",
            f"PID {pid:.4f}",
            goal="no sustained oscillation",
            met=bool(mpc < 0.003),
        )
