"""How to read a log: the options of every command that takes one, named as in `read_log`."""

from typing import Annotated

import typer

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
