"""From a device's own log to a tuning that is ready to push. Nothing here changes the device."""

from pathlib import Path
from typing import NamedTuple

from phlock.client.device import Device
from phlock.design import Trial, compare_on_model, design_tuning
from phlock.design.choose import ControllerKind
from phlock.identify import identify
from phlock.logs import Log, log_from_samples, read_samples, require_identifiable
from phlock.model import Model
from phlock.types import Progress, silent
from phlock_edge.config import Config
from phlock_edge.files import StrPath
from phlock_edge.tuning import Tuning


class Proposal(NamedTuple):
    model: Model
    tuning: Tuning
    running: Tuning | None
    comparison: list[Trial]  # on the model: "running", if there is one, then "proposed"

    @property
    def replaces(self) -> str | None:
        """For `Device.push`, so that a tuning pushed by someone else meanwhile is not lost."""
        return self.running.id if self.running else None

    @property
    def better(self) -> bool:
        return self.running is None or not self.comparison[0].error <= self.comparison[1].error


def upload(
    device: Device, path: StrPath, first: int, last: int | None = None, progress: Progress = silent
) -> Log:
    """Save a stretch of the journal at `path`, and return what is fit to identify from."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    progress(f"Uploaded {device.save_log(path, first, last, progress)} samples.")
    log = log_from_samples(read_samples(path), device.config().sample_time)
    for note in log.notes:
        progress(note)
    return log


def learn(log: Log, config: Config, progress: Progress = silent) -> Model:
    require_identifiable(log)
    return identify(log, integrating=config.process.kind == "batch", progress=progress)


def propose(
    model: Model,
    config: Config,
    running: Tuning | None,
    *,
    controller: ControllerKind = "auto",
    speed: float = 0.5,
    force: bool = False,
    progress: Progress = silent,
) -> Proposal:
    """Design for `model`, and run that design and the `running` one against it."""
    tuning = design_tuning(model, config, controller, speed=speed, force=force, progress=progress)
    tunings = {"running": running, "proposed": tuning} if running else {"proposed": tuning}
    return Proposal(model, tuning, running, compare_on_model(tunings, model, config))
