"""`phlock simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.options import AsJson, ReportFile
from phlock.cli.outputs import check_outputs
from phlock.cli.tank import PlantFile, PresetName, Seed, TankConfig, required_config, simulated_tank
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    tuning_files: Annotated[list[Path], typer.Argument(metavar="TUNING", help="From phlock tune.")],
    config_file: TankConfig = None,
    model_file: Annotated[
        Path | None,
        typer.Option("--model", metavar="FILE", help="Use a model from phlock identify."),
    ] = None,
    preset: PresetName = None,
    plant: PlantFile = None,
    seed: Seed = 0,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Compare tunings on the same setpoint and load changes.

    Each tuning gets a fresh tank. The report draws them all in one plot.

    \b
    Example:
      phlock simulate old.json new.json --model model.json --config tank.toml --report both.html
    """
    from phlock import facts
    from phlock.design import compare, compare_on_model
    from phlock.model import Model
    from phlock_edge.tuning import Tuning

    if sum(choice is not None for choice in (model_file, preset, plant)) != 1:
        raise InputError("Give exactly one of --model FILE, --preset NAME, --plant FILE.py:NAME.")
    check_outputs([report], sources=[*tuning_files, model_file, config_file])
    tunings = {str(path): Tuning.load(path) for path in tuning_files}
    if model_file is None:
        config, make_plant = simulated_tank(config_file, plant, preset, seed)
        trials = compare(tunings, make_plant, config)
    else:
        config = required_config(config_file)
        trials = compare_on_model(tunings, Model.load(model_file), config, seed)

    if report:
        from phlock.report import write_report

        write_report(report, title="Comparison of tunings", comparison=trials)
        progress(f"Wrote {report}")
    if as_json:
        keys = ("name", "error", "travel", "overshoot")
        print_json({"trials": [{key: getattr(trial, key) for key in keys} for trial in trials]})
    else:
        print(facts.as_text(facts.trial_table(trials)))
