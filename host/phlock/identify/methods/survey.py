"""Dead times and drift, which the papers take as known or absent, found from the data."""

from dataclasses import replace

import numpy as np

from phlock.identify.data import Data
from phlock.identify.guesses import first_order
from phlock.identify.methods.relaxation import Relaxation, Setting

_ORDER, _KNOTS = 10, 7  # of the models that judge a setting
_DRIFTS = (1, 3)
_DRIFT_PRICE = 1.5  # a trend can stand in for much else, so it must lower the error by this factor


def survey(data: Data, wiener: bool) -> Setting:
    best = min((Setting(data, wiener, delays) for delays in likely_delays(data, wiener)), key=_foe)
    for degree in _DRIFTS:
        drifting = replace(best, drift=degree)
        if _DRIFT_PRICE * _foe(drifting) < _foe(best):
            best = drifting
    return best


def likely_delays(data: Data, wiener: bool) -> list[tuple[int, ...]]:
    """Those of the best first-order model, then shorter ones: it takes fast lags for dead time."""
    sample, step = data.condensed()
    chains = first_order(sample, curved=wiener, integrating=False)
    longest = step * min(chains, key=lambda chain: np.std(chain.residual(sample))).dynamics.delays
    choices = (longest, longest - 2, longest - 5, 0.8 * longest - 5, 0.4 * longest)
    return list(dict.fromkeys(tuple(max(round(d), 1) for d in delays) for delays in choices))


def _foe(setting: Setting) -> float:
    return Relaxation(setting, _KNOTS, _ORDER).fit(_ORDER).estimate.foe
