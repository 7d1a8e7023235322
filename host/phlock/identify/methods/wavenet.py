"""A Hammerstein model whose map is a wavelet network, with an output-error block.

    F(u) = L u + sum a exp(-z^2 / 2) + sum a (1 - z^2) exp(-z^2 / 2),  z = (u - c) / s

The first sum is over scaling units and the second over wavelets (Mexican hats).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from phlock.identify.methods.estimate import explain
from phlock.identify.methods.hammerstein import Hammerstein, first_fit, simplest_adequate
from phlock.logs import Log
from phlock.model import Model
from phlock.types import Array

_MOST_UNITS = 8
# Where a new unit may start: (whether it is a wavelet, centre, log of width), on a dyadic grid.
_STARTS = [
    (wavelet, centre, -level * np.log(2))
    for level in range(1, 5)
    for centre in np.linspace(0, 1, 2**level + 1)
    for wavelet in (False, True)
]


def wavenet(log: Log) -> Model:
    """Units are added while they lower the final output error, and all is refitted for each."""
    return simplest_adequate(_growing(first_fit(log))).estimate.to_model(log, "wavenet")


def network(wavelets: tuple[bool, ...], values: Array, inputs: Array) -> tuple[Array, Array]:
    """The map and its gradient. `values` are L, then each unit's a, c and log s."""
    heights, centres, log_widths = values[1:].reshape(-1, 3).T[:, :, None]
    widths, hat = np.exp(np.clip(log_widths, -8, 8)), np.array(wavelets, dtype=float)[:, None]
    z = (inputs - centres) / widths
    bell = np.exp(-(z**2) / 2)
    units = (1 - hat * z**2) * bell
    falling = heights * z * (units + 2 * hat * bell)  # -d(a unit) / dz
    slopes = np.stack([units, falling / widths, falling * z], axis=1).reshape(-1, len(inputs))
    return values[0] * inputs + (heights * units).sum(axis=0), np.vstack([inputs, slopes])


def _growing(guide: Hammerstein) -> Iterator[Hammerstein]:
    """Each network has one more unit: the one that best matches what it lacks of `guide`."""
    inputs, wanted = guide.sketch()

    def matched(wavelets: tuple[bool, ...], values: Array) -> tuple[float, tuple[bool, ...], Array]:
        proportional = np.r_[0, 1 : len(values) : 3]
        basis = np.vstack(
            [network(wavelets, values, inputs)[1][proportional], np.ones(len(inputs))]
        )
        weights = explain(basis, wanted)
        values[proportional] = weights[:-1]
        return float(np.std(wanted - weights @ basis)), wavelets, values

    choices = [matched((), np.zeros(1))]
    for _ in range(min(_MOST_UNITS, guide.levels - 2) + 1):
        _, wavelets, values = min(choices, key=lambda choice: choice[0])
        fit = replace(guide, family=partial(network, wavelets), values=values).fitted()
        yield fit
        choices = [matched((*wavelets, kind), np.r_[fit.values, 0, c, s]) for kind, c, s in _STARTS]
