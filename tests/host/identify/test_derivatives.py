"""Every analytic derivative against central differences."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from phlock.identify.blocks.curves import InputCurve, Kink, OutputCurve, Stall
from phlock.identify.blocks.linear import Linear
from phlock.identify.blocks.mixing import Mixing
from phlock.identify.blocks.sensor import Drift, Lag
from phlock.identify.chain import Chain
from phlock.identify.conversion import to_model
from phlock.identify.data import Data
from phlock.logs import Log, Run
from phlock.model import Evidence

DELAYS, CENTRES = np.array([3.4, 1.7]), np.array([0.4, 0.6])
DYNAMICS = {
    "first order": Linear.of([0.9], 0, DELAYS, CENTRES, integrating=False),
    "third order": Linear.of([0.9, 0.6 + 0.3j, 0.6 - 0.3j], 2, DELAYS, CENTRES, integrating=False),
    "integrating": Linear.of([0.8, 0.3], 1, DELAYS, CENTRES, integrating=True),
    "mixing": Mixing.of(0.1, np.array([0.3, 0.2]), DELAYS, CENTRES, np.array([[0, 1], [2, 5.0]])),
}
PUMPS = (Stall.at(0.3), *Kink.around_zero(np.array([-1.0, 2.0]), [3.0]))


def random_case(dynamics, seed=0, pump=PUMPS[0]):
    random = np.random.default_rng(seed)
    runs = [Run(random.uniform((0, 2), (1, 5), (n, 2)), random.uniform(4, 9, n)) for n in (60, 40)]
    log = Log(tuple(runs), 2.0, ("base", "acid"))
    data = Data.of(log)
    pumps = (pump, InputCurve.straight(5))
    chain = Chain(pumps, dynamics, Drift.level(3, 2), OutputCurve.straight(9), Lag.of(2.0))
    chain = replace(chain, probe=Drift.level(2, 2)).sized_for(data)
    vector = chain.vector()
    return chain.moved(vector + random.uniform(-0.15, 0.15, len(vector))), data, log


@pytest.mark.parametrize("kind", DYNAMICS)
@pytest.mark.parametrize("pump", PUMPS, ids=["stall", "kink"])
def test_derivatives_match_differences(kind, pump):
    chain, data, _ = random_case(DYNAMICS[kind], pump=pump)
    piece, vector = data.pieces[1], chain.vector()
    slopes = chain.reading(1, piece, derive=True).slopes
    for row, place in zip(slopes, chain.places(1), strict=True):
        nudge = 1e-5 * (np.arange(len(vector)) == place)
        above, below = (chain.moved(vector + n).reading(1, piece).value for n in (nudge, -nudge))
        np.testing.assert_allclose(row, (above - below) / 2e-5, atol=1e-6, rtol=1e-5)


@pytest.mark.parametrize("curved", [True, False])
@pytest.mark.parametrize("kind", DYNAMICS)
def test_the_saved_model_reads_what_the_fit_did(kind, curved):
    chain, data, log = random_case(DYNAMICS[kind])
    chain = replace(chain, balance=None, probe=None, curve=chain.curve if curved else None)
    fitted = chain.reading(0, data.pieces[0]).value
    fitted = data.output_range[0] + np.ptp(data.output_range) * fitted
    model = msgspec.structs.replace(to_model(chain, data, log), evidence=Evidence(rmse=0.0))
    simulated = model.simulate(log.runs[0].inputs, fitted)
    np.testing.assert_allclose(simulated[15:], fitted[15:], atol=3e-3)
