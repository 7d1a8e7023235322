"""Write a first configuration."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from phlock_edge.cli.options import DEFAULT_CONFIG
from phlock_edge.config.tables import NAME_PATTERN
from phlock_edge.errors import InputError
from phlock_edge.files import write_atomically


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    config: Annotated[Path, typer.Option("--config", help="The file to write.")] = DEFAULT_CONFIG,
    name: Annotated[str, typer.Option("--name", help="The device's name.")] = "tank1",
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented configuration to edit.

    \b
    Example:
      phlock-edge init --name tank1
    """
    if not re.match(NAME_PATTERN, name):
        raise InputError(
            f"{name[:80]!r} cannot name a device. Use up to 64 letters, digits, - and _, "
            "starting with a letter or digit."
        )
    if config.is_file() and not force:
        raise InputError(f"{config} already exists. Choose another --config, or add --force.")
    template = files("phlock_edge.config").joinpath("tank.toml").read_text()
    write_atomically(config, Template(template).substitute(name=name).encode())
    print(f"Wrote {config}. Set its limits and its [io] table, then run `phlock-edge check`.")
