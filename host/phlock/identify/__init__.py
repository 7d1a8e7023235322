"""From logs to a model."""

from phlock.identify.identification import METHODS, identify, identify_arrays
from phlock.identify.output_error import STRUCTURES, refine

__all__ = ["METHODS", "STRUCTURES", "identify", "identify_arrays", "refine"]
