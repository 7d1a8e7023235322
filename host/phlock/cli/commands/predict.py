"""`phlock predict`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock.cli import log_options as reading
from phlock.cli.options import AsJson
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(predict)


def predict(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="From phlock identify.")],
    log_file: Annotated[Path, typer.Argument(metavar="LOG", help="The inputs to run it through.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")] = Path(
        "predicted.csv"
    ),
    warmup: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="How many outputs may set the initial state."),
    ] = 50,
    time: reading.TimeColumn = None,
    inputs: reading.InputColumns = None,
    output: reading.OutputColumn = None,
    sample_time: reading.SampleTime = None,
    dates: reading.DateOrder = None,
    decimal: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Run a model freely through a log's inputs, and write what it predicts.

    \b
    Example:
      phlock predict model.json log.csv --warmup 50 --out predicted.csv
    """
    from phlock.cli.outputs import check_outputs
    from phlock.identify.prediction import predict_rows
    from phlock.logs import read_log
    from phlock.model import Model

    check_outputs([out], sources=[model_file, log_file])
    model = Model.load(model_file)
    log = read_log(
        log_file,
        time=time,
        inputs=inputs,
        output=output,
        sample_time=sample_time,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        like=model,
        unmeasured=True,
    )
    for note in log.notes:
        progress(note)
    prediction = predict_rows(model, log, warmup)
    prediction.save(out)
    progress(f"Wrote {out}")
    rows, rmse = len(prediction.time), prediction.rmse
    if as_json:
        print_json({"rows": rows, "warmup": warmup, "rmse": rmse})
    else:
        print(f"{rows} rows" + ("" if rmse is None else f", RMSE {rmse:.4g} after the warm-up"))
