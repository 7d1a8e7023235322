import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import least_squares
from scipy.signal import freqz, lfilter

from phlock.assess import assess
from phlock.assess.bound import uncertainty
from phlock.assess.residuals import free_runs
from phlock.identify import identify
from phlock.model import Evidence, LinearDynamics, Transfer
from phlock.plants import PRESETS
from phlock_edge.errors import InputError
from tests.support.block_plants import closed_loop, lagged, levels, log_of, open_loop, true_model


def response(model, angles):
    path = model.dynamics.transfers[0]
    return freqz([0] * path.delay + [*path.numerator], path.denominator, angles)[1]


def true_error(model):
    angles = np.array(model.evidence.bound.frequencies)
    return np.abs(response(true_model(), angles) / response(model, angles) - 1)


def in_band(model):
    bound = model.evidence.bound
    angles = np.array(bound.frequencies)
    return (bound.band[0] <= angles) & (angles <= bound.band[1])


def worst(model):
    return np.array(model.evidence.bound.relative)[in_band(model)].max()


def drifting(seed):
    u, y = open_loop("linear", seed)
    return u, y + lfilter([0.01], [1, -0.98], np.random.default_rng(seed + 99).normal(size=len(y)))


SCENES = {
    "open loop with drift": (drifting, {}),
    "closed loop": (lambda seed: closed_loop(seed, curve=lambda x: x, size=0.15), {}),
    "closed loop, steep curve, sensor lag": (
        lambda seed: closed_loop(seed, sensor_pole=np.exp(-1 / 3)),
        {"wiener": True, "sensor_lag": 3.0},
    ),
}


@pytest.mark.parametrize(("simulate", "blocks"), SCENES.values(), ids=SCENES)
def test_sigma_is_the_scatter_of_the_high_order_model(simulate, blocks):
    """Around the true model the distance is pure error, so it tests the variance both ways."""
    model, scores = true_model(**blocks), []
    for seed in range(40):
        log = log_of(simulate(seed))
        evidence = assess(model, log).evidence
        angles = np.geomspace(*evidence.bound.band, 6)
        runs = free_runs(model, log)
        found = uncertainty(model, model.dynamics.transfers, runs, evidence.noise_model, angles)
        scores.append(found.distance / found.sigma)
    assert np.mean(np.less(scores, 3)) >= 0.99
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("scene", ["open loop with drift", "closed loop"])
def test_the_bound_covers_the_error_of_fitted_models(scene):
    """The fit is SciPy's, on plain output error, which feedback biases."""
    covered = []
    for seed in range(40):
        u, y = SCENES[scene][0](seed)

        def errors(p, u=u, y=y):
            return (7 + p[2] + p[0] * lagged(u - 10, p[1]) - y)[60:]

        gain, pole, _ = least_squares(errors, [1, 0.8, 0], bounds=([0, 0, -1], [9, 0.99, 1])).x
        model = assess(true_model(gain=float(gain), pole=float(pole)), log_of((u, y)))
        covered.append(true_error(model) <= model.evidence.bound.relative)
    assert np.mean(covered) >= 0.99


@pytest.mark.parametrize("wrong", [{"gain": 1.4}, {"pole": 0.8}, {"delay": 8}, {"delay": 2}])
def test_the_bound_shows_a_wrong_model(wrong):
    model = assess(true_model(**wrong), log_of(open_loop("linear", 0)))
    ratio = (model.evidence.bound.relative / true_error(model))[in_band(model)]
    assert ratio.min() > 0.95
    assert ratio.max() < 3


def test_the_first_two_rules_hold():
    def sigma(**test):
        logs = (log_of(open_loop("linear", seed, **test)) for seed in range(4))
        return np.mean([worst(assess(true_model(), log)) for log in logs])

    assert sigma(size=0.5) / sigma() == pytest.approx(2, rel=0.1)
    assert sigma() / sigma(samples=4800) == pytest.approx(2, rel=0.2)


def test_a_very_long_log_is_judged_where_the_pump_moved():
    u, y = open_loop("linear", 0, samples=2000)
    quiet = 7 + np.random.default_rng(0).normal(0, 0.02, 230_000)
    log = log_of((np.full(len(quiet), 10.0), quiet), (u, y))
    assert worst(assess(true_model(), log)) < 0.3


