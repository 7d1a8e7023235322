"""`phlock rig`."""

import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.tank import PlantFile, PresetName, Seed, TankConfig
from phlock_edge.errors import InputError
from phlock_edge.interrupts import interrupt_on_termination
from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.plants import Plant
    from phlock_edge.config import Config

_REPORT_PERIOD = 30.0
_SHORTEST_SAMPLE = 0.005


def rig(
    link: Annotated[Path, typer.Option(metavar="PATH", help="Where the serial port is to appear.")],
    preset: PresetName = None,
    plant: PlantFile = None,
    config: TankConfig = None,
    time_factor: Annotated[
        float, typer.Option("--time-factor", help="Tank seconds per real second.")
    ] = 1.0,
    seed: Seed = 0,
) -> None:
    """Put a simulated tank behind a pseudo-terminal that speaks as the I/O board.

    Give the link as io.port in tank.toml, and the real daemon runs with no hardware. The tank is
    the thesis preset unless another is chosen, and rests at output.start until the first dose.
    Give --config to follow its [io] table and output range. With --time-factor, divide the
    daemon's sample_time by the same number. Ctrl-C ends the rig and removes the link.

    \b
    Example:
      phlock rig --link /tmp/phlock-rig
    """
    from phlock.board.rig import Rig

    tank, settings = _choose_tank(preset, plant, config, seed)
    fastest = settings.sample_time / _SHORTEST_SAMPLE
    if not 0.01 <= time_factor <= fastest:
        raise InputError(f"--time-factor must be between 0.01 and {fastest:g} for this tank.")
    interrupt_on_termination()
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(Rig(tank, settings, link, time_factor)) as running,
    ):
        progress(
            f'The board is ready. In [io], set driver = "board" and port = "{link.absolute()}".'
        )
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
