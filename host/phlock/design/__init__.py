"""From a model to a tuning, and trials of tunings on a simulated tank."""

from phlock.design.choose import ControllerKind, design_linear_pid, design_tuning
from phlock.design.trial import Trial, compare, compare_on_model

__all__ = [
    "ControllerKind",
    "Trial",
    "compare",
    "compare_on_model",
    "design_linear_pid",
    "design_tuning",
]
