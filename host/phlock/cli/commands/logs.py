"""`phlock logs`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.options import AsJson
from phlock.cli.remote import TIMEOUT, Broker, Name, Timeout, reach
from phlock.columns import table
from phlock_edge.cli.options import Since, parse_duration
from phlock_edge.describe import local_time
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json, progress


def logs(
    name: Name,
    since: Since = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The log to write. [default: NAME.csv]")
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="Print alarms and commands instead.")
    ] = False,
    broker: Broker = None,
    timeout: Timeout = TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Upload a device's samples as a log that `phlock identify` reads.

    It waits a minute for a broker or device that goes away. After a longer break, the same command
    takes up where it stopped.

    \b
    Examples:
      phlock logs tank1 --since 2h --out log.csv
      phlock logs tank1 --since 1d --events
    """
    seconds = None if since is None else parse_duration(since)
    if events and out:
        raise InputError("--events prints, and takes no --out. Redirect it to a file instead.")
    with reach(name, broker, timeout) as device:
        first = 0 if seconds is None else device.sequence_at(seconds)
        if events:
            found = device.events(first)
            result: dict[str, object] = {"events": found}
            rows = [(local_time(event.time), event.kind, event.message) for event in found]
            text = table([("time", "kind", "message"), *rows])
        else:
            out = out or Path(f"{name}.csv")
            count = device.save_log(out, first, progress=progress)
            result = {"samples": count, "out": str(out)}
            text = f"Wrote {count} samples to {out}."
    if as_json:
        print_json({"name": name, **result})
    else:
        print(text)


def register(app: typer.Typer) -> None:
    app.command()(logs)
