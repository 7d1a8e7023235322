"""`phlock console`."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.remote import TIMEOUT, Broker, Timeout
from phlock_edge.files import read_bounded
from phlock_edge.interrupts import interrupt_on_termination
from phlock_edge.terminal import progress


def console(
    broker: Broker = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")
    ] = 8707,
    bind: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Where to listen. Beyond loopback, give a password."),
    ] = "127.0.0.1",
    password_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Holds the password that browsers must give."),
    ] = None,
    allow_name: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name that browsers may use. Repeat it for more."),
    ] = None,
    cert_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's key.")
    ] = None,
    timeout: Timeout = TIMEOUT,
) -> None:
    """Serve a web page from which to watch, operate and retune the devices.

    \b
    Example:
      phlock console --broker mqtt://localhost
    """
    from phlock.console.access import Access

    access = Access(
        host=bind,
        port=port,
        names=tuple(allow_name or ()),
        password=None if password_file is None else _read_password(password_file),
        cert_file=cert_file,
        key_file=key_file,
    )
    if access.exposed and cert_file is None:
        progress("Without --cert-file or a proxy that adds TLS, the password travels in the clear.")

    from phlock.client import Client
    from phlock.console.server import serve_console

    with Client(broker, timeout=timeout) as client, serve_console(client, access) as url:
        wait_for_interrupt(url)


def _read_password(path: Path) -> str:
    return read_bounded(path, 1024, "password file").decode("utf-8-sig", "replace").strip()


def wait_for_interrupt(url: str) -> None:
    interrupt_on_termination()
    with contextlib.suppress(KeyboardInterrupt):
        print(f"The console is at {url} until you press Ctrl-C.", flush=True)
        threading.Event().wait()


def register(app: typer.Typer) -> None:
    app.command()(console)
