"""What a device can be told to do, from any source, and how it answers."""

import msgspec

from phlock_edge.experiments.plans import Plan
from phlock_edge.records import Mode
from phlock_edge.schema import Finite, Positive, Record
from phlock_edge.tuning import Tuning


class _Command(Record, frozen=True, tag_field="type"):
    pass


class SetSetpoint(_Command, frozen=True, tag="setpoint"):
    value: Finite


class SetMode(_Command, frozen=True, tag="mode"):
    mode: Mode
    output: Finite | None = None  # manual keeps the present output by default, hold the safe one
    duration: Positive | None = None  # for hold, in seconds; the default is until told otherwise


class Acknowledge(_Command, frozen=True, tag="ack"):
    pass


class Push(_Command, frozen=True, tag="push"):
    tuning: Tuning
    # The id that the sender believes is running, None for no tuning; UNSET skips the check.
    replaces: str | msgspec.UnsetType | None = msgspec.UNSET
    dry_run: bool = False


class Rollback(_Command, frozen=True, tag="rollback"):
    pass


class StartExperiment(_Command, frozen=True, tag="experiment"):
    plan: Plan


class AbortExperiment(_Command, frozen=True, tag="abort"):
    pass


Command = SetSetpoint | SetMode | Acknowledge | Push | Rollback | StartExperiment | AbortExperiment


class Outcome(msgspec.Struct, frozen=True):
    accepted: bool
    message: str