def test_following_the_advice_earns_a_good_grade():
    def judged(size):
        log = log_of(open_loop("linear", 0, samples=150, noise=0.05, size=size))
        return assess(true_model(), log).evidence

    poor = judged(0.5)
    assert poor.grade in "CD"
    (larger,) = (line for line in poor.advice if "times as large" in line)
    assert any("times as long" in line for line in poor.advice)
    better = judged(0.5 * float(larger.split()[4]))
    assert better.grade in "AB"
    assert better.advice == ()


def test_the_noise_model_finds_both_noises():
    model = assess(true_model(wiener=True), log_of(closed_loop(0, samples=4000)))
    assert model.evidence.noise_model.before_curve == pytest.approx(0.019, rel=0.25)
    model = assess(true_model(), log_of(open_loop("linear", 0)))
    assert model.evidence.noise == pytest.approx(0.02, rel=0.08)
    assert model.evidence.noise_model.innovation == pytest.approx(1, abs=0.05)


def poor_logs():
    rng = np.random.default_rng(0)
    u, noise = levels(rng, 600), rng.normal(0, 0.02, 600)
    return {
        "noise only": (u, 7 + noise),
        "a random walk": (u, 7 + noise.cumsum()),
        "little excitation": open_loop("linear", 0, samples=600, size=0.02),
        "feedback alone": closed_loop(0, samples=600, size=0.0),
    }


@pytest.mark.parametrize("name", poor_logs())
def test_a_poor_log_gets_grade_d(name):
    evidence = identify(log_of(poor_logs()[name]), "wiener").evidence
    assert evidence.grade == "D"
    assert evidence.advice


def test_a_model_of_the_controller_gets_grade_d():
    inverse = LinearDynamics((Transfer((-1 / 0.6,), (1.0,), 0),), 7 + 10 / 0.6)
    model = assess(replace(true_model(), dynamics=inverse), log_of(closed_loop(0, size=0.0)))
    assert model.evidence.rmse < 1e-6
    assert model.evidence.grade == "D"
    assert "controller" in model.evidence.advice[0]


def test_a_bad_holdout_or_an_unstable_model_gets_grade_d():
    log = log_of(open_loop("linear", 0))
    assert assess(true_model(), log).evidence.grade == "A"
    assert (
        assess(replace(true_model(), evidence=Evidence(holdout_rmse=0.5)), log).evidence.grade
        == "D"
    )
    assert assess(true_model(pole=1.01), log).evidence.grade == "D"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [8, 30, 300])
def test_a_log_that_says_nothing_gets_grade_d(samples):
    log = log_of((np.full(samples, 10.0), np.full(samples, 7.0)))
    assert assess(true_model(wiener=True), log).evidence.grade == "D"


def test_a_relay_test_of_a_steep_tank_gets_a_good_grade():
    preset = PRESETS["thesis"]
    tank, reading, pumps, readings = preset.make(0), 7.0, [], []
    for level in np.repeat([7.0, 6.0, 8.0, 8.6, 5.6], 200):
        tank.load = 1 + 0.01 * np.sin(len(pumps) / 150)
        pumps.append(tank.output_for(level) + (1.5 if reading < level else -1.5))
        readings.append(reading := tank.step(pumps[-1]))
    model = identify(log_of((np.array(pumps[1:]), np.array(readings[:-1]))), "tank")
    assert model.evidence.grade in "AB"


@pytest.mark.parametrize(("size", "grade"), [(1.0, "A"), (0.005, "D")])
def test_a_batch_tank_with_growing_doses_and_uptake_is_graded_steadily(size, grade):
    time = np.arange(1100)
    doses = size * (time % 120 == 30) * 1.5 ** (time // 120)
    path = Transfer((-5e-4,), (1.0, -1.95, 0.95), 10)
    batch = replace(true_model(), dynamics=LinearDynamics((path,), 7.5, 1e-4))
    clean = 7.5 + 1e-4 * time + lfilter([0] * 10 + [-5e-4], path.denominator, doses)
    for seed in range(10):
        log = log_of((doses, clean + np.random.default_rng(seed).normal(0, 0.015, len(time))))
        assert assess(batch, log).evidence.grade == grade


def test_a_log_that_does_not_suit_the_model_is_refused():
    u, y = open_loop("linear", 0)
    for log in (log_of((u, y), sample_time=2.0), log_of(([u, u], y)), log_of((u[:3], y[:3]))):
        with pytest.raises(InputError):
            assess(true_model(), log)
