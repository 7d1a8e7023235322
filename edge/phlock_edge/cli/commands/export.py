"""Read the journal on the device itself."""

import math
from pathlib import Path
from typing import Annotated

import typer

from phlock_edge.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, Since, parse_duration
from phlock_edge.config import load_config
from phlock_edge.describe import local_time, printable
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    for command in (export, events):
        app.command()(command)


def _seconds(since: str | None) -> float:
    return math.inf if since is None else parse_duration(since)


def export(
    out: Annotated[Path, typer.Option("--out", help="The CSV file to write.")],
    since: Since = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write the journal's samples as a log that `phlock identify` reads.

    The daemon need not be running.

    \b
    Example:
      phlock-edge export --since 2h --out log.csv
    """
    from phlock_edge.daemon.archive import open_archive
    from phlock_edge.sample_file import write_samples

    with open_archive(load_config(config), _seconds(since)) as archive:
        write_samples(out, archive.samples())
    progress(f"Wrote {archive.count} samples to {out}.")


def events(
    since: Since = None, config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False
) -> None:
    """Show the journal's alarms, faults and changes of mode, setpoint and tuning.

    The daemon need not be running.

    \b
    Example:
      phlock-edge events --since 1d
    """
    from phlock_edge.daemon.archive import open_archive

    with open_archive(load_config(config), _seconds(since)) as archive:
        found = list(archive.events())
    if as_json:
        print_json({"events": found})
        return
    for event in found:
        print(printable(f"{local_time(event.time)}  {event.kind:<11} {event.message}"))
