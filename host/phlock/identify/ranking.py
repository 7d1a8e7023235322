"""Fits compared by their free run through data that was left out of them."""

from typing import NamedTuple

import numpy as np

from phlock.identify.blocks.curves import InputCurve
from phlock.identify.blocks.linear import Linear
from phlock.identify.chain import Chain
from phlock.identify.data import Data
from phlock.identify.fitting import Fit, fit

_FOLDS, _BLOCKS = 3, 12
_TIE = 0.02  # at most; less where there are samples enough to tell
_LEFT_OUT_SHARE = 0.632
_NEGLIGIBLE = 1e-4  # of the output's range
_WARMUP = 5  # samples of each piece that are never left out, since they set its initial state

# A disturbance runs on into the left-out blocks, which flatters whatever can follow it.
_DRIFT_HANDICAP, _BALANCE_HANDICAP = 1.6, 1.1
_POLE_HANDICAP, _TWO_CURVE_HANDICAP = 1.05, 1.15


class Ranked(NamedTuple):
    fit: Fit
    error: float  # root mean square, of the scaled output


def finalists(found: list[Fit], most: int = 5) -> list[Fit]:
    """The best of each structure, and the best few that no smaller fit outdoes."""
    by_error = sorted(found, key=lambda candidate: candidate.error)
    chosen = {f.chain.structure: f for f in reversed(by_error)}.values()
    front: list[Fit] = []
    for candidate in by_error:
        if not front or candidate.chain.size < front[-1].chain.size:
            front.append(candidate)
    return list(dict.fromkeys([*chosen, *front[:most]]))


def rank(fits: list[Fit], data: Data) -> list[Ranked]:
    """The choice first, which is the simplest of those that tie; then the rest by their error.

    A left-out error alone is noisy and pessimistic, so the choice weighs it against the fit's own
    as Efron's (1983) .632 estimator does. The whiter the errors, the more the fit's own is worth.
    """
    least = min(candidate.error for candidate in fits)
    memory = min(candidate.errors.memory for candidate in fits)
    colour = min(max((memory - 1) / 3, 0.1), 1.0)
    ranked = [Ranked(f, _left_out(f, data, steps=4 if f.error < 1.5 * least else 1)) for f in fits]
    ranked.sort(key=lambda entry: entry.error)

    def score(entry: Ranked) -> float:
        chain, share = entry.fit.chain, _LEFT_OUT_SHARE * colour
        likely = entry.error**share * entry.fit.error ** (1 - share)
        return float(max(likely, _NEGLIGIBLE) * _handicap(chain, colour))

    def ties(entry: Ranked) -> bool:
        saved = best.fit.chain.size - entry.fit.chain.size
        return score(entry) <= score(best) * (1 + min(1.5 * saved * memory / data.samples, _TIE))

    best = min(ranked, key=score)
    choice = min(filter(ties, ranked), key=lambda entry: entry.fit.chain.size)
    named = {choice.fit.chain.name: choice}
    for entry in ranked:
        named.setdefault(entry.fit.chain.name, entry)
    return list(named.values())


def _handicap(chain: Chain, colour: float) -> float:
    """How much better it must predict, for what it could absorb of a slow disturbance."""
    poles = chain.dynamics.order - 1 if isinstance(chain.dynamics, Linear) else 0
    two_curves = chain.curve is not None and InputCurve in map(type, chain.pumps)
    flexible = _POLE_HANDICAP**poles * _TWO_CURVE_HANDICAP**two_curves
    moving = _DRIFT_HANDICAP if chain.drifting else _BALANCE_HANDICAP if chain.balance else 1.0
    return float(moving * flexible ** max(colour, 0.3))


def _left_out(candidate: Fit, data: Data, steps: int) -> float:
    """The root mean square of each sample's residual under a refit that did not use it.

    The blocks of a fold are spread through the log, so that every refit sees the whole range.
    """
    folds = np.arange(data.samples, dtype=float) * _BLOCKS // data.samples % _FOLDS
    for own in data.split(folds):
        own[:_WARMUP] = -1
    residual = candidate.residual.copy()
    for fold in range(_FOLDS):
        out = folds == fold
        refit = fit(candidate.chain, data.weighted(1.0 - out), steps, loss=candidate.errors.loss)
        residual[out] = refit.residual[out]
    return float(np.sqrt(np.average(residual**2, weights=data.weight)))
