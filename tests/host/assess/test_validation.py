import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from phlock.assess import assess, uncertainty_band, validate
from phlock.model import Model
from phlock_edge.errors import InputError
from phlock_edge.terminal import build_app
from tests.support.block_plants import closed_loop, log_of, open_loop, true_model


@pytest.mark.parametrize("simulate", [lambda seed: open_loop("wiener", seed), closed_loop])
def test_a_right_model_passes_and_its_band_holds(simulate):
    model = assess(true_model(wiener=True), log_of(simulate(100)))
    results = [validate(model, log_of(simulate(seed))) for seed in range(20)]
    assert np.mean([test.passed for result in results for test in result.tests]) >= 0.9
    assert np.mean([result.band_coverage for result in results]) == pytest.approx(0.95, abs=0.03)


def test_a_wrong_dead_time_fails_the_independence_test():
    result = validate(true_model(delay=7), log_of(open_loop("linear", 0)))
    independence = result.tests[1]
    assert not independence.passed
    assert np.abs(independence.correlation).max() > independence.limit


def test_a_periodic_disturbance_fails_only_the_whiteness_test():
    u, y = open_loop("linear", 0)
    result = validate(true_model(), log_of((u, y + 0.02 * np.sin(np.arange(len(y))))))
    assert [test.passed for test in result.tests] == [False, True]


def test_the_band_is_wide_where_the_curve_is_steep():
    log = log_of(closed_loop(0, size=1.5))
    (band,) = uncertainty_band(assess(true_model(wiener=True), log), log)
    width, steep = band.high - band.low, np.abs(band.predicted - 7) < 0.3
    assert width[steep].mean() > 1.5 * width[np.abs(band.predicted - 7) > 0.9].mean()


def test_a_tank_that_has_moved_leaves_the_band():
    u, y = open_loop("linear", 0)
    result = validate(assess(true_model(), log_of((u, y))), log_of((u, y + 0.5)))
    assert result.rmse == pytest.approx(0.5, rel=0.1)
    assert result.band_coverage < 0.05
    assert result.outside > 0.02
    assert result.grade == "D"


def test_an_unstable_model_is_refused():
    with pytest.raises(InputError, match="unstable"):
        validate(true_model(pole=1.01), log_of(open_loop("linear", 0)))


def test_the_command(tmp_path):
    model, log, report = (str(tmp_path / name) for name in ("m.json", "log.csv", "r.html"))
    assess(true_model(), log_of(open_loop("linear", 0))).save(model)
    table = np.column_stack([np.arange(1200), *open_loop("linear", 1)])
    np.savetxt(log, table, delimiter=",", header="time,pump,pH", comments="")
    app = build_app("phlock.cli.commands", ["validate"], "")

    result = json.loads(CliRunner().invoke(app, ["validate", model, log, "--json"]).stdout)
    assert result["rmse"] == pytest.approx(0.02, rel=0.1)
    assert (result["samples"], result["grade"]) == (1200, "A")
    text = CliRunner().invoke(app, ["validate", model, log, "--report", report]).stdout
    assert "Residual independence of pump  passed" in text
    assert "<html" in (tmp_path / "r.html").read_text()


def test_stored_evidence_of_the_first_version_still_serves():
    model = Model.load(Path(__file__).parents[2] / "samples/model-v1-intervals.json")
    result = validate(model, log_of(open_loop("wiener", 0, samples=400)))
    assert result.interval_coverage["linear"] == pytest.approx(0.985, abs=0.01)
    assert result.band_coverage == pytest.approx(0.95, abs=0.04)
