"""The service unit, and the notifications that its watchdog waits for: sd_notify(3)."""

import getpass
import grp
import os
import socket
import sys
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template

from phlock_edge.errors import InputError

HARDWARE_GROUPS = {"dialout", "gpio", "i2c"}


def notify(state: str) -> None:
    """Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, suppress(OSError):
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


def unit(name: str, config: Path, state: Path) -> str:
    """A unit that runs as the present user, with the present interpreter."""
    template = files("phlock_edge.daemon").joinpath("phlock.service").read_text()
    groups = {group.gr_name for group in grp.getgrall()} & HARDWARE_GROUPS
    return Template(template).substitute(
        name=name,
        user=getpass.getuser(),
        groups=" ".join(sorted(groups)),
        python=_quoted(Path(sys.executable)),
        config=_quoted(config),
        state=_quoted(state),
    )


def _quoted(path: Path) -> str:
    text = str(path)
    if not text.isprintable() or any(character in text for character in "\"'\\$"):
        raise InputError(
            f"{text!r} cannot be written in a systemd unit. Move it to a plainer path."
        )
    return '"' + text.replace("%", "%%") + '"'
