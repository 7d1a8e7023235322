"""The demo as a user runs it, and the single commands on the files that it leaves."""

import json
import re
import shlex

import pytest

from phlock_edge import Controller, load_config
from tests.support.command import phlock, phlock_process


def test_the_demo_and_what_it_suggests(tmp_path):
    told = phlock_process(tmp_path, "demo")
    folder = tmp_path / "phlock-demo"
    controller = Controller.load(folder / "tuning.json")
    assert f"confirms tuning {controller.tuning.id}" in told.err
    held = re.search(r"In automatic mode it holds pH (\S+)", told.err)
    assert float(held[1]) == pytest.approx(
        load_config(folder / "tank.toml").measurement.setpoint, 0.02
    )
    errors = dict(re.findall(r"^(\w+) PID +(\S+)", told.out, re.M))
    assert float(errors["nonlinear"]) < 0.7 * float(errors["linear"])

    page = (folder / "report.html").read_text()
    assert page.count("<img") >= 5
    assert not re.search(r'(src|href)="(?!data:)', page)

    suggested = [shlex.split(line) for line in re.findall(r"^  phlock (.*)", told.out, re.M)]
    for words in suggested[:-1]:
        phlock(folder, *words)
    trials = json.loads(phlock(folder, *suggested[-1], "--json").out)["trials"]
    assert [trial["name"] for trial in trials] == ["linear.json", "tuning.json", "my-tuning.json"]
    assert trials[2]["error"] < trials[0]["error"]

    swapped = phlock(folder, "tune", "tuning.json", "--config", "tank.toml", "--out", "x", status=2)
    assert "not a phlock model" in swapped.err
    assert "exactly one" in phlock(folder, "simulate", "tuning.json", status=2).err
