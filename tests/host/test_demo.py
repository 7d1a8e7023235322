"""The demo as a user runs it, and the single commands on the files that it leaves."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from phlock_edge import Controller, load_config


def phlock(folder, *words, status=0):
    command = [sys.executable, "-m", "phlock", *map(str, words)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def test_the_demo_and_what_it_suggests(tmp_path):
    told = phlock(tmp_path, "demo")
    folder = tmp_path / "phlock-demo"
    controller = Controller.load(folder / "tuning.json")
    assert f"confirms tuning {controller.tuning.id}" in told.stderr
    held = re.search(r"In automatic mode it holds pH (\S+)", told.stderr)
    assert float(held[1]) == pytest.approx(
        load_config(folder / "tank.toml").measurement.setpoint, 0.02
    )
    errors = dict(re.findall(r"^(\w+) PID +(\S+)", told.stdout, re.M))
    assert float(errors["nonlinear"]) < 0.7 * float(errors["linear"])

    page = (folder / "report.html").read_text()
    assert page.count("<img") >= 5
    assert not re.search(r'(src|href)="(?!data:)', page)

    suggested = [shlex.split(line) for line in re.findall(r"^  phlock (.*)", told.stdout, re.M)]
    for words in suggested[:-1]:
        phlock(folder, *words)
    trials = json.loads(phlock(folder, *suggested[-1], "--json").stdout)["trials"]
    assert [trial["name"] for trial in trials] == ["linear.json", "tuning.json", "my-tuning.json"]
    assert trials[2]["error"] < trials[0]["error"]

    swapped = phlock(folder, "tune", "tuning.json", "--config", "tank.toml", "--out", "x", status=2)
    assert "not a phlock model" in swapped.stderr
    assert "exactly one" in phlock(folder, "simulate", "tuning.json", status=2).stderr
