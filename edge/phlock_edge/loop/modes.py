"""Which mode the loop is in, and where it goes next."""

import msgspec

from phlock_edge import experiments
from phlock_edge.commands import SetMode
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments import Dose, Experiment, Finished, Plan, Track
from phlock_edge.loop.diary import Diary
from phlock_edge.loop.saved import SavedState, Task
from phlock_edge.records import ExperimentStatus, Mode

_INTERLUDES = (Mode.HOLD, Mode.EXPERIMENT)  # these return to the mode that they began in
_NO_TUNING = "needs a tuning, and this device has none. Commission it, or push a tuning."


class Modes:
    def __init__(self, config: Config, diary: Diary, saved: SavedState, tuned: bool) -> None:
        self._config, self._diary = config, diary
        self.experiment: Experiment | None = None
        self._report: ExperimentStatus | None = None
        self.afterwards = self._after_restart(saved.afterwards, tuned)
        task = saved.afterwards if saved.task.mode is Mode.EXPERIMENT else saved.task
        self.task = Task(Mode.FAULT) if diary.faults else self._after_restart(task, tuned)
        self.hold_left = self.task.duration
        if saved.task.mode is Mode.EXPERIMENT:
            diary.note("experiment", "The experiment was cut short by a restart.")

    def _after_restart(self, task: Task, tuned: bool) -> Task:
        # A hold outlasts a restart: the probe may be standing in a buffer.
        if self._config.restart != "resume" and task.mode is not Mode.HOLD:
            task = Task(Mode(self._config.restart))
        if self._config.restart == "off" or not self._permits(task.output):
            return Task()
        impossible = task.mode is Mode.FAULT or (task.mode is Mode.AUTOMATIC and not tuned)
        return Task() if impossible else task

    def _permits(self, output: float | None) -> bool:
        low, high = self._config.output.range
        return output is None or output == self._config.output.safe or low <= output <= high

    def set(self, command: SetMode, applied: float, tuned: bool) -> str:
        mode, output = command.mode, command.output
        self._check(command, tuned)
        if self.task.mode is Mode.FAULT:
            return "Dosing is already stopped, by a fault that is still latched."
        if mode is Mode.MANUAL and output is None:
            output = applied
        self.end_experiment(False, f"The mode was set to {mode}.")
        return self.enter(Task(mode, output, command.duration))

    def _check(self, command: SetMode, tuned: bool) -> None:
        mode = command.mode
        if mode in (Mode.EXPERIMENT, Mode.FAULT):
            raise InputError(f"Mode {mode} cannot be set. Choose off, manual, automatic or hold.")
        if mode is not Mode.OFF:
            self._require_no_fault()
        if mode is Mode.AUTOMATIC and not tuned:
            raise InputError(f"Automatic mode {_NO_TUNING}")
        if command.output is not None and mode not in (Mode.MANUAL, Mode.HOLD):
            raise InputError(f"Mode {mode} takes no output. Leave it out, or choose manual.")
        if command.duration is not None and not (mode is Mode.HOLD and command.duration > 0):
            raise InputError("Only hold takes a duration, in seconds above zero.")
        if not self._permits(command.output):
            low, high = self._config.output.range
            raise InputError(
                f"Output {command.output:g} is outside output.range. Choose {low:g} to {high:g}."
            )

    def _require_no_fault(self) -> None:
        if faults := self._diary.faults:
            causes = " ".join(fault.message for fault in faults.values())
            raise InputError(f"A fault is latched, and must be acknowledged first. {causes}")

    def enter(self, task: Task) -> str:
        if task.mode in _INTERLUDES and self.task.mode not in _INTERLUDES:
            self.afterwards = self.task
        self.task, self.hold_left = task, task.duration
        message = f"The mode is {task.mode}"
        if task.output is not None:
            message += f", at output {task.output:g}"
        if task.duration is not None:
            message += f", for {task.duration:g} s, and then {self.afterwards.mode}"
        self._diary.note("mode", f"{message}.")
        return f"{message}."

    def pass_time(self, seconds: float) -> None:
        if (
            self.task.mode is Mode.EXPERIMENT
            and self._elapsed > self._config.commission.max_duration
        ):
            self.end_experiment(False, "It reached commission.max_duration.")
        if self.hold_left is not None:
            self.hold_left -= seconds
            if self.hold_left <= 0:
                self.enter(self.afterwards)

    def fault(self) -> None:
        if self.task.mode is not Mode.FAULT:
            self.end_experiment(False, next(iter(self._diary.faults.values())).message)
            self.enter(Task(Mode.FAULT))

    def start_experiment(self, plan: Plan, applied: float, tuned: bool) -> str:
        self._require_no_fault()
        if self.task.mode is Mode.EXPERIMENT:
            raise InputError("An experiment is already running. Wait for it, or abort it.")
        if self.task.mode is Mode.HOLD:
            raise InputError("The device is on hold. Wait for that to end, or set another mode.")
        if plan.needs_tuning and not tuned:
            raise InputError(f"An experiment on the setpoint {_NO_TUNING}")
        self.experiment = experiments.start(plan, self._config, applied)
        self._report = ExperimentStatus(plan.name, "", self._diary.sequence, 0.0)
        self.enter(Task(Mode.EXPERIMENT))
        return f"The {plan.name} experiment has started."

    def step_experiment(self, measurement: float, applied: float) -> Dose | Track | None:
        """The experiment's demand; None once it has finished."""
        assert self.experiment is not None
        demand = self.experiment.step(measurement, applied)
        if isinstance(demand, Finished):
            self.end_experiment(demand.succeeded, demand.reason)
            return None
        return demand

    def end_experiment(self, succeeded: bool, reason: str) -> None:
        if self._report is not None and self.task.mode is Mode.EXPERIMENT:
            self._report = msgspec.structs.replace(
                self._report, elapsed=self._elapsed, succeeded=succeeded, reason=reason
            )
            ending = "finished" if succeeded else "stopped"
            self._diary.note("experiment", f"The {self._report.name} experiment {ending}: {reason}")
            self.enter(self.afterwards)

    def experiment_status(self) -> ExperimentStatus | None:
        if self._report is None or self.experiment is None:
            return None
        elapsed = self._elapsed if self._report.succeeded is None else self._report.elapsed
        return msgspec.structs.replace(self._report, phase=self.experiment.phase, elapsed=elapsed)

    @property
    def _elapsed(self) -> float:
        """Of the experiment, with the samples for which a bad reading paused it."""
        assert self._report is not None
        return (self._diary.sequence - self._report.first_sequence) * self._config.sample_time
