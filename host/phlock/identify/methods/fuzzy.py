"""A Hammerstein model whose map is a Takagi-Sugeno fuzzy system (Su and Ma, 2012).

Each rule reads "if u is about c, then x = a + b u", with a Gaussian membership of width s. The map
is the rules' mean, weighted by membership.
"""

from dataclasses import replace

import numpy as np

from phlock.identify.methods.estimate import explain
from phlock.identify.methods.hammerstein import Hammerstein, first_fit, simplest_adequate
from phlock.logs import Log
from phlock.model import Model
from phlock.types import Array

_MOST_RULES = 7
_CLUSTER_STEPS = 30


def fuzzy(log: Log) -> Model:
    """Rules start at clusters of the input, and are tuned with the dynamics on output error."""
    guide = first_fit(log)
    most = min(_MOST_RULES, guide.levels - 1)
    fits = (_with_rules(guide, count).fitted() for count in range(1, most + 1))
    return simplest_adequate(fits).estimate.to_model(log, "fuzzy")


def inference(values: Array, inputs: Array) -> tuple[Array, Array]:
    """The map and its gradient. `values` are every rule's a, then b, then c, then log s."""
    levels, slopes, centres, log_widths = values.reshape(4, -1, 1)
    widths = np.exp(np.clip(log_widths, -8, 8))
    z = (inputs - centres) / widths
    shares = np.exp(((z**2).min(axis=0) - z**2) / 2)
    shares /= shares.sum(axis=0)
    verdicts = levels + slopes * inputs
    value = (shares * verdicts).sum(axis=0)
    pull = shares * (verdicts - value) * z
    return value, np.vstack([shares, shares * inputs, pull / widths, pull * z])


def _with_rules(guide: Hammerstein, count: int) -> Hammerstein:
    inputs, wanted = guide.sketch()
    values = np.r_[
        np.zeros(2 * count), _clusters(inputs, count), np.full(count, -np.log(2 * count))
    ]
    basis = inference(values, inputs)[1][: 2 * count]
    values[: 2 * count] = explain(basis, wanted)
    return replace(guide, family=inference, values=values)


def _clusters(inputs: Array, count: int) -> Array:
    """Centres by fuzzy c-means, with the usual exponent of two."""
    centres = (np.arange(count) + 0.5) / count
    for _ in range(_CLUSTER_STEPS):
        nearness = 1 / ((inputs - centres[:, None]) ** 2 + 1e-6)
        weights = (nearness / nearness.sum(axis=0)) ** 2
        centres = weights @ inputs / weights.sum(axis=1)
    return centres
