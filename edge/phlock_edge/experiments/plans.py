"""Experiments as data, so that they can be sent to a device. Times are in seconds."""

from typing import Annotated, Literal

import msgspec

from phlock_edge.schema import Finite, NonNegative, Positive, Record

Target = Literal["output", "setpoint"]
Seed = Annotated[int, msgspec.Meta(ge=0, lt=2**32)]


class _Plan(Record, frozen=True, tag_field="name"):
    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def needs_tuning(self) -> bool:
        """Whether it moves the setpoint, and so leaves the pump to the controller."""
        return False


class _SignalPlan(_Plan, frozen=True, kw_only=True):
    target: Target = "output"

    @property
    def needs_tuning(self) -> bool:
        return self.target == "setpoint"


class StepPlan(_SignalPlan, frozen=True, tag="step"):
    """Hold one level."""

    level: Finite
    duration: Positive


class _NoisePlan(_SignalPlan, frozen=True):
    low: Finite
    high: Finite
    hold: Positive  # the mean time between changes
    duration: Positive
    seed: Seed = 0


class GbnPlan(_NoisePlan, frozen=True, tag="gbn"):
    """Generalised binary noise: two levels, swapped at random."""


class RandomPlan(_NoisePlan, frozen=True, tag="random"):
    """Levels drawn evenly between `low` and `high`, changed at random."""


class StaircasePlan(_SignalPlan, frozen=True, tag="staircase"):
    """Evenly spaced levels from `low` up to `high`, and down again."""

    low: Finite
    high: Finite
    levels: Annotated[int, msgspec.Meta(ge=2, le=1000)]
    hold: Positive

    @property
    def duration(self) -> float:
        return (2 * self.levels - 1) * self.hold


class RelayPlan(_Plan, frozen=True, tag="relay"):
    """Swap between two outputs each time that the reading crosses the configured setpoint."""

    low: Finite
    high: Finite
    duration: Positive  # at most
    hysteresis: NonNegative = 0.05
    cycles: Annotated[int, msgspec.Meta(ge=2, le=100)] = 3  # like cycles in a row that end it


class DesignedRelayPlan(_Plan, frozen=True, tag="designed-relay"):
    """A symmetric relay that shows the model's structure, then levels up to twice as far apart.

    `low` and `high` are the first relay's, and the output midway must hold the setpoint. Without
    them, they are found.
    """

    duration: Positive  # at most
    low: Finite | None = None
    high: Finite | None = None
    cycles: Annotated[int, msgspec.Meta(ge=2, le=100)] = 3  # like cycles at each pair of levels


class ExplorePlan(_Plan, frozen=True, tag="explore"):
    """Cover `measurement.range` of a flow-through tank that nothing is known about."""


class TitratePlan(_Plan, frozen=True, tag="titrate"):
    """Dose a batch tank that nothing is known about, to just short of its setpoint."""


SignalPlan = StepPlan | GbnPlan | RandomPlan | StaircasePlan
Plan = SignalPlan | RelayPlan | DesignedRelayPlan | ExplorePlan | TitratePlan
