"""`phlock rig`."""

import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock_edge.errors import InputError
from phlock_edge.interrupts import interrupt_on_termination
from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.plants import Plant
    from phlock_edge.config import Config

_REPORT_PERIOD = 30.0
_SHORTEST_SAMPLE = 0.005


def rig(
    link: Annotated[Path, typer.Option("--link", help="Where the serial port is to appear.")],
    preset: Annotated[
        str | None, typer.Option("--preset", help="A built-in tank.  [default: thesis]")
    ] = None,
    plant: Annotated[
        str | None, typer.Option("--plant", help="Your own simulator, FILE.py:NAME.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", help="A tank.toml whose wiring and output range to follow."),
    ] = None,
    speed: Annotated[float, typer.Option("--speed", help="Tank seconds per real second.")] = 1.0,
    seed: Annotated[int, typer.Option("--seed", help="Of the preset's noise.")] = 0,
) -> None:
    """Put a simulated tank behind a pseudo-terminal that speaks as the I/O board.

    Give the link as io.port in tank.toml, and the real daemon runs with no hardware. The tank
    rests at output.start until the first dose. Ctrl-C ends it and removes the link.

    \b
    Example:
      phlock rig --link /tmp/phlock-rig
    """
    from phlock.board.rig import Rig

    tank, settings = _choose_tank(preset, plant, config, seed)
    fastest = settings.sample_time / _SHORTEST_SAMPLE
    if not 0.01 <= speed <= fastest:
        raise InputError(f"--speed must be between 0.01 and {fastest:g} for this tank.")
    interrupt_on_termination()
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(Rig(tank, settings, link, speed)) as running,
    ):
        progress(f'The board is ready. In [io], set driver = "board" and port = "{link}".')
        next_report = 0.0
        while True:
            if time.monotonic() >= next_report:
                next_report = time.monotonic() + _REPORT_PERIOD
                with contextlib.suppress(OSError):  # the tank outlives a closed terminal
                    progress(f"pH {running.reading:.2f}, output {running.output:.4g}")
            running.step()


def _choose_tank(
    preset: str | None, plant: str | None, config: Path | None, seed: int
) -> tuple["Plant", "Config"]:
    from msgspec.structs import replace

    from phlock.plants import find_preset, load_plant
    from phlock_edge.config import load_config

    if plant is not None:
        if preset is not None or config is None:
            raise InputError("Give --plant together with --config, and without --preset.")
        return load_plant(plant), load_config(config)
    chosen = find_preset(preset or "thesis")
    if not chosen.config.measurement.looks_like_ph:
        raise InputError(f"The board reads a pH probe, and {preset} has no pH. Choose a tank.")
    settings = load_config(config) if config else chosen.config
    return chosen.make(seed), replace(chosen.config, io=settings.io, output=settings.output)


def register(app: typer.Typer) -> None:
    app.command()(rig)
