"""Evenly sampled data, ready for identification."""

from dataclasses import dataclass

import numpy as np

from phlock.types import Array


@dataclass(frozen=True)
class Run:
    """An unbroken stretch. `inputs[k]` is held from the moment of `output[k]` to the next one."""

    inputs: Array  # (samples, inputs)
    output: Array  # (samples,), finite
    start: float = 0.0  # seconds, on the file's own time axis
    # The usable rows that the samples were made from, in order of time.
    row_times: Array | None = None
    row_output: Array | None = None

    def times(self, sample_time: float) -> Array:
        return self.start + sample_time * np.arange(len(self.output), dtype=np.float64)


@dataclass(frozen=True)
class Log:
    runs: tuple[Run, ...]
    sample_time: float
    input_names: tuple[str, ...] = ("pump",)
    output_name: str = "pH"
    notes: tuple[str, ...] = ()  # what was guessed, dropped or repaired
