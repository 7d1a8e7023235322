"""Grades, and advice on a better test (Zhu's ASYM; the limits are this project's choice)."""

import numpy as np

from phlock.assess.bound import Uncertainty
from phlock.model import Transfer
from phlock.model.evidence import Grade
from phlock.model.filters import lag_response

GRADES: tuple[Grade, ...] = ("A", "B", "C", "D")
BOUND_LIMITS = (0.3, 0.6, 0.9)  # error bound over the model's magnitude, for A, B and C
MISFIT_LIMITS = (0.25, 0.5, 0.8)  # free-run error over the output's deviation

_FASTEST = 0.5  # radians a sample
_HOPELESS = 10.0  # a test that must be this many times better gives no figure worth quoting


def control_band(path: Transfer, sensor_pole: float) -> tuple[float, float]:
    """The decade below the crossover of a well-damped loop, in radians a sample.

    That is where the phase lag reaches 120 degrees, or sooner where the gain has fallen to a
    tenth, since noise and the pump's range forbid a loop ten times faster than its tank.
    """
    angles = np.geomspace(1e-6, _FASTEST, 600)
    shift = np.exp(-1j * angles)
    response = path.at(shift) * lag_response(sensor_pole, shift)
    beyond = np.unwrap(np.angle(response * np.sign(path.gain))) <= np.radians(-120)
    if not path.integrating:
        beyond |= np.abs(response) < abs(path.gain) / 10
    top = float(angles[beyond].min(initial=_FASTEST))
    return top / 10, top


def judge(in_band: Uncertainty, misfit: float) -> tuple[Grade, tuple[str, ...]]:
    """The worse of the grades for the bound and for the free run, and what to do about each."""
    by_bound = _rank(float(in_band.bound.max()), BOUND_LIMITS)
    by_misfit = _rank(misfit, MISFIT_LIMITS)
    marginal, advice = GRADES.index("C"), []
    if by_misfit >= marginal:
        advice.append(
            f"The free run's error is {misfit:.0%} of the output's variation. Check that the log "
            "has the right columns, hold the influent steady or log it as a further input, and "
            "move the pump enough to stand out from the noise."
        )
    if by_bound >= marginal:
        advice += _redesign(in_band)
    return GRADES[max(by_bound, by_misfit)], tuple(advice)


def _rank(value: float, limits: tuple[float, ...]) -> int:
    return sum(not value <= limit for limit in limits)


def _redesign(in_band: Uncertainty) -> list[str]:
    """The three rules, with the factors that would bring the bound within grade B."""
    biased = in_band.distance > 3 * in_band.sigma  # which no better test would cure
    scatter = np.where(biased, 3 * in_band.sigma, in_band.bound)
    too_wide = scatter > BOUND_LIMITS[1]
    if not too_wide.any():
        return [
            "The log is informative, but shows dynamics that this model lacks. "
            "Identify again from this log, or try another structure or method."
        ]
    factor = float(scatter.max()) / BOUND_LIMITS[1] * 1.2  # aim inside the grade, not at its edge
    if factor > _HOPELESS:
        return [
            "The log says next to nothing about the tank's response. Run a longer test that moves "
            "the pump by larger steps, as `phlock commission` does."
        ]
    advice = [
        f"Make the pump's moves {factor:.1f} times as large, if the tank's limits allow it.",
        f"If they do not, make the test {factor**2:.1f} times as long.",
    ]
    slow, fast = np.array_split(too_wide, 2)
    if not fast.any():
        advice.append("Only slow changes are poorly known: hold each level twice as long.")
    elif not slow.any():
        advice.append("Only fast changes are poorly known: hold each level half as long.")
    return advice
