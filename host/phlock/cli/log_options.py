"""How to read a log: the options of every command that takes one, named as in `read_log`."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.logs import Log
    from phlock.model import Model

TimeColumn = Annotated[
    str | None, typer.Option("--time", metavar="COLUMN", help="The time, by name or position.")
]
InputColumns = Annotated[
    list[str] | None,
    typer.Option("--input", metavar="COLUMN", help="An input. Repeat it for more, the pump first."),
]
OutputColumn = Annotated[
    str | None, typer.Option("--output", metavar="COLUMN", help="The measurement, such as pH.")
]
SampleTime = Annotated[
    float | None,
    typer.Option(
        "--sample-time",
        metavar="SECONDS",
        help="Resample to this. With no time column, it is the time between rows.",
    ),
]
DateOrder = Annotated[
    str | None,
    typer.Option("--dates", metavar="dmy|mdy|ymd", help="The order in dates such as 03/04/25."),
]
DecimalMark = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="point|comma", help="The decimal mark, where 1,234 is unclear."
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The code page, if not UTF or Windows-1252."),
]


class LogOptions(NamedTuple):
    time: TimeColumn = None
    inputs: InputColumns = None
    output: OutputColumn = None
    sample_time: SampleTime = None
    dates: DateOrder = None
    decimal: DecimalMark = None
    encoding: Encoding = None

    def read(
        self, paths: Sequence[Path], like: "Model | None" = None, unmeasured: bool = False
    ) -> "Log":
        """As `read_log`, telling the user what was guessed, dropped or repaired."""
        from phlock.logs import read_log

        log = read_log(paths, **self._asdict(), like=like, unmeasured=unmeasured)
        for note in log.notes:
            progress(note)
        return log


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer, which has no groups of options, the fields of the parameter `reading`."""

    @functools.wraps(command)
    def run(**given: object) -> None:
        reading = LogOptions._make(given.pop(name) for name in LogOptions._fields)
        command(reading=reading, **given)

    group = inspect.signature(LogOptions).parameters.values()
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (group if own.name == "reading" else [own])
    ]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
