"""What the commands that talk to a device share."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from phlock_edge.describe import printable
from phlock_edge.errors import PhlockError
from phlock_edge.terminal import print_json

if TYPE_CHECKING:
    from phlock.client import Device
    from phlock_edge.commands import Command

TIMEOUT = 5.0

Name = Annotated[str, typer.Argument(metavar="NAME", help="The device, as named in its tank.toml.")]
Broker = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="URL",
        help="Such as mqtts://broker.example. By default PHLOCK_BROKER, or else the one in "
        "~/.config/phlock/broker.toml.",
    ),
]
Timeout = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="How long to wait for an answer.")
]


@contextlib.contextmanager
def reach(name: str, broker: str | None, timeout: float) -> Iterator["Device"]:
    from phlock.client import Client

    with Client(broker, only=name, timeout=timeout) as client:
        yield client.device(name)


def tell(name: str, command: "Command", broker: str | None, timeout: float, as_json: bool) -> None:
    """Send a command, and show the device's reply. A refusal is a failure."""
    with reach(name, broker, timeout) as device:
        outcome = device.execute(command)
    if as_json:
        print_json({"name": name, "accepted": outcome.accepted, "message": outcome.message})
    elif outcome.accepted:
        print(f"{name}: {printable(outcome.message)}")
    if not outcome.accepted:
        raise PhlockError(f"{name} refused: {printable(outcome.message)}")
