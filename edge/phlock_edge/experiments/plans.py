"""Experiments as data, so that they can be sent to a device."""

from phlock_edge.schema import Finite, Positive, Record


class _Plan(Record, frozen=True, tag_field="name"):
    pass


class StepPlan(_Plan, frozen=True, tag="step"):
    output: Finite
    duration: Positive


Plan = StepPlan
