"""The options that choose a tank to experiment on: a user's simulator, a preset or a device."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.remote import reach
from phlock_edge.errors import InputError
from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.commission import Device
    from phlock.plants import Plant
    from phlock_edge.config import Config

TankConfig = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="The tank's configuration. A preset has its own."
    ),
]
PlantFile = Annotated[
    str | None, typer.Option("--plant", metavar="FILE.py:NAME", help="Use your own simulator.")
]
PresetName = Annotated[
    str | None,
    typer.Option("--preset", metavar="NAME", help="Use a built-in tank, such as thesis."),
]
LiveBroker = Annotated[
    str | None,
    typer.Option(
        "--broker", metavar="URL", help="Use the live device that the configuration names."
    ),
]
Seed = Annotated[
    int,
    typer.Option("--seed", metavar="N", min=0, max=2**32 - 1, help="The seed of anything random."),
]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Collect the device's running or last experiment; start none."),
]


def required_config(config_file: Path | None) -> "Config":
    from phlock_edge.config import load_config

    if config_file is None:
        raise InputError("The tank's limits are needed. Give --config tank.toml.")
    return load_config(config_file)


def simulated_tank(
    config_file: Path | None, plant: str | None, preset: str | None, seed: int
) -> "tuple[Config, Callable[[], Plant]]":
    """The configuration of the preset or else of the user's simulator, and a maker of that tank."""
    from phlock.plants import find_preset, load_plant
    from phlock_edge.config import load_config

    if preset is None:
        return required_config(config_file), partial(load_plant, str(plant))
    found = find_preset(preset)
    return found.suit(load_config(config_file) if config_file else None), partial(found.make, seed)


@contextlib.contextmanager
def open_tank(
    config_file: Path | None,
    plant: str | None,
    preset: str | None,
    broker: str | None,
    seed: int,
    timeout: float,
) -> Iterator["Device"]:
    from phlock.commission import VirtualDevice

    # There is no default broker here: a forgotten --plant must not move a real pump.
    if sum(choice is not None for choice in (plant, preset, broker)) != 1:
        raise InputError("Give exactly one of --plant FILE.py:NAME, --preset NAME, --broker URL.")
    if broker is None:
        config, make_plant = simulated_tank(config_file, plant, preset, seed)
        yield VirtualDevice(config, make_plant())
        return
    config = required_config(config_file)
    with reach(config.name, broker, timeout) as device:
        live = device.config()
        tables = ("sample_time", "measurement", "output", "process", "commission")
        if differing := [t for t in tables if getattr(live, t) != getattr(config, t)]:
            raise InputError(
                f"{config_file} differs from the configuration that {config.name} is running,"
                f" in {', '.join(differing)}. Use the device's file, or copy yours to the"
                " device and restart it."
            )
        progress(f"{config.name} is in {device.status().mode} mode, and will return to it.")
        yield device
