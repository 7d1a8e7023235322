"""The options that choose a tank to experiment on: a user's simulator, a preset or a device."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.remote import reach
from phlock_edge.errors import InputError
from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.commission import Device

TankConfig = Annotated[
    Path | None,
    typer.Option("--config", help="The tank's configuration, tank.toml. A preset has its own."),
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
    int, typer.Option("--seed", min=0, max=2**32 - 1, help="The seed of anything random.")
]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Collect the device's running or last experiment; start none."),
]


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
    from phlock.plants import find_preset, load_plant
    from phlock_edge.config import load_config

    # There is no default broker here: a forgotten --plant must not move a real pump.
    if sum(choice is not None for choice in (plant, preset, broker)) != 1:
        raise InputError("Give exactly one of --plant FILE.py:NAME, --preset NAME, --broker URL.")
    config = load_config(config_file) if config_file else None
    if preset is not None:
        found = find_preset(preset)
        yield VirtualDevice(found.suit(config), found.make(seed))
    elif config is None:
        raise InputError("The tank's limits are needed. Give --config tank.toml.")
    elif plant is not None:
        yield VirtualDevice(config, load_plant(plant))
    else:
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
