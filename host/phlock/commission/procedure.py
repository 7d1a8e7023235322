"""Experiment, identify, tune, report."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from phlock.commission.device import Device
from phlock.commission.experiment import Recording, run_experiment
from phlock.logs import log_from_samples
from phlock.model import Model
from phlock.types import Progress, silent
from phlock_edge.commands import Push
from phlock_edge.config import Config
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.experiments.plans import DesignedRelayPlan, ExplorePlan, Plan, TitratePlan
from phlock_edge.files import StrPath
from phlock_edge.tuning import Tuning

if TYPE_CHECKING:
    from phlock.design import ControllerKind

Method = Literal["auto", "relay"]


class Commissioned(NamedTuple):
    recording: Recording
    model: Model
    tuning: Tuning


def commission(
    device: Device,
    out: StrPath,
    *,
    method: Method = "auto",
    controller: "ControllerKind" = "auto",
    speed: float = 0.5,
    push: bool = False,
    resume: bool = False,
    progress: Progress = silent,
) -> Commissioned:
    """Write log.csv, model.json, tuning.json and report.html to the folder `out`.

    The method "relay" is the designed relay test and its analysis.
    The device keeps its mode, and keeps its tuning unless `push` is set.
    """
    folder, config, running = Path(out), device.config(), device.status().tuning
    plan = _plan(config, method)
    recording = run_experiment(device, plan, folder / "log.csv", resume=resume, progress=progress)
    progress(recording.summary)
    try:
        model, tuning = _learn(recording, config, folder, method, controller, speed, progress)
    except InputError as error:  # the user's input was sound: it is the result that is not
        raise PhlockError(
            f"No tuning was made. {error} To go on from the files in {folder}, use `phlock"
            " identify` and `phlock tune`."
        ) from None
    if push:
        outcome = device.execute(Push(tuning, replaces=running))
        if not outcome.accepted:
            raise PhlockError(f"{config.name} refused {folder / 'tuning.json'}. {outcome.message}")
        progress(outcome.message)
    return Commissioned(recording, model, tuning)


def _plan(config: Config, method: Method) -> Plan:
    if method == "relay":
        return DesignedRelayPlan(config.commission.max_duration)
    return TitratePlan() if config.process.kind == "batch" else ExplorePlan()


def _learn(
    recording: Recording,
    config: Config,
    folder: Path,
    method: Method,
    controller: "ControllerKind",
    speed: float,
    progress: Progress,
) -> tuple[Model, Tuning]:
    # These are slow to import, and a `VirtualDevice` or a single experiment needs none of them.
    from phlock.design import compare_on_model, design_tuning
    from phlock.identify import identify
    from phlock.report import write_report

    log = log_from_samples(recording.samples, config.sample_time)
    structure, batch = "tank" if method == "auto" else "auto", config.process.kind == "batch"
    model = identify(log, structure, method, integrating=batch, progress=progress)
    model.save(folder / "model.json")
    title = f"Commissioning of {config.name}"
    report = partial(write_report, folder / "report.html", title=title, log=log, model=model)
    try:
        tuning = design_tuning(model, config, controller, speed=speed, progress=progress)
    except PhlockError:
        report()  # it shows what is wrong with the model
        raise
    tuning.save(folder / "tuning.json")
    report(tuning=tuning, comparison=compare_on_model({"tuning": tuning}, model, config))
    return model, tuning
