"""`phlock identify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.log_options import LogOptions, with_log_options
from phlock.cli.options import AsJson, ReportFile
from phlock.cli.outputs import check_outputs
from phlock_edge.terminal import print_json, progress

if TYPE_CHECKING:
    from phlock.model import Model


def register(app: typer.Typer) -> None:
    app.command()(with_log_options(identify))


def identify(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="One or more logs of one plant.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write.")] = Path(
        "model.json"
    ),
    structure: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, linear, wiener, hammerstein, hammerstein-wiener, mixing, or tank "
            "(only what a stirred tank can be).",
        ),
    ] = "auto",
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto (output error), asym, laguerre, wavenet, polynomial, fuzzy, or relay (for "
            "the log of a designed relay test).",
        ),
    ] = "auto",
    integrating: Annotated[
        bool, typer.Option("--integrating", help="A batch tank, with no through-flow.")
    ] = False,
    outliers: Annotated[
        float,
        typer.Option(metavar="SHARE", help="For laguerre: samples its intervals need not explain."),
    ] = 0.0,
    report: ReportFile = None,
    *,
    reading: LogOptions,
    as_json: AsJson = False,
) -> None:
    """Fit the best model that the logs support, and say how far to trust it.

    \b
    Example:
      phlock identify log.csv --input "Base flow" --output pH --report report.html
    """
    from phlock.identify import identification

    check_outputs([out, report], sources=logs)
    identification.check_choices(structure, method, integrating, outliers)
    log = reading.read(logs)
    model = identification.identify(
        log, structure, method, integrating=integrating, outliers=outliers, progress=progress
    )
    model.save(out)
    progress(f"Wrote {out}")
    if report:
        from phlock.report import write_report

        write_report(report, title=f"Model of {logs[0].name}", log=log, model=model)
        progress(f"Wrote {report}")
    if as_json:
        shown = ("method", "samples", "rmse", "holdout_rmse", "noise", "grade", "advice", "ranking")
        print_json({**model.summary(), **{name: getattr(model.evidence, name) for name in shown}})
    else:
        print("\n".join(_describe(model)))


def _describe(model: "Model") -> Iterator[str]:
    from phlock.facts import as_text, model_facts, ranking_table

    if ranking := ranking_table(model):
        yield as_text(ranking) + "\n"
    yield as_text(model_facts(model))
    yield from (f"- {advice}" for advice in model.evidence.advice)
