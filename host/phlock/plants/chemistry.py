"""pH from charge balance and reaction invariants, for ideal solutions at 25 degrees C."""

import math
from collections.abc import Sequence
from typing import NamedTuple

WATER_PRODUCT = 1e-14
_LN10 = math.log(10)


class Species(NamedTuple):
    """A weak acid or base: the charge of its fully protonated form, and its pKa values."""

    charge: int
    pka: tuple[float, ...]

    def protons_lost(self, ph: float) -> tuple[float, float]:
        """Mean and variance of the number of protons lost. The variance is the buffering."""
        weight, total, first, second = 1.0, 1.0, 0.0, 0.0
        for lost, pka in enumerate(self.pka, start=1):
            weight *= 10 ** (ph - pka)
            total += weight
            first += lost * weight
            second += lost * lost * weight
        return first / total, second / total - (first / total) ** 2


CARBONATE = Species(0, (6.35, 10.33))
PHOSPHATE = Species(0, (2.15, 7.2, 12.35))
ACETATE = Species(0, (4.76,))
AMMONIA = Species(1, (9.25,))


def strong_ions_at(
    ph: float, totals: Sequence[float], species: Sequence[Species]
) -> tuple[float, float]:
    """The strong cations minus strong anions (mol/l) that give `ph`, and their slope with pH."""
    hydrogen = 10**-ph
    hydroxide = WATER_PRODUCT / hydrogen
    ions, buffering = hydroxide - hydrogen, hydroxide + hydrogen
    for total, weak in zip(totals, species, strict=True):
        mean, variance = weak.protons_lost(ph)
        ions += total * (mean - weak.charge)
        buffering += total * variance
    return ions, _LN10 * buffering


def ph_of(composition: Sequence[float], species: Sequence[Species], guess: float = 7.0) -> float:
    """The pH of [strong cations minus strong anions, each weak species' total], in mol/l."""
    strong, *totals = composition
    ph, low, high = guess, -2.0, 16.0
    for _ in range(100):  # Newton's method, kept inside a bracket
        ions, slope = strong_ions_at(ph, totals, species)
        step = (ions - strong) / slope
        if abs(step) < 1e-7:
            return ph - step
        low, high = (ph, high) if step < 0 else (low, ph)
        ph = ph - step if abs(step) < 0.5 and low < ph - step < high else (low + high) / 2
    return ph
