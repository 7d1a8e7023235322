"""The error on load steps with and without the flow meter, on tanks commissioned blind."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.figures import Figure
from benchmarks.tanks import spread
from phlock.client.retune import learn
from phlock.commission import VirtualDevice, commission
from phlock.design import design_tuning
from phlock.logs import log_from_samples
from phlock.plants import PRESETS, Preset, Tank, random_tank
from phlock_edge import Tuning
from phlock_edge.commands import Push, SetMode
from phlock_edge.records import Mode

METERED = PRESETS["metered"]
LOADS = (1.15, 1.0, 0.85, 1.0, 1.1, 0.9)
LOADS_TO_LEARN_FROM = (1.0, 1.05, 0.97, 0.93, 1.03, 1.0)
LEG = 4  # residence times


def steady_tank(preset: Preset = METERED) -> Tank:
    """With a flow that changes only when its `load` does."""
    tank = preset.make(1)
    assert isinstance(tank, Tank)
    tank.spec = replace(tank.spec, surge=0.0)
    return tank


def step_loads(device: VirtualDevice, tank: Tank, loads: Sequence[float]) -> float:
    """The mean absolute error of the true pH, under the real loop."""
    config, errors = device.config(), []
    device.execute(SetMode(Mode.AUTOMATIC))
    for tank.load in loads:
        for _ in range(round(LEG * tank.spec.volume / tank.spec.flow / config.sample_time)):
            device.run(config.sample_time)
            errors.append(abs(tank.ph - config.measurement.setpoint))
    return statistics.fmean(errors)


def load_step_error(tuning: Tuning, preset: Preset = METERED, *, metered: bool) -> float:
    tank = steady_tank(preset)
    if not metered:
        tank.spec = replace(tank.spec, meter_noise=None)
    device = VirtualDevice(preset.config, tank, tuning)
    step_loads(device, tank, (1.0, 1.0, 1.0))
    return step_loads(device, tank, LOADS)


def try_metered(seed: int) -> float:
    """Commission at a steady flow, and retune after it has moved: the share of the error left."""
    preset = random_tank(seed, metered=True)
    config, tank = preset.config, steady_tank(preset)
    device = VirtualDevice(config, tank)
    with tempfile.TemporaryDirectory() as folder:
        device.execute(Push(commission(device, folder, controller="mpc").tuning))
    step_loads(device, tank, LOADS_TO_LEARN_FROM)
    model = learn(log_from_samples(device.samples(), config.sample_time), config)
    tuning = design_tuning(model, config, "pid" if seed % 2 else "mpc")
    fed, alone = (load_step_error(tuning, preset, metered=metered) for metered in (True, False))
    return fed / alone


def run(count: int = 10) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        model = commission(VirtualDevice(METERED.config, METERED.make(0)), folder).model
    for controller in ("pid", "mpc"):
        tuning = design_tuning(model, METERED.config, controller)
        fed, alone = (load_step_error(tuning, metered=metered) for metered in (True, False))
        yield Figure(
            f"Mean error on load steps with feedforward, {controller.upper()}",
            f"{fed:.4f} pH",
            f"{alone:.4f} pH with feedback alone",
            f"{alone / fed:.1f} times less",
            goal="half or less",
            met=fed <= alone / 2,
        )
    yield Figure(
        f"Share of that error left on {count} random tanks (least / 5 % / median / 95 % / most)",
        spread([try_metered(seed) for seed in range(count)], ".0%"),
    )
