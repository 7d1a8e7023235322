"""`phlock setpoint`, `mode`, `ack` and `rollback`: one command each, and the device's reply."""

from typing import Annotated

import typer

from phlock.cli.options import AsJson
from phlock.cli.remote import TIMEOUT, Broker, Name, Timeout, tell
from phlock_edge.cli.options import HoldFor, ModeName, ModeOutput, finite, mode_command


def setpoint(
    name: Name,
    value: Annotated[float, typer.Argument(help="Within the device's measurement.range.")],
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Change a device's setpoint.

    \b
    Example:
      phlock setpoint tank1 7.2
    """
    from phlock_edge.commands import SetSetpoint

    tell(name, SetSetpoint(finite(value, "setpoint")), broker, timeout, as_json)


def mode(
    name: Name,
    mode: ModeName,
    output: ModeOutput = None,
    hold_for: HoldFor = None,
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Change a device's mode. `off` stops dosing.

    \b
    Examples:
      phlock mode tank1 automatic
      phlock mode tank1 manual --output 12.5
      phlock mode tank1 hold --for 20m
    """
    tell(name, mode_command(mode, output, hold_for), broker, timeout, as_json)


def ack(
    name: Name, broker: Broker = None, timeout: Timeout = TIMEOUT, as_json: AsJson = False
) -> None:
    """Acknowledge a device's latched faults. It stays off until its mode is set.

    \b
    Example:
      phlock ack tank1
    """
    from phlock_edge.commands import Acknowledge

    tell(name, Acknowledge(), broker, timeout, as_json)


def rollback(
    name: Name, broker: Broker = None, timeout: Timeout = TIMEOUT, as_json: AsJson = False
) -> None:
    """Put a device back on its last good tuning.

    \b
    Example:
      phlock rollback tank1
    """
    from phlock_edge.commands import Rollback

    tell(name, Rollback(), broker, timeout, as_json)


def register(app: typer.Typer) -> None:
    for command in (setpoint, mode, ack, rollback):
        app.command()(command)
