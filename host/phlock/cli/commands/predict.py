"""`phlock predict`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.log_options import LogOptions, with_log_options
from phlock.cli.options import AsJson, ModelFile
from phlock.cli.outputs import check_outputs
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(with_log_options(predict))


def predict(
    model_file: ModelFile,
    log_file: Annotated[Path, typer.Argument(metavar="LOG", help="The inputs to run it through.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")] = Path(
        "predicted.csv"
    ),
    warmup: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="How many outputs may set the initial state."),
    ] = 50,
    *,
    reading: LogOptions,
    as_json: AsJson = False,
) -> None:
    """Run a model freely through a log's inputs, and write what it predicts.

    \b
    Example:
      phlock predict model.json log.csv --warmup 50 --out predicted.csv
    """
    from phlock.assess import predict_rows
    from phlock.model import Model

    check_outputs([out], sources=[model_file, log_file])
    model = Model.load(model_file)
    log = reading.read([log_file], like=model, unmeasured=True)
    prediction = predict_rows(model, log, warmup)
    prediction.save(out)
    progress(f"Wrote {out}")
    rows, rmse = len(prediction.time), prediction.rmse
    if as_json:
        print_json({"rows": rows, "warmup": warmup, "rmse": rmse})
    else:
        print(f"{rows} rows" + ("" if rmse is None else f", RMSE {rmse:.4g} after the warm-up"))
