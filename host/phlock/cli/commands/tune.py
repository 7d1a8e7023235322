"""`phlock tune`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.options import AsJson, ConfigFile, ControllerChoice, ModelFile, ReportFile, Speed
from phlock.cli.outputs import check_outputs
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(tune)


def tune(
    model_file: ModelFile,
    config_file: ConfigFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The tuning to write.")],
    controller: ControllerChoice = "auto",
    speed: Speed = 0.5,
    imc_lambda: Annotated[
        float | None,
        typer.Option(
            "--lambda", metavar="SECONDS", help="Design an IMC-PID with this closed-loop time."
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Accept an unstable, folded or grade D model.")
    ] = False,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Design a controller from a model.

    \b
    Example:
      phlock tune model.json --config tank.toml --out tuning.json
    """
    from phlock import facts
    from phlock.design import compare_on_model, design_tuning
    from phlock.model import Model
    from phlock_edge.config import load_config

    check_outputs([out, report], sources=[model_file, config_file])
    model, config = Model.load(model_file), load_config(config_file)
    tuning = design_tuning(
        model,
        config,
        controller,
        speed=speed,
        imc_lambda=imc_lambda,
        force=force,
        progress=progress,
    )
    tuning.save(out)
    progress(f"Wrote {out}")
    if report:
        from phlock.report import write_report

        trials = compare_on_model({out.name: tuning}, model, config)
        title = f"Tuning of {config.name}"
        write_report(report, title=title, model=model, tuning=tuning, comparison=trials)
        progress(f"Wrote {report}")
    if as_json:
        print_json({"tuning": tuning.id, "law": tuning.law, "assessment": tuning.assessment})
    else:
        print(facts.tuning_text(tuning))
