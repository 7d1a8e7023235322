"""`phlock push`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from phlock.cli.options import AsJson
from phlock.cli.remote import TIMEOUT, Broker, Timeout
from phlock.columns import table
from phlock_edge.describe import printable
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.terminal import print_json
from phlock_edge.tuning import Tuning

if TYPE_CHECKING:
    from phlock.client import PushResult


def push(
    arguments: Annotated[
        list[str],
        typer.Argument(metavar="NAME TUNING", help="The devices, then the tuning file."),
    ],
    everyone: Annotated[
        bool, typer.Option("--all", help="Push to every device that the broker knows.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Have the device check it, and change nothing.")
    ] = False,
    replaces: Annotated[
        str | None,
        typer.Option(
            "--replaces", metavar="ID", help="Push only if this tuning, or `none`, is running."
        ),
    ] = None,
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Install a tuning. Succeeds only once each device confirms that it has it.

    \b
    Examples:
      phlock push tank1 tuning.json --dry-run
      phlock push tank1 tuning.json
      phlock push --all tuning.json
    """
    from phlock.client import Client, Device, PushResult

    *names, path = arguments
    if everyone == bool(names):
        raise InputError("Name the devices or give --all: phlock push tank1 tuning.json")
    tuning = Tuning.load(Path(path))
    expected = msgspec.UNSET if replaces is None else None if replaces == "none" else replaces
    work = functools.partial(Device.push, tuning=tuning, dry_run=dry_run, replaces=expected)
    only = names[0] if len(names) == 1 else None
    with Client(broker, only=only, timeout=timeout) as client:
        answers = client.each(names or [state.name for state in client.devices()], work)
    if not answers:
        raise PhlockError("The broker knows no devices. Check the URL, and this user's role.")
    results = [
        PushResult(name=name, accepted=False, message=str(answer), tuning=tuning.id)
        if isinstance(answer, PhlockError)
        else answer
        for name, answer in answers.items()
    ]

    failures = sum(not result.accepted for result in results)
    if as_json:
        fleet = {"accepted": not failures, "tuning": tuning.id, "devices": results}
        print_json(results[0] if only else fleet)
    else:
        _show(results)
    if failures and only:
        raise PhlockError(f"The push to {only} failed. {printable(results[0].message)}")
    if failures:
        raise PhlockError(f"The push failed on {failures} of {len(results)} devices.")


def _show(results: list["PushResult"]) -> None:
    for result in {result.replaced: result for result in results if result.changes}.values():
        print(f"From {result.replaced or 'no tuning'} to {result.tuning}:")
        for change in result.changes:
            print(f"  {printable(change)}")
    if len(results) > 1:
        rows = [
            (each.name, "ok" if each.accepted else "FAILED", each.replaced or "-", each.message)
            for each in results
        ]
        print(table([("name", "result", "had", "reply"), *rows]))
    elif results[0].accepted:
        print(f"{results[0].name}: {printable(results[0].message)}")


def register(app: typer.Typer) -> None:
    app.command()(push)
