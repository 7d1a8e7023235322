"""Fits compared by their free run through data that was left out of them."""

from typing import NamedTuple

import numpy as np

from phlock.identify.data import Data
from phlock.identify.fitting import Fit, fit
from phlock.types import Array

_FOLDS, _BLOCKS = 3, 12
_WARMUP = 5  # samples of each piece that are never left out, since they set its initial state
_TIE = 1.02
_WILD = 10.0  # error scales

# A drift is fitted on both sides of a left-out block, which flatters it: it must win clearly.
_DRIFT_HANDICAP, _BALANCE_HANDICAP = 1.6, 1.1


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
    """The choice first, which is the simplest of those that tie for best; then the rest by error."""
    least = min(candidate.error for candidate in fits)
    residuals = [_left_out(f, data, steps=4 if f.error < 2 * least else 1) for f in fits]
    wild = np.all([np.abs(f.residual) > _WILD * f.error for f in fits], axis=0)
    scored = (data.weight > 0) & ~wild
    errors = [float(np.sqrt(np.mean(residual[scored] ** 2))) for residual in residuals]
    ranking = sorted(map(Ranked, fits, errors), key=lambda entry: entry.error)
    best = min(map(_handicapped, ranking))
    tied = [entry for entry in ranking if _handicapped(entry) <= _TIE * best]
    choice = min(tied, key=lambda entry: entry.fit.chain.size)
    names = {entry.fit.chain.name: entry for entry in reversed(ranking)}
    del names[choice.fit.chain.name]
    return [choice, *sorted(names.values(), key=lambda entry: entry.error)]


def _handicapped(entry: Ranked) -> float:
    chain = entry.fit.chain
    handicap = _DRIFT_HANDICAP if chain.drifting else _BALANCE_HANDICAP if chain.balance else 1.0
    return max(entry.error, 1e-4) * handicap


def _left_out(candidate: Fit, data: Data, steps: int) -> Array:
    """Each sample's residual under a refit that did not use it.

    The blocks of a fold are spread through the log, so that every refit sees the whole range.
    """
    folds = np.arange(data.samples) * _BLOCKS // data.samples % _FOLDS
    for own in data.split(folds):
        own[:_WARMUP] = -1
    residual = candidate.residual.copy()
    whiten = candidate.errors.whitener is not None
    for fold in range(_FOLDS):
        out = folds == fold
        refit = fit(candidate.chain, data.weighted(1.0 - out), steps, whiten=whiten)
        residual[out] = refit.residual[out]
    return residual
