"""`phlock inspect`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.log_options import LogOptions, with_log_options
from phlock.cli.options import AsJson
from phlock_edge.terminal import print_json

if TYPE_CHECKING:
    from phlock.logs.fitness import Fitness
    from phlock.logs.summary import Summary


def register(app: typer.Typer) -> None:
    app.command()(with_log_options(inspect))


def inspect(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="CSV or other text, xlsx or .lvm.")],
    *,
    reading: LogOptions,
    as_json: AsJson = False,
) -> None:
    """Show how a log is read, and whether it can support a model.

    \b
    Example:
      phlock inspect log.csv --input "Base flow" --output pH
    """
    from phlock.logs.reader import Choices
    from phlock.logs.summary import summarise

    choices = Choices(
        reading.time, reading.inputs, reading.output, reading.sample_time, reading.dates
    )
    summary = summarise(log, choices, reading.decimal, reading.encoding)
    if as_json:
        print_json(summary)
    else:
        print("\n".join(_describe(summary)))


def _describe(summary: "Summary") -> Iterator[str]:
    pace = f", sample time {summary.sample_time:g} s" if summary.sample_time else ""
    yield f"{summary.rows} rows{pace}\n"
    roles = dict.fromkeys(summary.time, "time") | dict.fromkeys(summary.inputs, "input")
    width = min(max(map(len, ["Column", *summary.columns])), 40)
    yield f"{'Column':{width}}  Role  {'Min':>13}{'Max':>13}{'Mean':>13}{'Missing':>9}"
    for name, column in summary.columns.items():
        role = "output" if name == summary.output else roles.get(name, "")
        figures = f"{column.min:13.6g}{column.max:13.6g}{column.mean:13.6g}{column.missing:9}"
        yield f"{_printable(name):{width}}  {role:6}{figures}"
    if summary.notes:
        yield "\nHow it was read"
        yield from (f"  {note}" for note in summary.notes)
    if summary.fitness:
        yield from _describe_fitness(summary.fitness)
    if summary.problem:
        yield f"\nNot ready for a model\n  {summary.problem}"


def _describe_fitness(fitness: "Fitness") -> Iterator[str]:
    yield f"\nFor a model: {fitness.verdict}"
    yield f"  Length      {fitness.samples} samples, {fitness.duration:g} s"
    low, high = fitness.output_range
    yield f"  Range       {low:g} to {high:g}, {fitness.coverage:.0%} of it covered"
    for moved in fitness.inputs:
        yield (
            f"  Excitation  {_printable(moved.name)}: {moved.moves} moves among {moved.levels} "
            f"levels, {moved.at_limits:.0%} of the time at its limits"
        )
    yield f"  Noise       {fitness.noise:.2g}"
    yield f"  Saturation  {fitness.saturation:.0%} of the output"
    yield f"  Gaps        {fitness.gaps}"
    yield f"  Outliers    {fitness.outliers}"
    yield from (f"  - {finding}" for finding in fitness.findings)


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
