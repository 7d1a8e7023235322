"""The linear programmes of Figueroa et al.: the narrowest intervals that explain the samples."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from phlock.assess.intervals import reach
from phlock.model.evidence import Margins
from phlock.types import Array
from phlock_edge.errors import PhlockError

_BATCH = 200
_LEAST_REACH = 1e-6  # of a usual sample's; below it no interval of a sensible size helps


def narrowest_margins(
    rows: Array, nominal: Array, uncertain: NDArray[np.bool_], outliers: float
) -> Margins:
    """For the `uncertain` parameters, so that `parameters @ rows` can be zero at every sample.

    The paper minimises the sum of the widths. Here each counts by its regressor's root mean
    square, so that the log's units do not matter. The share `outliers` of the samples, those that
    ask for the widest intervals, is excused.
    """
    gaps = nominal @ rows
    unit = float(np.abs(gaps).max()) or 1.0
    sizes = np.tile(np.sqrt(np.mean(rows**2, axis=1)) + 1e-300, 2)
    closing = reach(rows, gaps) * (np.tile(uncertain, 2) / sizes)[:, None]
    total, needed = closing.sum(axis=0), np.abs(gaps) / unit
    hardest_last = np.argsort(needed / (total + 1e-300), kind="stable")
    kept = hardest_last[: len(gaps) - int(outliers * len(gaps))]
    kept = kept[total[kept] > _LEAST_REACH * total.mean()]
    below, above = np.split(_least_sum(closing[:, kept], needed[kept]) * unit / sizes, 2)
    return Margins(tuple(below.tolist()), tuple(above.tolist()))


def _least_sum(closing: Array, needed: Array) -> Array:
    """The x >= 0 of least sum with x @ closing >= needed. Few samples bind: add them as found."""
    found, binding = np.zeros(len(closing)), np.zeros(len(needed), dtype=bool)
    while True:
        lacking = np.where(binding, 0.0, needed - found @ closing)
        worst = np.argsort(-lacking, kind="stable")[:_BATCH]
        if not np.any(lacking > 1e-9):
            return found
        binding[worst] = True
        result = linprog(np.ones(len(found)), -closing[:, binding].T, -needed[binding])
        if result.x is None:
            raise PhlockError(
                f"The intervals could not be found: {result.message} Excuse a share of outliers."
            )
        found = np.maximum(result.x, 0.0)
