"""Start an experiment on a device, follow it, and keep its log whatever happens."""

import contextlib
import itertools
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

from phlock.commission.device import Device
from phlock.logs import write_samples
from phlock.types import Progress, silent
from phlock_edge.commands import AbortExperiment, StartExperiment
from phlock_edge.describe import printable
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.experiments import Plan
from phlock_edge.files import StrPath
from phlock_edge.records import ExperimentStatus, Mode, Sample, Status

FETCH_EVERY = 100  # samples; the most that the log lacks if the device is lost


class Recording(NamedTuple):
    samples: list[Sample]
    duration: float  # seconds
    summary: str


def run_experiment(
    device: Device,
    plan: Plan,
    log_path: StrPath,
    *,
    resume: bool = False,
    progress: Progress = silent,
) -> Recording:
    """Run `plan` to its end and write its log. An earlier log at that path is renamed.

    With `resume`, follow the experiment of that name that is running or ran last. Ctrl-C aborts
    the experiment. Raises PhlockError unless it succeeds, once the log is written.
    """
    path = Path(log_path)
    _require_writable(path)
    follower = _Follower(device, plan, progress)
    try:
        report = follower.follow(resume)
    except KeyboardInterrupt:
        report = follower.abort()
    finally:
        if follower.fetch():
            _set_aside(path, progress)
            write_samples(path, follower.samples)
            progress(f"The log is in {path}.")
    reason = printable(report.reason)
    if not report.succeeded:
        raise PhlockError(f"The experiment stopped after {report.elapsed:g} s. {reason}")
    if not follower.complete:
        raise PhlockError(
            "The device did not hand over the whole log. Check the link, then repeat the command"
            " with --resume."
        )
    return Recording(follower.samples, report.elapsed, reason)


class _Follower:
    def __init__(self, device: Device, plan: Plan, progress: Progress) -> None:
        self._device, self._plan, self._progress = device, plan, progress
        self._config = device.config()
        self._first: int | None = None
        self.samples: list[Sample] = []

    @property
    def complete(self) -> bool:
        """Whether the samples reach the reading that followed the experiment's last demand."""
        return bool(self.samples) and self.samples[-1].mode is not Mode.EXPERIMENT

    def follow(self, resume: bool) -> ExperimentStatus:
        if not resume:
            outcome = self._device.execute(StartExperiment(self._plan))
            if not outcome.accepted:
                raise InputError(outcome.message)
        status = self._device.status()
        if status.experiment is None or status.experiment.name != self._plan.name:
            raise InputError(
                f"{status.name} has no {self._plan.name} experiment to resume. Leave out --resume."
            )
        self._first = due = status.experiment.first_sequence
        phase = ""
        while (report := self._report(status)).succeeded is None:
            if report.elapsed and report.phase != phase:
                phase = report.phase
                self._progress(f"{report.elapsed:7.0f} s  {printable(phase)}")
            if status.sequence >= due + FETCH_EVERY:
                due = status.sequence
                self.fetch()
            status = self._wait(status)
        return report

    def abort(self) -> ExperimentStatus:
        self._progress("Aborting the experiment.")
        try:
            self._device.execute(AbortExperiment())
            status = self._device.status()
        except PhlockError as error:
            raise PhlockError(f"{error} The experiment may still be running.") from None
        elapsed = status.experiment.elapsed if status.experiment else 0.0
        reason = f"It was interrupted. The mode is {status.mode} again."
        return ExperimentStatus(self._plan.name, "", 0, elapsed, False, reason)

    def fetch(self) -> bool:
        """Add the samples that the device will give. Returns whether there are any."""
        if self._first is not None and not self.complete:
            longest = math.ceil(self._config.commission.max_duration / self._config.sample_time)
            first = self.samples[-1].sequence + 1 if self.samples else self._first
            with contextlib.suppress(PhlockError):
                for sample in self._device.samples(first, self._first + 2 * longest):
                    self.samples.append(sample)
                    if self.complete:
                        break
        return bool(self.samples)

    def _report(self, status: Status) -> ExperimentStatus:
        if status.experiment is None or status.experiment.first_sequence != self._first:
            raise PhlockError(
                f"{status.name} is no longer running this experiment: it restarted, or began"
                " another. Check its status, then run the command again."
            )
        return status.experiment

    def _wait(self, status: Status) -> Status:
        try:
            return self._device.next_status(status.sequence)
        except InputError:
            raise
        except PhlockError as error:
            raise PhlockError(
                f"{error} A running device finishes the experiment by itself: repeat the command"
                " with --resume to collect it."
            ) from None


def _require_writable(path: Path) -> None:
    """Fail now, not after hours of experiment."""
    if path.is_dir() or path.parent.is_file():
        raise InputError(f"Cannot write the log to {path}. Choose another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path.parent).close()


def _set_aside(path: Path, progress: Progress) -> None:
    if path.is_file():
        names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        progress(f"The earlier log is now {kept}.")
