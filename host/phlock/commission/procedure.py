"""Experiment, identify, tune, report."""

from pathlib import Path
from typing import Literal, NamedTuple

from phlock.commission.device import Device
from phlock.commission.experiment import Recording, run_experiment
from phlock.model import Model
from phlock.types import Progress, silent
from phlock_edge.commands import Push
from phlock_edge.errors import PhlockError
from phlock_edge.experiments.plans import ExplorePlan
from phlock_edge.files import StrPath
from phlock_edge.tuning import Tuning


class Commissioned(NamedTuple):
    recording: Recording
    model: Model
    tuning: Tuning


def commission(
    device: Device,
    out: StrPath,
    *,
    controller: Literal["auto", "pid", "mpc"] = "auto",
    speed: float = 0.5,
    push: bool = False,
    resume: bool = False,
    progress: Progress = silent,
) -> Commissioned:
    """Write log.csv, model.json, tuning.json and report.html to the folder `out`.

    The device keeps its mode, and keeps its tuning unless `push` is set.
    """
    # These are slow to import, and a `VirtualDevice` or a single experiment needs none of them.
    from phlock.design import design_tuning
    from phlock.identify import identify
    from phlock.logs import log_from_samples
    from phlock.report import write_report

    folder, config, running = Path(out), device.config(), device.status().tuning
    recording = run_experiment(
        device, ExplorePlan(), folder / "log.csv", resume=resume, progress=progress
    )
    progress(recording.summary)
    log = log_from_samples(recording.samples, config.sample_time)
    model = identify(log, "tank", progress=progress)
    model.save(folder / "model.json")
    tuning = design_tuning(model, config, controller, speed=speed, progress=progress)
    tuning.save(folder / "tuning.json")
    title = f"Commissioning of {config.name}"
    write_report(folder / "report.html", title=title, log=log, model=model, tuning=tuning)
    if push:
        outcome = device.execute(Push(tuning, replaces=running))
        if not outcome.accepted:
            raise PhlockError(f"{config.name} refused {folder / 'tuning.json'}. {outcome.message}")
        progress(outcome.message)
    return Commissioned(recording, model, tuning)
