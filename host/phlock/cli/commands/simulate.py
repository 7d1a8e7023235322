"""phlock simulate"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from phlock.cli.options import AsJson, ReportFile
from phlock.cli.tank import PlantFile, PresetName, Seed, TankConfig
from phlock_edge.errors import InputError
from phlock_edge.terminal import print_json, progress


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    tuning_files: Annotated[list[Path], typer.Argument(metavar="TUNING...")],
    config_file: TankConfig = None,
    model_file: Annotated[
        Path | None, typer.Option("--model", help="Use a model from phlock identify.")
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
    from phlock.plants import find_preset, load_plant
    from phlock_edge.config import load_config
    from phlock_edge.tuning import Tuning

    if sum(choice is not None for choice in (model_file, preset, plant)) != 1:
        raise InputError("Give exactly one of --model FILE, --preset NAME, --plant FILE.py:NAME.")
    tunings = {str(path): Tuning.load(path) for path in tuning_files}
    config = load_config(config_file) if config_file else None
    if preset is not None:
        found = find_preset(preset)
        trials = compare(tunings, partial(found.make, seed), found.suit(config))
    elif config is None:
        raise InputError("The tank's limits are needed. Give --config tank.toml.")
    elif model_file is not None:
        trials = compare_on_model(tunings, Model.load(model_file), config, seed)
    else:
        trials = compare(tunings, partial(load_plant, str(plant)), config)

    if report:
        from phlock.report import write_report

        write_report(report, title="Comparison of tunings", comparison=trials)
        progress(f"Wrote {report}")
    if as_json:
        keys = ("name", "error", "travel", "overshoot")
        print_json({"trials": [{key: getattr(trial, key) for key in keys} for trial in trials]})
    else:
        print(facts.as_text(facts.trial_table(trials)))
