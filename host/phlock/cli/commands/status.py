"""`phlock devices`, `status`, `watch` and `history`: look, and change nothing."""

import contextlib
import time
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from phlock.cli.options import AsJson
from phlock.cli.remote import TIMEOUT, Broker, Name, Timeout, reach
from phlock.columns import table
from phlock_edge.describe import describe_history, describe_status, printable
from phlock_edge.errors import PhlockError
from phlock_edge.terminal import print_json, progress

if TYPE_CHECKING:
    from phlock.client import DeviceState


def devices(broker: Broker = None, timeout: Timeout = TIMEOUT, as_json: AsJson = False) -> None:
    """List the devices that the broker knows.

    \b
    Example:
      phlock devices --broker mqtt://127.0.0.1:1883
    """
    from phlock.client import Client, Device

    with Client(broker, timeout=timeout) as client:
        client.each((state.name for state in client.devices() if state.online), Device.status)
        states = client.devices()
    if as_json:
        print_json({"devices": states})
    elif states:
        heading = ["name", "state", "mode", "measurement", "setpoint", "output", "tuning", "alarms"]
        print(table([heading, *map(_row, states)]))
    else:
        progress("The broker knows no devices. Check [mqtt] in tank.toml, and this user's role.")


def _condition(state: "DeviceState") -> str:
    if state.live or not state.online:
        return "online" if state.online else "offline"
    return "stalled" if state.status and state.status.stalled else "silent"


def _row(state: "DeviceState") -> list[str]:
    if not state.live or (status := state.status) is None:
        return [state.name, _condition(state), *"------"]
    values = (status.measurement, status.setpoint, status.output)
    numbers = ["none" if value is None else f"{value:.4g}" for value in values]
    alarms = ", ".join(alarm.code for alarm in status.alarms)
    return [state.name, "online", status.mode, *numbers, status.tuning or "none", alarms or "none"]


def status(
    name: Name, broker: Broker = None, timeout: Timeout = TIMEOUT, as_json: AsJson = False
) -> None:
    """Ask a device how it is now. A device that does not answer is an error.

    \b
    Example:
      phlock status tank1 --json
    """
    with reach(name, broker, timeout) as device:
        now = device.status()
    if now.stalled:
        raise PhlockError(
            f"{name} answers, but its loop has not ticked for {now.age:.0f} s."
            " Restart phlock-edge there, and check the pump."
        )
    if as_json:
        print_json(now)
    else:
        print(describe_status(now))


def watch(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="By default, every device.")
    ] = None,
    count: Annotated[
        int | None, typer.Option("--count", min=1, help="Stop after this many lines.")
    ] = None,
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a line.")] = False,
) -> None:
    """Print each new status until Ctrl-C, and say when a device or the broker goes quiet.

    \b
    Example:
      phlock watch tank1
    """
    from phlock.client import Client

    shown: dict[str, object] = {}
    lines = 0
    with (
        contextlib.suppress(KeyboardInterrupt),
        Client(broker, only=name, timeout=timeout) as client,
    ):
        if name is not None:
            client.device(name).status()
        for state in client.watch():
            news = state.status.sequence if state.live and state.status else _condition(state)
            # A device first heard of through the broker's kept messages is about to speak.
            if shown.setdefault(state.name, "silent") == news:
                continue
            shown[state.name] = news
            if as_json:
                print_json({"name": state.name, "state": _condition(state), **_current(state)})
            else:
                print(time.strftime("%H:%M:%S"), _line(state, client.connected), flush=True)
            if (lines := lines + 1) == count:
                break


def _current(state: "DeviceState") -> dict[str, object]:
    return msgspec.structs.asdict(state.status) if state.live and state.status else {}


def _line(state: "DeviceState", connected: bool) -> str:
    if not state.live or (status := state.status) is None:
        return f"{state.name}  {_condition(state) if connected else 'the broker is out of reach'}"
    measurement, setpoint, output = _row(state)[3:6]
    notes = dict.fromkeys([status.inhibit or "", *(alarm.message for alarm in status.alarms)])
    return printable(
        f"{state.name}  {status.mode:10}  measurement {measurement:6}  setpoint {setpoint:6}  "
        f"output {output:6} {' '.join(notes)}"
    ).rstrip()


def history(
    name: Name, broker: Broker = None, timeout: Timeout = TIMEOUT, as_json: AsJson = False
) -> None:
    """Show which tuning ran when, by the device's clock, and why it ended.

    \b
    Example:
      phlock history tank1
    """
    with reach(name, broker, timeout) as device:
        periods = device.history()
    if as_json:
        print_json({"name": name, "history": periods})
    else:
        print(describe_history(periods))


def register(app: typer.Typer) -> None:
    for command in (devices, status, watch, history):
        app.command()(command)
