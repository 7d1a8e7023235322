"""Retuning from Chromium, through Mosquitto and a real daemon; and the demo."""

import random
import re
import signal
import subprocess
import sys
import threading
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from phlock.console import study as studies
from phlock.model import Model
from phlock.plants import PRESETS
from phlock_edge.commands import SetMode, StartExperiment
from phlock_edge.experiments.plans import RandomPlan
from phlock_edge.records import Mode
from phlock_edge.tuning import Tuning
from tests.support.broker import wait_until
from tests.support.tank import gentle_tuning

COLUMN = "<a href='x'>pH</a><b id=injected>"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def plot_area(chart):
    """From shares of the top panel, counted from its bottom left, to a place on the screen."""
    area = chart.locator(".nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return lambda x, y: (box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"])


def download(page, name):
    with page.expect_download() as started:
        page.get_by_text(f"Save {name}").dispatch_event("click")
    return started.value.path()


def test_from_a_stretch_of_the_trend_to_probation_and_back(page, console, tank, device):
    old = gentle_tuning(gain=0.1)
    device.execute(SetMode(Mode.MANUAL, 14.0))
    device.push(old)
    device.execute(StartExperiment(RandomPlan(low=10, high=16.5, hold=40, duration=1200)))
    tank.clock.speed = 5000
    wait_until(lambda: tank.daemon.status().experiment.succeeded)
    device.execute(SetMode(Mode.AUTOMATIC))
    wait_until(lambda: tank.daemon.status().probation is None)
    tank.clock.speed = 2

    page.goto(f"{console}/devices/tank1/retune")
    at = plot_area(page.locator("#trend"))
    page.mouse.move(*at(0.02, 0.5))
    page.mouse.down()
    page.mouse.move(*at(0.6, 0.5), steps=3)
    page.mouse.up()
    expect(page.get_by_label("To or the end")).not_to_have_value("")
    page.get_by_role("button", name="Identify from this stretch").click()
    expect(page.locator(".grade")).to_contain_text(re.compile("Grade [AB]"))
    page.get_by_label("PID").check()
    fitted = Model.load(download(page, "model.json"))
    assert fitted.evidence.samples / tank.daemon.status().sequence == pytest.approx(0.58, abs=0.1)

    at = plot_area(page.locator("#curve"))
    page.mouse.click(*at(0.65, 0.5))
    expect(page.locator("#reply")).to_contain_text("within the tested part")
    page.mouse.click(*at(0.95, 0.02))
    expect(page.locator("#reply")).to_contain_text("would fold the curve back")
    page.mouse.click(*at(0.95, 0.97))
    point = page.locator("#points span").text_content()
    pump, reading = map(float, re.findall(r"[\d.]+", point))
    assert pump == pytest.approx(-0.8 + 0.95 * 21.6, abs=0.15)
    extended = Model.load(download(page, "model.json"))
    assert extended.simulate([pump])[0] == pytest.approx(reading, abs=1e-3)
    assert extended.output.seen == fitted.output.seen

    proposal, errors = page.locator("#proposal"), []
    for key, speed in (("Home", "0.0"), ("End", "1.0")):
        page.get_by_role("slider").press(key)
        expect(proposal).to_contain_text(f"PID at speed {speed}")
        expect(proposal.get_by_role("button")).to_be_enabled()
        cells = proposal.get_by_role("row", name="proposed").get_by_role("cell")
        errors.append(float(cells.nth(1).text_content()))
    assert errors[1] < errors[0]
    expect(proposal.locator(".legend")).to_contain_text("RunningProposed")
    shown = Tuning.load(download(page, "tuning.json"))
    assert reading in shown.output_curve.y
    assert tank.daemon.tuning().id == old.id

    page.get_by_role("button", name="Push to tank1").click()
    expect(page.locator("#tuning")).to_contain_text(f"{shown.id} is on probation")
    assert tank.daemon.tuning().id == shown.id
    page.get_by_role("button", name="Roll back").click()
    expect(page.locator("#reply")).to_contain_text(f"Tuning {old.id} is installed.")
    assert tank.daemon.tuning().id == old.id


