"""One tick: commands, then the reading, then a demand, then the interlocks' last word."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

import msgspec

from phlock_edge import commands as told
from phlock_edge.commands import Command, Outcome
from phlock_edge.config import Config
from phlock_edge.errors import InputError
from phlock_edge.experiments import Dose, Experiment
from phlock_edge.interlocks import Chain, Objection, Severity, Situation, Verdict
from phlock_edge.loop.diary import Diary
from phlock_edge.loop.feedback import Feedback
from phlock_edge.loop.modes import Modes
from phlock_edge.loop.saved import SavedState, Task
from phlock_edge.loop.tunings import Tunings
from phlock_edge.loop.vetting import Vetted, vet
from phlock_edge.records import Alarm, Event, Mode, Reading, Sample, Status, TuningPeriod
from phlock_edge.tuning import Tuning

LATE = 1.5  # sample times between ticks, beyond which the log has a gap
_IDLE_REASONS = {
    Mode.OFF: "The mode is off. Set it to automatic or manual to dose.",
    Mode.HOLD: "The device is on hold.",
}


class Tick(NamedTuple):
    output: float
    sample: Sample
    events: Sequence[Event]
    outcomes: Sequence[Outcome]  # one for each command


class Loop:
    """Does no I/O and reads no clock. One object belongs to one thread at a time.

    A new loop is off, with no tuning. One made from `saved` goes on as `config.restart` says;
    `stored` holds, by id, the tunings that it names.
    """

    def __init__(
        self,
        config: Config,
        saved: SavedState | None = None,
        stored: Mapping[str, Tuning] | None = None,
        wall: float = 0.0,
    ) -> None:
        saved = saved or SavedState()
        self.config = config
        self._diary = Diary(saved.sequence, saved.faults)
        self._diary.time = wall
        self._tunings = Tunings(config, self._diary, saved, stored or {})
        self._modes = Modes(config, self._diary, saved, self._tunings.running is not None)
        self._chain = Chain(config, saved.doses)
        self._setpoint = config.measurement.setpoint
        low, high = config.measurement.range
        unedited = saved.configured_setpoint == self._setpoint
        if unedited and saved.setpoint is not None and low <= saved.setpoint <= high:
            self._setpoint = saved.setpoint
        self._now: float | None = None
        self._continues = saved.sequence == 0  # whether the next sample follows on from the last
        self._feedback = Feedback(config, saved.working_output)
        self._blocking: Objection | None = None
        self._reading = Reading()
        self._sample = Sample(
            saved.sequence - 1, wall, None, self._setpoint, config.output.safe, self.mode, False
        )

    @property
    def mode(self) -> Mode:
        return self._modes.task.mode

    @property
    def idle(self) -> bool:
        """Whether the mode asks for the safe output."""
        task = self._modes.task
        return task.output is None and task.mode in (Mode.OFF, Mode.HOLD, Mode.FAULT)

    @property
    def tuning(self) -> Tuning | None:
        running = self._tunings.running
        return running.controller.tuning if running else None

    @property
    def history(self) -> Sequence[TuningPeriod]:
        return tuple(self._tunings.history)

    @property
    def experiment(self) -> Experiment | None:
        """The running experiment, or else the last."""
        return self._modes.experiment

    def tick(
        self,
        now: float,
        reading: Reading,
        commands: Sequence[Command] = (),
        wall: float | None = None,
    ) -> Tick:
        """Advance to `now`, in monotonic seconds. `wall` only labels samples and events."""
        diary, applied = self._diary, self._sample.output
        diary.time = now if wall is None else wall
        elapsed = 0.0 if self._now is None else now - self._now
        self._now, self._reading = now, reading
        self._modes.pass_time(elapsed)
        outcomes = [self.apply(command) for command in commands]

        direction, reach = self._tunings.direction, self.config.output.range
        situation = Situation(now, elapsed, reading, applied, direction, applied, reach)
        situation.measurement = self._chain.screen(situation)
        demand = situation.demand = self._demand(situation)
        mode = self.mode
        output = self._enforce(self._chain.decide(situation), situation)
        self._feedback.follow(demand, output, overruled=self._blocking is not None)

        valid = (
            self._continues
            and elapsed < LATE * self.config.sample_time
            and situation.measurement is not None
            and reading.pump_fault is None
            and not reading.inhibit
            and mode not in (Mode.HOLD, Mode.FAULT)
        )
        self._continues = True
        self._sample = Sample(
            diary.sequence,
            diary.time,
            situation.measurement,
            self._setpoint if situation.setpoint is None else situation.setpoint,
            output,
            mode,
            valid,
            _finite(reading.raw),
            _finite(reading.flow),
            _finite(reading.delivered),
        )
        diary.sequence += 1
        return Tick(output, self._sample, diary.take_events(), outcomes)

    def _demand(self, situation: Situation) -> float:
        setpoint = self._setpoint if self.mode is Mode.AUTOMATIC else None
        if self.mode is Mode.EXPERIMENT:
            if situation.measurement is None:
                return situation.applied
            demand = self._modes.step_experiment(situation.measurement, situation.applied)
            if demand is None:
                return self._demand(situation)
            if isinstance(demand, Dose):
                self._feedback.stop()
                low, high = self.config.output.range
                finite = math.isfinite(demand.output)
                return min(max(demand.output, low), high) if finite else self.config.output.safe
            low, high = self.config.measurement.range
            setpoint = min(max(demand.setpoint, low), high)
        if setpoint is not None and self._tunings.running is not None:
            controller = self._tunings.running.controller
            situation.setpoint, situation.reach = setpoint, controller.tuning.output_range
            return self._feedback.step(controller, situation, setpoint)
        if self.mode is Mode.HOLD:
            self._feedback.pause()
        else:
            self._feedback.stop()
        output = self._modes.task.output
        return self.config.output.safe if output is None else output

    def _enforce(self, verdict: Verdict, situation: Situation) -> float:
        """Act on what the interlocks and the probation found, and return the output."""
        output, objections, blocking = verdict
        self._blocking = blocking
        alarms = {}
        for objection in objections:
            if objection.severity is Severity.LATCH:
                self._diary.latch(objection.code, objection.message)
                if self.mode is Mode.AUTOMATIC:
                    self._tunings.blame()
            elif objection.severity is Severity.ALARM:
                alarms[objection.code] = Alarm(objection.code, objection.message)
        self._diary.stand(alarms)
        self._watch_tuning(verdict, situation.measurement)
        if self._diary.faults:
            self._modes.fault()
            return self.config.output.safe
        if blocking is not None and blocking.severity is Severity.ALARM:
            self._modes.end_experiment(False, blocking.message)
            if situation.measurement is None:
                self._feedback.pause()  # what it remembers of the tank is out of date
        return output

    def _watch_tuning(self, verdict: Verdict, measurement: float | None) -> None:
        probation, blocking = self._tunings.probation, verdict.blocking
        if probation is None or (blocking is not None and blocking.severity is Severity.BRIEF):
            return
        # An oscillation may well run into the trip limits, and must still be seen.
        overruled = blocking is not None and not blocking.code.startswith("trip")
        if self.mode is not Mode.AUTOMATIC or overruled:
            probation.interrupt()
        elif measurement is not None:
            self._tunings.watch(measurement, self._setpoint, verdict.output)

    def apply(self, command: Command, vetted: Vetted | None = None) -> Outcome:
        """Obey or refuse, between ticks. The output follows at the next one.

        Vetting the tuning of a push takes milliseconds, so a caller may have done it beforehand.
        """
        try:
            return Outcome(True, self._obey(command, vetted))
        except InputError as refusal:
            return Outcome(False, str(refusal))

    def _obey(self, command: Command, vetted: Vetted | None) -> str:
        applied = self.config.output.safe if self.idle else self._sample.output
        tuned = self._tunings.running is not None
        match command:
            case told.SetSetpoint():
                return self._set_setpoint(command.value)
            case told.SetMode():
                return self._modes.set(command, applied, tuned)
            case told.Acknowledge():
                return self._acknowledge()
            case told.Push():
                return self._push(command, vetted or vet(command.tuning, self.config))
            case told.Rollback():
                if self._tunings.fallback is None:
                    raise InputError("There is no earlier good tuning. Push one instead.")
                return self._tunings.roll_back("rolled back by command")
            case told.StartExperiment():
                return self._modes.start_experiment(command.plan, applied, tuned)
            case told.AbortExperiment():
                if self.mode is not Mode.EXPERIMENT:
                    raise InputError("No experiment is running.")
                self._modes.end_experiment(False, "It was aborted.")
                return f"The experiment was aborted. The mode is {self.mode}."
            case _:
                assert_never(command)

    def _set_setpoint(self, value: float) -> str:
        low, high = self.config.measurement.range
        if not low <= value <= high:
            raise InputError(
                f"Setpoint {value:g} is outside measurement.range. Choose {low:g} to {high:g}."
            )
        self._setpoint = value
        self._diary.note("setpoint", message := f"The setpoint is {value:g}.")
        return message

    def _acknowledge(self) -> str:
        if not self._diary.faults:
            return "No fault is latched."
        self._diary.note("ack", message := f"Acknowledged: {', '.join(self._diary.faults)}.")
        self._diary.faults.clear()
        self._modes.enter(Task(Mode.OFF))
        return f"{message} The mode is off: set another to dose again."

    def _push(self, push: told.Push, vetted: Vetted) -> str:
        if self.mode is Mode.EXPERIMENT:
            raise InputError("An experiment is running. Wait for it, or abort it, then push again.")
        message = self._tunings.push(push, vetted)
        if self.mode is Mode.AUTOMATIC or push.dry_run:
            return message
        return f"{message} The mode is {self.mode}: set it to automatic to use the tuning."

    def status(self) -> Status:
        sample, tunings, engaged = self._sample, self._tunings, self._feedback.engaged
        faults = " ".join(fault.message for fault in self._diary.faults.values())
        blocked = self._blocking.message if self._blocking else None
        return Status(
            name=self.config.name,
            sequence=sample.sequence,
            time=sample.time,
            mode=self.mode,
            measurement=sample.measurement,
            setpoint=sample.setpoint if self.mode is Mode.EXPERIMENT else self._setpoint,
            output=self.config.output.safe if self.idle else sample.output,
            tuning=tunings.id,
            probation=tunings.probation.seconds_left if tunings.probation else None,
            alarms=self._diary.alarms,
            advisories=engaged.advisories if engaged else (),
            inhibit=faults or (self.idle and _IDLE_REASONS[self.mode]) or blocked,
            experiment=self._modes.experiment_status(),
            hold=self._modes.hold_left,
            raw=sample.raw,
            temperature=_finite(self._reading.temperature),
            flow=sample.flow,
        )

    def latch(self, code: str, message: str) -> None:
        """Stop dosing until acknowledged, for a cause that the loop cannot see."""
        self._diary.latch(code, message)
        self._modes.fault()

    def take_events(self) -> Sequence[Event]:
        """The events since the last tick, which would otherwise come with the next."""
        return self._diary.take_events()

    @property
    def needs_saving(self) -> bool:
        return self._diary.changed or self._chain.needs_saving

    def save(self) -> SavedState:
        self._diary.changed = False
        tunings, modes = self._tunings, self._modes
        return SavedState(
            sequence=self._diary.sequence,
            task=msgspec.structs.replace(modes.task, duration=modes.hold_left),
            afterwards=modes.afterwards,
            setpoint=self._setpoint,
            configured_setpoint=self.config.measurement.setpoint,
            working_output=self._feedback.working_output,
            tuning=tunings.id,
            fallback=tunings.fallback.id if tunings.fallback else None,
            on_probation=tunings.probation is not None,
            history=tuple(tunings.history),
            faults=tuple(self._diary.faults.values()),
            doses=self._chain.save(),
        )


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
