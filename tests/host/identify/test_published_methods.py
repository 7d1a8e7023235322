from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.signal import lfilter

from phlock.assess import assess, validate
from phlock.assess.intervals import interval_coverage, laguerre_terms, reach
from phlock.identify import identify, methods
from phlock.identify.methods.fuzzy import inference
from phlock.identify.methods.hammerstein import first_fit
from phlock.identify.methods.narrowest import narrowest_margins
from phlock.identify.methods.polynomial import series
from phlock.identify.methods.relaxation import spline
from phlock.identify.methods.wavenet import network
from phlock.model import Model
from phlock_edge.errors import InputError
from tests.support.block_plants import bend, closed_loop, lagged, levels, log_of, open_loop

FEW = {"orders": (2, 6, 10), "knots": (9, 13)}
METHODS = {
    "asym wiener": ("wiener", partial(methods.asym, **FEW)),
    "asym hammerstein": ("hammerstein", partial(methods.asym, structure="hammerstein", **FEW)),
    "laguerre": ("wiener", methods.laguerre),
    "wavenet": ("hammerstein", methods.wavenet),
    "polynomial": ("hammerstein", methods.polynomial),
    "fuzzy": ("hammerstein", methods.fuzzy),
}
every_method = pytest.mark.parametrize(("structure", "method"), METHODS.values(), ids=METHODS)


@every_method
def test_predicts_unseen_data_and_finds_the_dead_time(structure, method, tmp_path):
    log = log_of(open_loop(structure, 0, delay=25))
    before = log.runs[0].inputs.copy(), log.runs[0].output.copy()
    model = assess(method(log), log)
    assert validate(model, log_of(open_loop(structure, 1, delay=25))).rmse < 0.035
    assert model.structure == structure
    assert model.summary()["dead_time"] == pytest.approx(24, abs=1.5)
    assert np.array_equal(before[0], log.runs[0].inputs)
    assert np.array_equal(before[1], log.runs[0].output)
    model.save(tmp_path / "model.json")
    assert Model.load(tmp_path / "model.json") == model


@every_method
def test_takes_several_runs_a_further_input_and_a_falling_gain(structure, method):
    def run(seed, balance):
        rng = np.random.default_rng(seed)
        pump, flow = levels(rng, 700), levels(rng, 700, 40)
        load = 0.3 * lagged(flow, delay=12) + balance
        y = bend(load - lagged(pump)) if structure == "wiener" else load - lagged(bend(pump))
        return [100 * pump, flow / 50], y + rng.normal(0, 0.01, 700)

    model = method(log_of(run(0, 0.1), run(1, -0.1)))
    assert model.summary()["direction"] == "lowers"
    assert model.balance_spread == pytest.approx(10 if structure == "wiener" else 0.1, rel=0.2)
    assert validate(model, log_of(run(2, 0.0))).rmse < 0.04


@every_method
def test_spikes_and_drift_do_not_bend_the_curve(structure, method):
    rng = np.random.default_rng(0)
    u, drift = levels(rng), np.linspace(-0.2, 0.2, 1200)
    y = bend(lagged(u) + drift) if structure == "wiener" else lagged(bend(u)) + drift
    y += rng.normal(0, 0.01, 1200)
    y[50::97] += 3
    model = method(log_of((10 + u, 7 + y)))
    assert validate(model, log_of(open_loop(structure, 1, noise=0.0))).rmse < 0.04


@every_method
def test_a_constant_input_is_refused(structure, method):
    with pytest.raises(InputError, match="pump"):
        method(log_of((np.ones(300), open_loop(structure, 0, samples=300)[1])))


@pytest.mark.filterwarnings("error")
@every_method
def test_two_levels_give_a_sound_model(structure, method):
    rng = np.random.default_rng(0)
    u = np.sign(levels(rng, 500))
    log = log_of((u, lagged(u) + rng.normal(0, 0.02, 500)))
    assert validate(method(log), log).rmse < 0.04


def test_asym_is_unbiased_in_closed_loop():
    model = methods.asym(log_of(closed_loop(0, samples=2500)))
    assert validate(model, log_of(open_loop("wiener", 1, noise=0.0, size=0.6))).rmse < 0.03


def test_asym_on_the_command_line_path_reaches_the_noise():
    model = identify(log_of(open_loop("wiener", 0)), method="asym")
    assert (model.evidence.method, model.evidence.grade) == ("asym", "A")
    assert model.evidence.rmse == pytest.approx(0.02, rel=0.08)


def test_the_spline_spans_the_published_basis():
    x = np.linspace(0, 1, 200)
    basis = spline(np.eye(7), x).T
    published = np.array([*np.abs(x - np.c_[[0.25, 0.5, 0.75]]) ** 3, *x ** np.c_[:4]]).T
    assert basis @ np.linalg.lstsq(basis, published)[0] == pytest.approx(published, abs=1e-12)