def test_a_dropped_file_whose_names_stay_text(page, console, http, device):
    plant, draw = PRESETS["thesis"].make(0), random.Random(0)
    pumps = [level for level in (draw.uniform(11, 16) for _ in range(16)) for _ in range(30)]
    readings = [plant.ph, *map(plant.step, pumps[:-1])]
    rows = [f"{t},{u},{y},{y + 9}" for t, (u, y) in enumerate(zip(pumps, readings, strict=True))]
    text = "\n".join([f"time,{COLUMN} 1,{COLUMN} 2,{COLUMN} 3", *rows])

    page.goto(f"{console}/devices/tank1/retune")
    page.evaluate(DROP, ["<i>rig.csv", text])
    expect(page.locator("#reply")).to_contain_text(re.compile("<i>rig.csv: .*--output"))
    page.get_by_text("Columns and format").click()
    page.get_by_label("Pump column").fill("2")
    page.get_by_label("Reading column").fill("3")
    page.get_by_role("button", name="Identify from this file").click()
    expect(page.locator(".ytitle").first).to_have_text(f"{COLUMN} 2")
    expect(page.locator("main")).to_contain_text("From <i>rig.csv")
    assert page.locator("#injected, main i, svg a").count() == 0

    page.get_by_label("PID").check()
    expect(page.locator("#proposal")).to_contain_text("PID at speed")
    expect(page.get_by_role("button", name="Push to tank1")).to_be_enabled()
    theirs = gentle_tuning()
    assert device.push(theirs).accepted
    page.get_by_role("button", name="Push to tank1").click()
    expect(page.locator("#reply")).to_contain_text("someone else has changed it")
    assert device.tuning().id == theirs.id
    assert "no longer held" in http.post(f"{page.url}/push", data={"tuning": "other"}).text


def test_a_stretch_with_nothing_to_learn_says_why(http, tank):
    wait_until(lambda: "data-figure" in http.get("/devices/tank1/trend").text)
    study = http.post("/devices/tank1/retune").headers["Location"]
    wait_until(lambda: "No model" in http.get(f"{study}/progress").text)
    assert "unexpectedly" not in http.get(study).text
    assert "no model yet" in http.get(f"{study}/curve").text


def test_the_demo_is_ready_to_retune(tmp_path):
    command = [sys.executable, "-m", "phlock", "demo", "--console"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            url, tank = re.search(r"(http://[\d.:]+)(\S+)", process.stdout.readline()).groups()
            own = {"Origin": url}
            with httpx.Client(base_url=url, headers=own, timeout=60, trust_env=False) as http:
                assert "Running" in http.get(tank).text
                period = {"seconds": 21600}
                wait_until(lambda: "explore" in http.get(f"{tank}/trend", params=period).text)
                study = http.post(f"{tank}/retune", data=period).headers["Location"]
                wait_until(lambda: http.get(f"{study}/progress").status_code == 204, 120)
                assert re.search("Grade [AB]", http.get(study).text)
                proposal = wait_until(lambda: http.get(f"{study}/proposal?controller=pid").text)
                assert "Push to tank1" in proposal and "no lower" not in proposal
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert not list(tmp_path.iterdir())


def test_a_slow_design_shows_its_neighbour_meanwhile(monkeypatch):
    release = threading.Event()

    def propose(*_, speed, **__):
        assert speed == 0.5 or release.wait(60)
        return speed

    monkeypatch.setattr(studies, "learn", lambda *_: "a model")
    monkeypatch.setattr(studies, "propose", propose)
    with closing(studies.Study("tank1", None, "a log", lambda _: None)) as designs:
        middle, fast = (studies.Brief(notch, "auto", False, (), None) for notch in (5, 9))
        assert wait_until(lambda: designs.nearest(middle)) == (5, 0.5)
        assert designs.nearest(fast) == (5, 0.5)
        assert designs.nearest(fast._replace(controller="pid")) is None
        release.set()
        wait_until(lambda: designs.nearest(fast) == (9, 0.9))


def test_a_poor_model_is_used_only_when_asked_for(http):
    draw = random.Random(0)
    rows = [(t, 10 + t // 10 % 2 * 5) for t in range(80)]
    text = "".join(f"{t},{pump},{draw.gauss(6 + pump / 10, 1)}\n" for t, pump in rows)
    study = http.post("/devices/tank1/upload", content=f"time,pump,pH\n{text}").headers["Location"]
    wait_until(lambda: http.get(f"{study}/progress").status_code == 204)
    assert re.search('(?s)Grade D.*name="force"', http.get(study).text)
    assert "data-figure" in http.get(f"{study}/curve").text
    proposal = f"{study}/proposal?controller=pid"
    assert "too poor to tune from" in wait_until(lambda: http.get(proposal).text)
    assert "Push to tank1" in wait_until(lambda: http.get(f"{proposal}&force=true").text)
