"""Evenly sampled data, ready for identification."""

from dataclasses import dataclass

from phlock.types import Array


@dataclass(frozen=True)
class Run:
    """An unbroken stretch. `inputs[k]` is held from the moment of `output[k]` to the next sample."""

    inputs: Array  # (samples, inputs)
    output: Array  # (samples,), finite
    start: float = 0.0  # seconds, on the file's own time axis


@dataclass(frozen=True)
class Log:
    runs: tuple[Run, ...]
    sample_time: float
    input_names: tuple[str, ...] = ("pump",)
    output_name: str = "pH"
    notes: tuple[str, ...] = ()  # what was guessed, dropped or repaired