@pytest.mark.parametrize(
    ("family", "size"), [(partial(network, (True, False)), 7), (inference, 12), (series, 5)]
)
def test_the_gradient_of_each_map(family, size):
    values, x = np.random.default_rng(0).normal(0, 0.5, size), np.linspace(0, 1, 30)
    steps = 1e-6 * np.eye(size)
    numeric = [(family(values + h, x)[0] - family(values - h, x)[0]) / 2e-6 for h in steps]
    assert family(values, x)[1] == pytest.approx(np.array(numeric), abs=1e-7)


def test_the_gradient_of_the_output_error():
    rng = np.random.default_rng(0)
    pump, flow = levels(rng, 600), levels(rng, 600, 40)
    y = lagged(lagged(bend(pump)) + lagged(flow, delay=9), 0.6, 0) + rng.normal(0, 0.01, 600)
    fit = first_fit(log_of(([pump[50:], flow[50:]], y[50:])))
    assert len(fit.linear.denominator) == 3
    fit = fit.moved(fit.vector() * (1 + 1e-3 * rng.normal(size=len(fit.vector()))))
    errors, *slopes = fit.errors(0.001, derive=True)
    for slope, step in zip(slopes, 1e-7 * np.eye(len(slopes)), strict=True):
        above, below = (
            np.sum(fit.moved(fit.vector() + h).errors(0.001) ** 2) for h in (step, -step)
        )
        assert 2 * slope @ errors == pytest.approx((above - below) / 2e-7, rel=1e-3, abs=1e-6)


def test_laguerre_filters_are_orthonormal():
    responses = laguerre_terms(np.eye(1, 300, 1)[0], 0.7, 4)
    assert responses @ responses.T == pytest.approx(np.eye(4), abs=1e-12)


def test_the_laguerre_pole_comes_from_the_data():
    found = methods.laguerre(log_of(open_loop("wiener", 0)), terms=1).evidence.intervals
    assert found.pole == pytest.approx(0.9, abs=0.01)


def test_intervals_explain_every_sample_and_nearly_all_unseen_ones():
    u, y = open_loop("wiener", 0)
    model = methods.laguerre(log_of((u, y)))
    found = model.evidence.intervals
    assert interval_coverage(model, log_of((u, y))) == {"linear": 1, "nonlinear": 1, "both": 1}
    assert not any(found.linear.above[3:] + found.linear.below[3:])
    assert not any(found.nonlinear.above[:3] + found.nonlinear.below[:3])
    assert found.holdout_coverage > 0.95
    assert min(interval_coverage(model, log_of(open_loop("wiener", 1))).values()) > 0.97
    assert interval_coverage(model, log_of((u, y + 0.3)))["both"] < 0.5

    # From the paper's definition: the two blocks' intervals of v meet at every sample.
    pole, rows = found.pole, []
    term = lfilter(
        [0] * model.dynamics.transfers[0].delay + [(1 - pole**2) ** 0.5],
        [1, -pole],
        u - found.centres[0],
    )
    for _ in range(3):
        rows.append(term)
        term = lfilter([-pole, 1], [1, -pole], term)
    values = np.array(found.gains + found.levels)
    least, most = values - found.both.below, values + found.both.above
    corners = np.array([least[:3, None] * rows, most[:3, None] * rows])
    assert (corners.min(axis=0).sum(axis=0) <= np.interp(y, found.knots, most[3:]) + 1e-4)[
        200:
    ].all()
    assert (corners.max(axis=0).sum(axis=0) >= np.interp(y, found.knots, least[3:]) - 1e-4)[
        200:
    ].all()


def test_excused_outliers_narrow_the_intervals_and_the_bound():
    u, y = open_loop("wiener", 0)
    y[300::200] += 1.0
    log = log_of((u, y))
    strict, lenient = (assess(methods.laguerre(log, outliers=share), log) for share in (0, 0.05))
    assert strict.evidence.rmse < 0.07
    assert all(0.95 <= share < 1 for share in interval_coverage(lenient, log).values())
    assert (
        sum(lenient.evidence.intervals.both.above) < sum(strict.evidence.intervals.both.above) / 2
    )
    assert 0.05 < lenient.evidence.bound.relative[0] < strict.evidence.bound.relative[0] / 2


def test_adding_constraints_as_found_solves_the_whole_programme():
    rng = np.random.default_rng(0)
    rows, nominal = rng.normal(size=(5, 1500)), rng.normal(size=5)
    found = narrowest_margins(rows, nominal, np.ones(5, dtype=bool), 0.0)
    costs, gaps = np.tile(np.sqrt(np.mean(rows**2, axis=1)), 2), nominal @ rows
    whole = linprog(costs, -reach(rows, gaps).T, -np.abs(gaps))
    assert costs @ (found.below + found.above) == pytest.approx(whole.fun)


@pytest.mark.parametrize(
    "call",
    [
        partial(methods.laguerre, outliers=float("nan")),
        partial(methods.laguerre, outliers=0.7),
        partial(methods.laguerre, terms=0),
        partial(methods.asym, orders=()),
        partial(methods.asym, knots=[1]),
        partial(methods.asym, structure="mixing"),
    ],
)
def test_bad_options_are_refused(call):
    with pytest.raises(InputError):
        call(log_of(open_loop("wiener", 0)))
