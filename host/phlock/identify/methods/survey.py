"""Dead times and drift, which the papers take as known or absent, found from the data."""

from dataclasses import replace

import numpy as np

from phlock.identify.data import SHORTEST_PIECE, Data
from phlock.identify.guesses import first_order
from phlock.identify.methods.estimate import Estimate
from phlock.identify.methods.relaxation import Relaxation, Setting
from phlock.logs import Log, Run, require_identifiable
from phlock.roughness import without_lone_spikes

_ORDER, _KNOTS = 10, 7  # of the models that judge a setting
_LEAST_SPIKE = 0.1  # of the range
_DRIFT_PRICE = 1.5  # a trend can stand in for much else, so it must lower the error by this factor


def prepared(log: Log) -> Data:
    """Scaled, and without spikes even where it moves fast: these fits are plain least squares."""
    require_identifiable(log)
    least = _LEAST_SPIKE * max(float(np.ptp(run.output)) for run in log.runs)
    runs = [run for run in log.runs if len(run.output) >= SHORTEST_PIECE]
    calm = tuple(Run(run.inputs, without_lone_spikes(run.output, least)) for run in runs)
    return Data.of(replace(log, runs=calm))


def survey(data: Data, wiener: bool) -> Setting:
    """A straight drift is allowed only if it explains much of what a fit without it leaves."""
    fits = (_fit(Setting(data, wiener, delays)) for delays in likely_delays(data, wiener))
    best = min(fits, key=lambda estimate: estimate.foe)
    drifts = _DRIFT_PRICE * replace(best, drifts=True).foe < best.foe
    return Setting(data, wiener, best.linear.delays, drifts)


def likely_delays(data: Data, wiener: bool) -> list[tuple[int, ...]]:
    """Those of the best first-order model, then shorter ones: it takes fast lags for dead time."""
    sample, step = data.condensed()
    chains = first_order(sample, curved=wiener, integrating=False)
    longest = step * min(chains, key=lambda chain: np.std(chain.residual(sample))).dynamics.delays
    choices = (longest, longest - 2, longest - 5, 0.8 * longest - 5, 0.4 * longest)
    return list(dict.fromkeys(tuple(max(round(d), 1) for d in delays) for delays in choices))


def _fit(setting: Setting) -> Estimate:
    return Relaxation(setting, _KNOTS, _ORDER).fit(_ORDER).estimate
