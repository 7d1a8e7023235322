"""The commands that turn files into other files, as users run them."""

import csv
import json

import numpy as np
import pytest

from tests.support.command import phlock, phlock_process
from tests.support.signals import lagged, rms, steps, titration


def write_log(path, pump, readings):
    rows = (f"{2 * k},{u},{y}\n" for k, (u, y) in enumerate(zip(pump, readings, strict=True)))
    path.write_text("time,pump,pH\n" + "".join(rows))


def predicted(folder, log, *words):
    phlock(folder, "predict", "model.json", log, "--out", "out.csv", *words)
    rows = csv.DictReader((folder / "out.csv").read_text().splitlines())
    return np.array([float(row["predicted"]) for row in rows])


@pytest.fixture(scope="module")
def identified(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("identified"), np.random.default_rng(0)
    pump = steps(random, 800, -1, 1, 15)
    readings = titration(lagged(pump, 10, 3)) + random.normal(0, 0.02, 800)
    write_log(folder / "a.csv", pump[:250], readings[:250])
    write_log(folder / "b.csv", pump[300:550], readings[300:550])
    result = phlock_process(folder, "identify", "a.csv", "b.csv", "--structure", "tank", "--json")
    return folder, json.loads(result.out), pump[560:], readings[560:]


def test_identify_reports_the_model_of_several_logs(identified):
    found = identified[1]
    assert (found["samples"], found["structure"], found["direction"]) == (500, "wiener", "raises")
    assert found["dead_time"] == pytest.approx(6, abs=0.2)
    assert found["ranking"][0]["rmse"] == found["holdout_rmse"]


def test_predict_uses_no_reading_after_the_warmup(identified):
    folder, _, pump, readings = identified
    write_log(folder / "whole.csv", pump, readings)
    write_log(folder / "blind.csv", pump, [*readings[:12], *[""] * (len(pump) - 12)])
    whole = predicted(folder, "whole.csv", "--warmup", 12)
    assert rms(whole - readings) < 0.04
    np.testing.assert_array_equal(predicted(folder, "blind.csv", "--warmup", 12), whole)


def test_a_log_is_never_overwritten(identified):
    folder = identified[0]
    before = (folder / "a.csv").read_bytes()
    result = phlock(folder, "identify", "a.csv", "--out", "./a.csv", status=2)
    assert (folder / "a.csv").read_bytes() == before
    assert "new name" in result.err


@pytest.mark.parametrize(
    "line",
    [
        "tune model.json --config tank.toml --out model.json",
        "tune model.json --config tank.toml --out tank.toml",
        "tune model.json --config tank.toml --out tuning.json --report tuning.json",
        "simulate tuning.json --preset thesis --report tuning.json",
        "simulate tuning.json --model model.json --config tank.toml --report model.json",
    ],
)
def test_nor_is_a_model_a_tuning_or_a_configuration(line, tmp_path):
    files = [tmp_path / name for name in ("model.json", "tuning.json", "tank.toml")]
    for file in files:
        file.write_text("kept")
    assert "new name" in phlock(tmp_path, *line.split(), status=2).err
    assert [file.read_text() for file in files] == ["kept"] * 3


def test_a_real_rig_is_fitted_at_its_uneven_rows(shared, tmp_path):
    log = shared / "data/raw/ph_rig_008.csv"
    columns = ["--time", "ElapsedTime (s)", "--input", "Base Flow, mL/s", "--output", "pH"]
    result = phlock(tmp_path, "identify", log, *columns)
    assert "RMSE on data left out" in result.out
    readings = np.loadtxt(log, delimiter=",", skiprows=1, usecols=6)
    assert rms(predicted(tmp_path, log) - readings) < 0.3
