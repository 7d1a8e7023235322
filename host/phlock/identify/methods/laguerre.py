"""A Wiener model of Laguerre filters and a piecewise-linear inverse curve, with intervals.

After Figueroa, Biagiola and Agamennoni (2006). For a given pole, both blocks follow from one
linear regression. The paper fixes the first gain at one; here the inverse curve's covariance with
the output is fixed, since a slow input lets the later filters imitate the first.
"""

import math
from functools import partial, reduce

import msgspec
import numpy as np
from scipy.optimize import minimize_scalar

from phlock.assess.intervals import explained, hats, laguerre_terms, regressors
from phlock.identify.data import Data
from phlock.identify.methods.estimate import (
    Estimate,
    LinearBlock,
    constrained_minimum,
    explain,
    rising,
)
from phlock.identify.methods.narrowest import narrowest_margins
from phlock.identify.methods.survey import likely_delays, prepared, survey
from phlock.logs import Log
from phlock.model import Model
from phlock.model.evidence import Intervals
from phlock.model.filters import delayed
from phlock.types import Array
from phlock_edge.errors import InputError

_TIME_CONSTANTS = 14
_TRIAL_SHARE = 0.75  # of the samples, for the intervals whose coverage of the rest is reported


def laguerre(log: Log, *, terms: int = 3, sections: int = 8, outliers: float = 0.0) -> Model:
    """The pole is chosen by the free run. The intervals explain all but a share of `outliers`."""
    if not (1 <= terms <= 6 and 1 <= sections <= 40):
        raise InputError("Give from 1 to 6 Laguerre terms, and from 1 to 40 sections.")
    if not 0 <= outliers < 0.5:
        raise InputError(f"The share of outliers is {outliers}. Give one from 0 to below 0.5.")
    data = prepared(log)
    nominal = _best_pole(data, terms, np.linspace(0, 1, sections + 1))
    model = nominal.estimate.to_model(log, "laguerre")
    evidence = msgspec.structs.replace(model.evidence, intervals=_intervals(nominal, log, outliers))
    return msgspec.structs.replace(model, evidence=evidence)


class _Nominal:
    """The least-squares model for one pole."""

    def __init__(
        self,
        data: Data,
        delays: tuple[int, ...],
        drifts: bool,
        terms: int,
        knots: Array,
        pole: float,
    ) -> None:
        self.pole, self.knots = pole, knots
        denominator = np.asarray(np.poly([pole] * terms), dtype=float)
        free = LinearBlock(denominator, np.zeros((len(delays), terms)), delays)
        gram = np.zeros((len(knots) + len(delays) * terms,) * 2)
        for piece in data.pieces:
            filtered = (laguerre_terms(u, pole, terms) for u in map(delayed, piece.inputs, delays))
            used, unknown = free.unknowns(len(piece), drifts)
            rows = np.vstack([hats(piece.output, knots.tolist()), *filtered])[:, used]
            rows -= explain(unknown, rows) @ unknown
            gram += rows @ rows.T
        curve, linear = slice(len(knots)), slice(len(knots), None)
        constraint = np.zeros(len(gram))
        constraint[curve] = gram[curve, curve] @ knots / (knots @ gram[curve, curve] @ knots)
        bends = np.diff(np.eye(len(knots)), 2, axis=0)  # to bridge sections that hold no sample
        gram[curve, curve] += 1e-8 * gram[curve, curve].trace() * bends.T @ bends
        levels = constrained_minimum(gram, constraint)[curve]
        self.levels = rising(levels - levels.mean())
        gains = np.linalg.lstsq(gram[linear, linear], gram[linear, curve] @ self.levels)[0]
        self.gains = gains.reshape(-1, terms)
        block = LinearBlock(denominator, self.gains @ _numerators(pole, terms), delays)
        self.estimate = Estimate(data, block, self._inverse, len(knots), wiener=True, drifts=drifts)

    def _inverse(self, readings: Array) -> Array:
        return np.asarray(np.interp(readings, self.knots, self.levels))


def _numerators(pole: float, terms: int) -> Array:
    """Of each Laguerre filter, over the denominator that all share."""
    factors = ([[-pole, 1.0]] * i + [[1.0, -pole]] * (terms - 1 - i) for i in range(terms))
    rows = [reduce(np.convolve, own, np.ones(1)) for own in factors]
    return math.sqrt(1 - pole**2) * np.array(rows)


def _best_pole(data: Data, terms: int, knots: Array) -> _Nominal:
    drifts = survey(data, wiener=True).drifts

    def nominal(delays: tuple[int, ...], log_time: float) -> _Nominal:
        return _Nominal(data, delays, drifts, terms, knots, math.exp(-math.exp(-log_time)))

    def error(delays: tuple[int, ...], log_time: float) -> float:
        return min(nominal(delays, log_time).estimate.foe, 1e9)

    # The whole chain must settle within a run, and its denominator's sum must outlast rounding.
    slowest = min(max(map(len, data.pieces)) / (5 * terms), 1e10 ** (1 / terms))
    times, step = np.linspace(-1.0, math.log(slowest), _TIME_CONSTANTS, retstep=True)
    grid = [(delays, time) for delays in likely_delays(data, True) for time in times.tolist()]
    delays, time = min(grid, key=lambda point: error(*point))
    bounds = (time - float(step), min(time + float(step), times[-1]))
    found = minimize_scalar(partial(error, delays), bounds=bounds, options={"xatol": 0.01})
    return nominal(delays, found.x)


def _intervals(nominal: _Nominal, log: Log, outliers: float) -> Intervals:
    """In the log's units, and on its samples as they are, spikes included."""
    data, linear = nominal.estimate.data, nominal.estimate.linear
    spans, middles = np.ptp(data.input_ranges, axis=1), data.inputs.mean(axis=1)
    centres = tuple((data.input_ranges[:, 0] + spans * middles).tolist())
    gains = (nominal.gains / spans[:, None]).ravel()
    knots = tuple((data.output_range[0] + np.ptp(data.output_range) * nominal.knots).tolist())
    levels = nominal.levels - nominal.estimate.offset - linear.gains @ middles

    rows = regressors(log.runs, centres, linear.delays, nominal.pole, nominal.gains.shape[1], knots)
    values = np.concatenate([gains, levels])
    of_gains = np.arange(len(values)) < len(gains)
    everything = np.ones(len(values), dtype=bool)
    trial, unseen = np.split(rows, [int(_TRIAL_SHARE * rows.shape[1])], axis=1)
    covered = explained(unseen, values, narrowest_margins(trial, values, everything, outliers))
    return Intervals(
        pole=nominal.pole,
        centres=centres,
        gains=tuple(gains.tolist()),
        knots=knots,
        levels=tuple(levels.tolist()),
        linear=narrowest_margins(rows, values, of_gains, outliers),
        nonlinear=narrowest_margins(rows, values, ~of_gains, outliers),
        both=narrowest_margins(rows, values, everything, outliers),
        outliers=outliers,
        holdout_coverage=float(covered.mean()),
    )
