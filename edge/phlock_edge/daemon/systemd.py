"""The service unit, and the notifications that its watchdog waits for: sd_notify(3)."""

import os
import socket
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template

from phlock_edge.errors import InputError


def notify(state: str) -> None:
    """Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, suppress(OSError):
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


def unit(name: str, user: str, groups: list[str], python: Path, config: Path, state: Path) -> str:
    template = files("phlock_edge.daemon").joinpath("phlock.service").read_text()
    return Template(template).substitute(
        name=name,
        user=user,
        groups=" ".join(groups),
        python=_quoted(python),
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
