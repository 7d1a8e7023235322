import csv
import json

import numpy as np
import pytest

from phlock.cli.commands.inspect import inspect
from phlock.cli.log_options import LogOptions
from phlock.logs import Log, Run, require_identifiable
from phlock.logs.fitness import judge
from phlock_edge.errors import InputError
from tests.support.command import phlock
from tests.support.spellings import PH, PUMP, TIMES

STEPS = np.repeat([2.0, 8, 4, 10, 0, 6, 3, 9, 5, 7], 40)
RESPONSE = np.convolve(STEPS, np.ones(10) / 10)[: len(STEPS)]
NOISE = np.random.default_rng(0).normal(0, 0.02, len(STEPS))


def log_of(pump, ph):
    return Log((Run(pump[:, None], ph),), 1.0)


def summary(capsys, path, **options):
    inspect(path, reading=LogOptions(**options), as_json=True)
    return json.loads(capsys.readouterr().out)


def test_the_command_prints_one_object_or_exits_2(save, tmp_path):
    command = ["inspect", save("t,pump,pH", TIMES, PUMP, PH)]
    result = json.loads(phlock(tmp_path, *command, "--json").out)
    assert (result["rows"], result["sample_time"], result["inputs"]) == (96, 2, ["pump"])
    assert result["columns"]["pump"] == {"min": 0, "max": 20, "mean": PUMP.mean(), "missing": 0}
    assert "no column 'nope'" in phlock(tmp_path, *command, "--output", "nope", status=2).err


def test_the_page_shows_the_guess_and_the_verdict(save, capsys):
    inspect(save("t,pump,pH", TIMES, np.ones(96), PH), reading=LogOptions())
    page = capsys.readouterr().out
    assert "The input is 'pump' (guessed" in page
    assert "For a model: unusable" in page
    assert "'pump' is constant at 1" in page


def test_a_table_that_is_no_log_is_still_shown(save, capsys):
    result = summary(capsys, save("t,acid,base,pH", TIMES, PUMP, PUMP, PH))
    assert (result["rows"], result["sample_time"], len(result["columns"])) == (96, 2, 4)
    assert "--input" in result["problem"]


def test_a_rich_log_is_good():
    fitness = judge(log_of(STEPS, RESPONSE + NOISE))
    assert (fitness.verdict, fitness.outliers, fitness.coverage) == ("good", 0, 1)
    assert (fitness.inputs[0].moves, fitness.inputs[0].range) == (9, (0, 10))
    assert fitness.noise == pytest.approx(0.02, rel=0.2)


@pytest.mark.parametrize(
    ("pump", "ph", "finding"),
    [
        (np.sort(STEPS) // 4, RESPONSE + NOISE, "too few moves: 2"),
        (STEPS % 4 // 2, RESPONSE + NOISE, "lowest or highest 100%"),
        (STEPS, np.minimum(RESPONSE + NOISE, 8.5), "pinned"),
        (STEPS, NOISE, "little more than its noise"),
        (STEPS, RESPONSE + NOISE + 9 * (np.arange(400) % 40 == 20), "10 outliers"),
        (STEPS[::4], (RESPONSE + NOISE)[::4], "100 samples are few"),
    ],
)
def test_a_weak_log_is_told_why(pump, ph, finding):
    fitness = judge(log_of(pump, ph))
    assert fitness.verdict == "weak"
    assert [finding in text for text in fitness.findings] == [True]


@pytest.mark.parametrize(
    ("pump", "ph", "cause"),
    [
        (STEPS * 0, RESPONSE, "input 'pump' is constant"),
        (STEPS, RESPONSE * 0, "output 'pH' is constant"),
        (STEPS[35:45], RESPONSE[35:45], "too few rows"),
    ],
)
def test_what_cannot_give_a_model_is_refused(pump, ph, cause):
    with pytest.raises(InputError, match=cause):
        require_identifiable(log_of(pump, ph))


@pytest.mark.parametrize(
    ("name", "rows", "sample_time", "column", "largest"),
    [
        ("exchanger_head.dat", 300, 1, "column3", 98.8188),
        ("grafana.csv", 196, 0.1, None, 998),
        ("multi_time_column.lvm", 3, 1.953125e-5, "Acceleration", 0.532608),
        ("short.lvm", 10, 3.90625e-5, "Excitation (Trigger)", 1.046658),
        ("with_comments.lvm", 9, ..., "Pressão ABS. (MPa)", 1.89337),
        ("titration_phosphoric.csv", 86, None, "pH", 11.38),
    ],
)
def test_real_files(shared, capsys, name, rows, sample_time, column, largest):
    result = summary(capsys, shared / "data/raw" / name)
    assert result["rows"] == rows
    assert sample_time in (result["sample_time"], ...)
    assert result["columns"][column or next(iter(result["columns"]))]["max"] == largest


@pytest.mark.parametrize("name", ["ph_rig_005.csv", "ph_rig_008.csv"])
def test_the_real_rig_agrees_with_a_plain_reading(shared, capsys, name):
    path = shared / "data/raw" / name
    rows = list(csv.DictReader(path.read_text().splitlines()))
    result = summary(capsys, path, inputs=["Base Flow, mL/s"])
    assert (result["rows"], len(result["runs"])) == (len(rows), 1)
    assert result["time"] == ["ElapsedTime (s)"]
    assert result["sample_time"] == pytest.approx(0.35, rel=0.01)
    assert result["columns"]["pH"]["mean"] == pytest.approx(np.mean([float(r["pH"]) for r in rows]))
