"""From logs to a model.

The default method is `output_error`. It scales the log (`data`), grows candidates (`search`) from
global scans (`guesses`), each a `chain` of `blocks` under `fitting`, compares them on data left
out (`ranking`), and turns the choice into a `Model` (`conversion`). The others are in `methods`.
"""

from phlock.identify.identification import METHODS, identify, identify_arrays
from phlock.identify.output_error import STRUCTURES, refine

__all__ = ["METHODS", "STRUCTURES", "identify", "identify_arrays", "refine"]
