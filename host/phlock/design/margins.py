"""Stability margins of a loop, and its robustness to the model's error."""

import math
from typing import NamedTuple

import numpy as np

from phlock.model import ErrorBound
from phlock.types import Array, Response


class Margins(NamedTuple):
    """Each is infinite where the loop has no such crossing."""

    gain: float
    phase: float  # degrees
    delay: float  # seconds
    peak_sensitivity: float  # infinite for an unstable loop


def peak_sensitivity(loops: Response) -> float:
    """The largest 1 / |1 + L| over rows of responses from near zero to the Nyquist frequency.

    The open loop has one or two integrators and no unstable pole. By Nyquist's criterion the
    closed loop is then stable if the phase of 1 + L, which starts between -180 and 0, ends at 0.
    """
    distance = 1 + np.atleast_2d(loops)
    start = np.angle(distance[:, 0] * np.exp(0.75j * np.pi)) - 0.75 * np.pi
    end = start + np.angle(distance[:, 1:] / distance[:, :-1]).sum(axis=1)
    if not np.all(np.abs(end) < np.pi / 2):
        return math.inf
    return float(1 / np.abs(distance).min())


def margins(loops: Response, frequencies: Array) -> Margins:
    """The worst of each margin over the rows of `loops`."""
    gains, phases, delays = [math.inf], [math.inf], [math.inf]
    for loop in np.atleast_2d(loops):
        size = np.log(np.abs(loop))
        # The phase above -180 degrees, unwrapped from a start near -90 or -180.
        reserve = np.unwrap(np.angle(loop * np.exp(0.75j * np.pi))) + 0.25 * np.pi
        gains += [math.exp(-s) for s in _where_zero(np.sin(reserve / 2), size) if s < 0]
        if loop[-1].real < 0:
            gains.append(1 / abs(loop[-1]))
        crossings = zip(_where_zero(size, reserve), _where_zero(size, frequencies), strict=True)
        for angle, frequency in crossings:
            phases.append(math.degrees(angle))
            delays.append(angle / frequency)
    return Margins(float(min(gains)), min(phases), float(min(delays)), peak_sensitivity(loops))


def _where_zero(signal: Array, values: Array) -> Array:
    """`values`, interpolated at each change of the signal's sign."""
    (before,) = np.nonzero(signal[:-1] * signal[1:] < 0)
    share = signal[before] / (signal[before] - signal[before + 1])
    return np.asarray(values[before] + share * (values[before + 1] - values[before]))


def robust_verdict(
    loops: Response, frequencies: Array, bound: ErrorBound | None
) -> tuple[bool | None, str]:
    """The small-gain test |L / (1 + L)| * relative error < 1, and what it means."""
    if math.isinf(peak_sensitivity(loops)):
        return False, "The loop is unstable on the model itself. Choose a gentler tuning."
    if bound is None:
        return None, "The model has no error bound, so robust stability is not known."
    error = np.interp(frequencies, bound.frequencies, bound.relative)
    risk = np.abs(np.atleast_2d(loops / (1 + loops))).max(axis=0) * error
    worst = float(risk.max())
    if worst < 1:
        return True, (
            f"Stable for every tank within the model's error bound, and up to {1 / worst:.1f} "
            "times that error."
            if worst > 0.01
            else "Stable for every tank within the model's error bound."
        )
    failing, centre = frequencies[risk >= 1], float(frequencies[risk.argmax()])
    gentler = "" if risk[0] >= 1 else " A gentler tuning also helps."
    return False, (
        f"Not proved stable: the model's error bound is up to {worst:.1f} times too wide between "
        f"{failing[0]:.2g} and {failing[-1]:.2g} rad/s. Run a GBN test that switches about every "
        f"{math.pi / centre:.3g} s, {worst:.1f} times as strong or {worst**2:.1f} times as long "
        f"as the last.{gentler}"
    )
