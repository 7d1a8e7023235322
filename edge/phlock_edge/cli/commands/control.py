"""Operate the running daemon from the device itself, with no broker."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock_edge.cli.options import (
    DEFAULT_CONFIG,
    AsJson,
    ConfigFile,
    HoldFor,
    ModeName,
    ModeOutput,
    finite,
    mode_command,
)
from phlock_edge.commands import Acknowledge, Command, Push, Rollback, SetSetpoint
from phlock_edge.config import load_config
from phlock_edge.describe import describe_history, describe_status
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json
from phlock_edge.tuning import Tuning

if TYPE_CHECKING:
    from phlock_edge.daemon import LocalClient


def register(app: typer.Typer) -> None:
    for command in (status, mode, ack, push, rollback, history):
        app.command()(command)
    app.command(context_settings={"ignore_unknown_options": True})(setpoint)  # it may be negative


def _client(config: Path) -> "LocalClient":
    from phlock_edge.daemon import LocalClient, state_folder

    return LocalClient(state_folder(load_config(config)))


def _execute(config: Path, command: Command, as_json: bool) -> None:
    outcome = _client(config).execute(command)
    if as_json:
        print_json(outcome)
    if not outcome.accepted:
        raise InputError(outcome.message)
    if not as_json:
        print(outcome.message)


def status(config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Show the mode, measurement, output and alarms, and why dosing is inhibited.

    \b
    Example:
      phlock-edge status --json
    """
    found = _client(config).status()
    if as_json:
        print_json(found)
    else:
        print(describe_status(found))


def mode(
    name: ModeName,
    output: ModeOutput = None,
    hold_for: HoldFor = None,
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Set the mode.

    \b
    Examples:
      phlock-edge mode automatic
      phlock-edge mode manual --output 12
      phlock-edge mode hold --for 15m
    """
    _execute(config, mode_command(name, output, hold_for), as_json)


def setpoint(
    value: Annotated[float, typer.Argument(help="Within measurement.range.")],
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Change the setpoint.

    \b
    Example:
      phlock-edge setpoint 6.5
    """
    _execute(config, SetSetpoint(finite(value, "setpoint")), as_json)


def ack(config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Acknowledge latched faults. The mode is then off.

    \b
    Example:
      phlock-edge ack
    """
    _execute(config, Acknowledge(), as_json)


def push(
    tuning: Annotated[Path, typer.Argument(help="A file from `phlock tune` or `commission`.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check it.")] = False,
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Install a tuning, on probation. The mode stays as it is.

    \b
    Example:
      phlock-edge push tuning.json
    """
    _execute(config, Push(Tuning.load(tuning), dry_run=dry_run), as_json)


def rollback(config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Go back to the last good tuning.

    \b
    Example:
      phlock-edge rollback
    """
    _execute(config, Rollback(), as_json)


def history(config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Show which tuning ran when, and why it ended.

    \b
    Example:
      phlock-edge history
    """
    periods = _client(config).history()
    if as_json:
        print_json({"history": periods})
    else:
        print(describe_history(periods))
