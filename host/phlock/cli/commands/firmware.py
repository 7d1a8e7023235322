"""`phlock firmware`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock_edge.terminal import progress


def firmware(
    port: Annotated[Path, typer.Option(metavar="PATH", help="The board's serial port.")],
) -> None:
    """Install the I/O board's firmware on a Raspberry Pi Pico that has MicroPython.

    It replaces main.py, hardware.py and protocol.py on the board. To update a board that runs
    this firmware already, first tie GP22 to GND and plug it in again.

    \b
    Example:
      phlock firmware --port /dev/ttyACM0
    """
    from phlock.board.firmware import install_firmware

    install_firmware(port)
    progress("Installed. Take any jumper off GP22, then unplug the board and plug it in again.")


def register(app: typer.Typer) -> None:
    app.command()(firmware)
