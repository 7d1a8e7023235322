"""Parameter intervals of a Laguerre model (Figueroa, Biagiola and Agamennoni, 2006).

The nominal model says sum(gain l(u)) = sum(level B(y)), with l the Laguerre filters and B the hat
functions of the inverse curve. A sample is explained if parameters within their intervals make
that equation exact.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phlock.logs import Log, Run
from phlock.model import Model
from phlock.model.evidence import Intervals, Margins
from phlock.model.filters import delayed, lfilter
from phlock.types import Array

_TOLERANCE = 1e-6  # of the largest gap; above that of the linear programmes


def laguerre_terms(signal: Array, pole: float, terms: int) -> Array:
    """l_i = sqrt(1 - a^2) / (1 - a / q) ((1 / q - a) / (1 - a / q))^i, a row each, from rest."""
    rows = [lfilter([math.sqrt(1 - pole**2)], [1.0, -pole], signal - signal[0])]
    for _ in range(terms - 1):
        rows.append(lfilter([-pole, 1.0], [1.0, -pole], rows[-1]))
    settled: Array = signal[0] * math.sqrt((1 + pole) / (1 - pole))
    return np.array(rows) + settled


def hats(signal: Array, knots: Sequence[float]) -> Array:
    """The piecewise-linear basis, a row for each knot."""
    return np.array([np.interp(signal, knots, one) for one in np.eye(len(knots))])


def regressors(
    runs: Sequence[Run],
    centres: Sequence[float],
    delays: Sequence[int],
    pole: float,
    terms: int,
    knots: Sequence[float],
) -> Array:
    """Rows l(u), then -B(y), without the start of each run, which an unknown past still moves."""
    blocks = []
    for run in runs:
        paths = zip(run.inputs.T, centres, delays, strict=True)
        rows = [
            laguerre_terms(delayed(u - centre, delay), pole, terms) for u, centre, delay in paths
        ]
        warmup = min(max(delays) + math.ceil((terms + 2) / (1 - pole)), len(run.output) // 4)
        blocks.append(np.vstack([*rows, -hats(run.output, knots)])[:, warmup:])
    return np.hstack(blocks)


def reach(rows: Array, gaps: Array) -> Array:
    """How far a unit of each margin, those below and then those above, closes each gap."""
    helpful = rows * np.sign(gaps)
    return np.vstack([np.maximum(helpful, 0.0), np.maximum(-helpful, 0.0)])


def explained(rows: Array, nominal: Array, margins: Margins) -> NDArray[np.bool_]:
    gaps = nominal @ rows
    closed: Array = np.array(margins.below + margins.above) @ reach(rows, gaps)
    return np.asarray(np.abs(gaps) <= closed + _TOLERANCE * np.abs(gaps).max())


def interval_coverage(model: Model, log: Log) -> dict[str, float] | None:
    """The share of the log that each kind of interval explains, if the model has intervals."""
    found = model.evidence.intervals
    if found is None or len(found.centres) != len(model.inputs):
        return None
    delays = [path.delay for path in model.linear_at(found.knots[0]).transfers]
    terms = len(found.gains) // len(found.centres)
    rows = regressors(log.runs, found.centres, delays, found.pole, terms, found.knots)
    nominal = np.array(found.gains + found.levels)
    kinds = {"linear": found.linear, "nonlinear": found.nonlinear, "both": found.both}
    return {kind: float(explained(rows, nominal, m).mean()) for kind, m in kinds.items()}


def interval_bound(found: Intervals, angles: Array) -> Array:
    """The most that the linear block's intervals can move the first input's response, over it."""
    terms = len(found.gains) // len(found.centres)
    shift = np.exp(-1j * angles)
    all_pass = (shift - found.pole) / (1 - found.pole * shift)  # so the terms are alike in size
    nominal = np.abs(np.polyval(found.gains[:terms][::-1], all_pass))
    widest: float = np.maximum(found.linear.below, found.linear.above)[:terms].sum()
    return np.asarray(widest / np.maximum(nominal, 1e-300), dtype=float)
