"""`phlock-edge calibrate`."""

import sys
from typing import Annotated

import typer

from phlock_edge.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile
from phlock_edge.config import load_config
from phlock_edge.errors import InputError
from phlock_edge.interrupts import interrupt_on_termination
from phlock_edge.terminal import print_json


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Calibrate the probe or a pump.\n\n\b\nExample:\n  phlock-edge calibrate probe",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for command in (probe, pump):
        group.command()(command)
    app.add_typer(group, name="calibrate")


def probe(
    config: ConfigFile = DEFAULT_CONFIG,
    settle: Annotated[
        float, typer.Option("--settle", help="Seconds for which a reading must hold steady.")
    ] = 20.0,
    force: Annotated[bool, typer.Option("--force", help="Accept a poor probe.")] = False,
    as_json: AsJson = False,
) -> None:
    """Calibrate the probe in two or three buffers, with dosing held.

    It works with or without the daemon. A running daemon takes the result up at once.

    \b
    Example:
      phlock-edge calibrate probe --config tank.toml
    """
    from phlock_edge.calibration.guide import calibrate_probe

    _require_seconds("--settle", settle)
    interrupt_on_termination()
    result = calibrate_probe(load_config(config), _ask, settle=settle, force=force)
    if as_json:
        print_json(result)


def pump(
    name: Annotated[str, typer.Argument(help="With two reagents, acid or base.")] = "pump",
    config: ConfigFile = DEFAULT_CONFIG,
    seconds: Annotated[float, typer.Option("--seconds", help="The length of each run.")] = 30.0,
    as_json: AsJson = False,
) -> None:
    """Calibrate a pump from the volumes that it gives. The daemon must be stopped.

    \b
    Example:
      phlock-edge calibrate pump acid --seconds 60
    """
    from phlock_edge.calibration.guide import calibrate_pump

    _require_seconds("--seconds", seconds)
    interrupt_on_termination()
    result = calibrate_pump(load_config(config), _ask, name=name, seconds=seconds)
    if as_json:
        print_json(result)


def _require_seconds(flag: str, seconds: float) -> None:
    if not 0.1 <= seconds <= 600:
        raise InputError(f"{flag} must be between 0.1 and 600 seconds.")


def _ask(question: str) -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        raise InputError("The input ended before the calibration did. Run it at a terminal.")
    return answer
