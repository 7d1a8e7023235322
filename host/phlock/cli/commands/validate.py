"""`phlock validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phlock.cli.log_options import LogOptions, with_log_options
from phlock.cli.options import AsJson, ModelFile, ReportFile
from phlock.cli.outputs import check_outputs
from phlock_edge.terminal import print_json, progress

if TYPE_CHECKING:
    from phlock.assess import Validation


def register(app: typer.Typer) -> None:
    app.command()(with_log_options(validate))


def validate(
    model_file: ModelFile,
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="Logs that it was not fitted to.")
    ],
    report: ReportFile = None,
    *,
    reading: LogOptions,
    as_json: AsJson = False,
) -> None:
    """Score a model on another log, and test what it leaves unexplained.

    \b
    Example:
      phlock validate model.json tuesday.csv --report validation.html
    """
    from phlock import assess
    from phlock.facts import as_text
    from phlock.model import Model

    check_outputs([report], sources=[model_file, *logs])
    model = Model.load(model_file)
    log = reading.read(logs, like=model)
    result = assess.validate(model, log)
    if report:
        from phlock.report import write_report

        write_report(report, title=f"{model_file.name} on {logs[0].name}", log=log, model=model)
        progress(f"Wrote {report}")
    if as_json:
        print_json(result)
    else:
        print(as_text(_facts(result, model.evidence.rmse)))
        for advice in result.advice:
            print(f"  - {advice}")


def _facts(result: "Validation", fitted_rmse: float | None) -> dict[str, str]:
    before = "" if fitted_rmse is None else f" ({fitted_rmse:.4g} on the log of the fit)"
    facts = {
        "Samples": f"{result.samples:,}, {result.outside:.0%} beyond the tested range",
        "Free-run RMSE": f"{result.rmse:.4g}{before}",
        "Fit": f"{result.fit:.2f}%",
        "Within the 95% band": f"{result.band_coverage:.1%}",
    }
    for kind, share in (result.interval_coverage or {}).items():
        facts[f"Within the intervals ({kind})"] = f"{share:.1%}"
    for test in result.tests:
        verdict = "passed" if test.passed else "failed"
        facts[f"Residual {test.name}"] = f"{verdict} (p = {test.p_value:.2g})"
    return facts | {"Grade on this log": result.grade}
