"""`phlock broker`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock_edge.errors import InputError

Users = list[str] | None


def broker(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the files.")],
    hosts: Annotated[
        list[str],
        typer.Option("--host", metavar="NAME", help="A name or address that clients reach it by."),
    ],
    devices: Annotated[
        Users, typer.Option("--device", metavar="NAME", help="A tank: speaks for itself alone.")
    ] = None,
    operators: Annotated[
        Users, typer.Option("--operator", metavar="NAME", help="Reads and commands every device.")
    ] = None,
    viewers: Annotated[
        Users, typer.Option("--viewer", metavar="NAME", help="Reads every device.")
    ] = None,
    port: Annotated[int, typer.Option(help="The port to listen on.")] = 8883,
    bind: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where to listen. [default: everywhere]")
    ] = None,
    prefix: Annotated[str, typer.Option(help="The start of every topic.")] = "phlock",
    client_certificates: Annotated[
        bool, typer.Option("--client-certificates", help="Log in by certificate, not password.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Remove users that are left out.")] = False,
) -> None:
    """Write a Mosquitto configuration with TLS, roles and each user's credentials.

    Repeat --host, --device, --operator and --viewer as needed. To add a user, run it again with
    all of them: the credentials already handed out stay valid.

    \b
    Example:
      phlock broker --out mqtt --host broker.lan --device tank1 --operator lab --viewer grafana
    """
    from phlock.broker.mosquitto import write_broker
    from phlock.broker.roles import Role

    named = {Role.DEVICE: devices, Role.OPERATOR: operators, Role.VIEWER: viewers}
    users: dict[str, Role] = {}
    for role, names in named.items():
        for name in names or ():
            if users.setdefault(name, role) is not role:
                raise InputError(f"{name[:80]!r} is given two roles. Give each user one.")
    if not users:
        raise InputError("Nobody could log in. Give at least one --device, --operator or --viewer.")
    configuration = write_broker(
        out,
        hosts,
        users,
        port=port,
        bind=bind,
        prefix=prefix,
        client_certificates=client_certificates,
        force=force,
    )
    print(f"Start or restart the broker:  mosquitto -c {configuration}")
    print(f"Hand each user its folder in {out / 'users'}, which holds its secret:")
    print("  a device:  put the files beside tank.toml, and the table of broker.toml into it")
    print("  a person:  put the files in ~/.config/phlock")


def register(app: typer.Typer) -> None:
    app.command()(broker)
