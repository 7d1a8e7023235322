"""`phlock extend`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.log_options import DecimalMark, Encoding
from phlock.cli.options import ModelFile, ReportFile
from phlock.cli.outputs import check_outputs
from phlock_edge.errors import InputError
from phlock_edge.terminal import progress

if TYPE_CHECKING:
    from phlock.logs import Table
    from phlock.types import Array


def register(app: typer.Typer) -> None:
    app.command()(extend)


def extend(
    model_file: ModelFile,
    points: Annotated[
        list[str] | None,
        typer.Option("--point", metavar="PUMP:READING", help="A steady state. Repeat for more."),
    ] = None,
    titration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of volume and reading.")
    ] = None,
    volume: Annotated[
        str | None, typer.Option("--input", metavar="COLUMN", help="The titration's volume.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The titration's reading.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write.")] = Path(
        "extended.json"
    ),
    report: ReportFile = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
) -> None:
    """Extend a model's curve beyond the tested range, from points or a bench titration.

    \b
    Examples:
      phlock extend model.json --point 5:3.4 --point 20:10.2 --out extended.json
      phlock extend model.json --titration bench.csv --out extended.json
    """
    from phlock.extend import extend_by_titration, extend_curve
    from phlock.logs import read_table
    from phlock.model import Model

    if bool(points) == bool(titration):
        raise InputError("Give either --point PUMP:READING or --titration FILE.")
    check_outputs([out, report], sources=[model_file, titration])
    model = Model.load(model_file)
    if titration:
        table = read_table(titration, decimal=decimal, encoding=encoding)
        for note in table.notes:
            progress(note)
        model = extend_by_titration(model, *_columns(table, volume, output))
    else:
        model = extend_curve(model, [_point(text) for text in points or ()])
    model.save(out)
    progress(f"Wrote {out}")
    if report:
        from phlock.report import write_report

        write_report(report, title=f"Extended curve of {model_file.name}", model=model)
        progress(f"Wrote {report}")
    channel = model.output if model.output.curve else model.inputs[0]
    assert channel.curve
    reach = channel.curve.y if model.output.curve else channel.curve.x
    print(
        f"The curve covers {channel.name} from {reach[0]:.4g} to {reach[-1]:.4g}; "
        f"{channel.seen[0]:.4g} to {channel.seen[1]:.4g} was tested."
    )


def _point(text: str) -> tuple[float, float]:
    try:
        pump, level = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--point {text[:40]!r} is not two numbers. Write PUMP:READING, such as 5:3.4."
        ) from None
    return pump, level


def _columns(table: "Table", volume: str | None, level: str | None) -> "tuple[Array, Array]":
    """Those named. Of just two, the reading is the one called pH, or else the second."""
    names = sorted(table.columns, key=lambda name: name.lower().startswith("ph"))
    volume, level = (
        volume and table.find(volume, "--input"),
        level and table.find(level, "--output"),
    )
    if len(names) == 2:
        volume = volume or next(name for name in names if name != level)
        level = level or next(name for name in names if name != volume)
    if not volume or not level or volume == level:
        raise InputError(
            f"The titration's columns of numbers are {list(table.columns)[:20]}. "
            "Name the volume with --input and the reading with --output."
        )
    progress(f"Volume from {volume!r}, reading from {level!r}")
    return table.columns[volume], table.columns[level]
