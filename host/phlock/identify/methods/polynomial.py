"""A Hammerstein model with a polynomial map, by the iteration of Narendra and Gallman (1966).

The output error is minimised over the polynomial and over the linear block in turn.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from phlock.identify.methods.estimate import explain
from phlock.identify.methods.hammerstein import Hammerstein, first_fit, simplest_adequate
from phlock.logs import Log
from phlock.model import Model
from phlock.types import Array

_HIGHEST_DEGREE = 9
_ITERATIONS = 30
_CONVERGED = 1e-3


def polynomial(log: Log) -> Model:
    """The degree is chosen by the final output error, below the number of levels tested."""
    guide = first_fit(log)
    highest = min(_HIGHEST_DEGREE, guide.levels - 1)
    fits = (_alternate(guide, degree) for degree in range(1, highest + 1))
    return simplest_adequate(fits).estimate.to_model(log, "polynomial")


def series(values: Array, inputs: Array) -> tuple[Array, Array]:
    """The map and its gradient, in Legendre polynomials from degree one, for their conditioning."""
    basis = _basis(inputs, len(values))[1:]
    return values @ basis, basis


def _basis(inputs: Array, degree: int) -> Array:
    return np.asarray(legendre.legvander(2 * inputs - 1, degree).T, dtype=float)


def _alternate(guide: Hammerstein, degree: int) -> Hammerstein:
    inputs, wanted = guide.sketch()
    values = explain(_basis(inputs, degree), wanted)[1:]
    fit = replace(guide, family=series, values=values)
    for _ in range(_ITERATIONS):
        before, fit = fit, fit.fitted("map").fitted("linear")
        if fit.foe > (1 - _CONVERGED) * before.foe:
            break
    return fit
