"""Whether a log can support a model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phlock.logs.cells import Indices, Mask
from phlock.logs.log import Log
from phlock.logs.notes import quoted
from phlock.types import Array
from phlock_edge.errors import InputError

FEWEST_SAMPLES = 20
_AMPLE_SAMPLES = 200
_AMPLE_MOVES = 6
_BANDS = 10
_SIGMAS_TO_75_PERCENT = 1.1503  # of a normal distribution, on both sides


@dataclass(frozen=True)
class Excitation:
    name: str
    range: tuple[float, float]
    moves: int  # times that it went from one tenth of its range to another
    levels: int  # tenths of its range in which it spent time
    at_limits: float  # the share of samples at its lowest or highest value


@dataclass(frozen=True)
class Fitness:
    verdict: str  # "good", "weak" or "unusable"
    findings: tuple[str, ...]  # the reasons for a verdict other than good
    samples: int
    duration: float  # seconds, without the gaps
    gaps: int
    inputs: tuple[Excitation, ...]
    output_range: tuple[float, float]
    coverage: float  # the share of tenths of that range in which the output spent time
    noise: float  # the output's standard deviation from sample to sample
    saturation: float  # the share of samples in which the output is pinned at an end of its range
    outliers: int


def require_identifiable(log: Log) -> None:
    """Raise `InputError` if no model at all can be had from `log`."""
    if obstacle := next(_obstacles(log), None):
        raise InputError(obstacle)


def judge(log: Log) -> Fitness:
    inputs = np.concatenate([run.inputs for run in log.runs])
    output = np.concatenate([run.output for run in log.runs])
    noise, spikes = _noise_and_spikes(output)
    calm = output[~spikes]
    excitations = tuple(map(_excitation, log.input_names, inputs.T))
    coverage, saturation = _levels(calm) / _BANDS, _pinned(calm)
    obstacles = tuple(_obstacles(log))
    findings = obstacles or (
        *(finding for excitation in excitations for finding in _input_findings(excitation)),
        *_length_findings(log, len(output)),
        *_output_findings(calm, noise, saturation, int(spikes.sum())),
    )
    return Fitness(
        verdict="unusable" if obstacles else "weak" if findings else "good",
        findings=findings,
        samples=len(output),
        duration=len(output) * log.sample_time,
        gaps=len(log.runs) - 1,
        inputs=excitations,
        output_range=(float(calm.min()), float(calm.max())),
        coverage=coverage,
        noise=noise,
        saturation=saturation,
        outliers=int(spikes.sum()),
    )


def _obstacles(log: Log) -> Iterator[str]:
    longest = max((len(run.output) for run in log.runs), default=0)
    if longest < FEWEST_SAMPLES:
        yield (
            f"The log has too few rows: {longest} samples in its longest run, and a model needs at "
            f"least {FEWEST_SAMPLES}. Record for longer."
        )
        return
    inputs = np.concatenate([run.inputs for run in log.runs])
    for name, values in zip(log.input_names, inputs.T, strict=True):
        if np.ptp(values) == 0:
            yield (
                f"The input {quoted(name)} is constant at {values[0]:g}, so the log cannot show "
                "its effect. Record while it steps up and down, or name another with --input."
            )
    output = np.concatenate([run.output for run in log.runs])
    if np.ptp(output) == 0:
        yield (
            f"The output {quoted(log.output_name)} is constant at {output[0]:g}. "
            "Check the sensor, or name another column with --output."
        )


def _input_findings(excitation: Excitation) -> Iterator[str]:
    name = quoted(excitation.name)
    if excitation.moves < _AMPLE_MOVES:
        yield (
            f"The input {name} makes too few moves: {excitation.moves}. "
            f"Step it up and down at least {_AMPLE_MOVES} times."
        )
    if excitation.levels < 3 or excitation.at_limits > 0.8:
        yield (
            f"The input {name} is at its lowest or highest {excitation.at_limits:.0%} of the time, "
            "which says little about the curve between. Hold it at levels between as well."
        )


def _length_findings(log: Log, samples: int) -> Iterator[str]:
    if samples < _AMPLE_SAMPLES:
        yield f"{samples} samples are few to check a model on. Record {_AMPLE_SAMPLES} or more."
    elif samples < _AMPLE_SAMPLES / 4 * len(log.runs):
        yield f"Gaps cut the log into {len(log.runs)} short runs. Check the logger."


def _output_findings(calm: Array, noise: float, saturation: float, spikes: int) -> Iterator[str]:
    if calm.std() < 3 * noise:
        yield "The output moves little more than its noise. Make larger steps, or hold them longer."
    if saturation > 0.05:
        yield (
            f"The output is pinned at an end of its range {saturation:.0%} of the time. "
            "Check whether the sensor saturates."
        )
    if spikes > len(calm) / 100:
        yield f"The output has {spikes} outliers. Check the probe's cable and earthing."


def _bands(values: Array) -> Indices:
    """For each value, the tenth of the range in which it lies."""
    span = np.ptp(values) or 1.0
    bands: Array = np.minimum((values - values.min()) / span * _BANDS, _BANDS - 1)
    return bands.astype(np.intp)


def _levels(values: Array) -> int:
    counts = np.bincount(_bands(values))
    return int(np.count_nonzero(counts >= len(values) / 200))


def _excitation(name: str, values: Array) -> Excitation:
    low, high = float(values.min()), float(values.max())
    return Excitation(
        name=name,
        range=(low, high),
        moves=int(np.count_nonzero(np.diff(_bands(values)))),
        levels=_levels(values),
        at_limits=float(np.mean((values == low) | (values == high))),
    )


def _pinned(output: Array) -> float:
    """A reading that stands still at an extreme is clipped, unless it does so elsewhere too."""
    still, extreme = np.diff(output) == 0, np.isin(output[1:], (output.min(), output.max()))
    stirred = 2 * np.count_nonzero(still & ~extreme) < np.count_nonzero(~extreme)
    return float(np.mean(still & extreme)) if stirred else 0.0


def _noise_and_spikes(output: Array) -> tuple[float, Mask]:
    """A spike stands far from the median of five samples (Hampel's test, with a global scale)."""
    if len(output) < 5:
        return 0.0, np.zeros(len(output), np.bool_)
    # The second difference of white noise has six times its variance.
    roughness = np.quantile(np.abs(np.diff(output, 2)), 0.75)
    noise = float(roughness / _SIGMAS_TO_75_PERCENT / np.sqrt(6))
    medians = np.median(sliding_window_view(np.pad(output, 2, mode="reflect"), 5), axis=1)
    return noise, np.abs(output - medians) > max(10 * noise, 0.1 * np.ptp(medians))
