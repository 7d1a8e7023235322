"""Fits compared by their free run through data that was left out of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phlock.identify.blocks.curves import InputCurve
from phlock.identify.blocks.linear import Linear
from phlock.identify.chain import Chain
from phlock.identify.data import Data
from phlock.identify.fitting import Fit, fit
from phlock.types import Array

_FOLDS, _BLOCKS = 3, 12
_WIDEST_TIE = 0.7  # of the mean square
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
    """The choice first, then the rest by their error.

    Those within a standard error of the best tie. Among them, a larger model is chosen only if its
    closer fit pays for its parameters.
    """
    least = min(candidate.error for candidate in fits)
    squares = {f: _left_out(f, data, steps=4 if f.error < 2 * least else 1) ** 2 for f in fits}
    weight = data.weight / data.weight.mean()
    errors = {f: float(np.sqrt(np.mean(weight * own))) for f, own in squares.items()}
    memory = min(candidate.errors.memory for candidate in fits)
    handicaps = {f: _handicap(f.chain, memory) for f in fits}
    scores = {f: _block_means(weight * own) * handicaps[f] ** 2 for f, own in squares.items()}
    best = min(scores.values(), key=np.mean)

    def ties(candidate: Fit) -> bool:
        excess = scores[candidate] - best
        doubt = min(excess.std(ddof=1) / np.sqrt(len(excess)), _WIDEST_TIE * best.mean())
        return bool(excess.mean() <= doubt + 0.004 * best.mean())

    choice, *rivals = sorted(filter(ties, fits), key=lambda f: (f.chain.size, f.error))
    for rival in rivals:
        fair = replace(rival.errors, scale=rival.error * handicaps[rival] / handicaps[choice])
        choice = rival if replace(rival, errors=fair).beats(choice) else choice
    others = {f.chain.name: f for f in sorted(fits, key=errors.__getitem__, reverse=True)}
    del others[choice.chain.name]
    return [
        Ranked(f, errors[f]) for f in (choice, *sorted(others.values(), key=errors.__getitem__))
    ]


def _handicap(chain: Chain, memory: float) -> float:
    """How much better it must predict, for what it could absorb of a slow disturbance."""
    poles = chain.dynamics.order - 1 if isinstance(chain.dynamics, Linear) else 0
    two_curves = chain.curve is not None and InputCurve in map(type, chain.pumps)
    flexible = _POLE_HANDICAP**poles * _TWO_CURVE_HANDICAP**two_curves
    moving = _DRIFT_HANDICAP if chain.drifting else _BALANCE_HANDICAP if chain.balance else 1.0
    return float(moving * flexible ** min((memory - 1) / 4, 1.0))


def _block_means(squares: Array) -> Array:
    return np.array([block.mean() for block in np.array_split(squares, _BLOCKS)]) + _NEGLIGIBLE**2


def _left_out(candidate: Fit, data: Data, steps: int) -> Array:
    """Each sample's residual under a refit that did not use it.

    The blocks of a fold are spread through the log, so that every refit sees the whole range.
    """
    folds = np.arange(data.samples) * _BLOCKS // data.samples % _FOLDS
    for own in data.split(folds):
        own[:_WARMUP] = -1
    residual = candidate.residual.copy()
    for fold in range(_FOLDS):
        out = folds == fold
        refit = fit(candidate.chain, data.weighted(1.0 - out), steps, loss=candidate.errors.loss)
        residual[out] = refit.residual[out]
    return residual
