import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from benchmarks.feedforward import load_step_error, steady_tank
from phlock.board.rig import Rig
from phlock.logs import log_from_samples
from phlock.plants import PRESETS
from phlock_edge.commands import Push, SetMode
from phlock_edge.drivers.hardware import open_io
from phlock_edge.records import Mode
from tests.support.broker import wait_until
from tests.support.kinds import Automatic, example, example_tuning, learnt_example
from tests.support.link_fixtures import PATIENT
from tests.support.tank import LiveTank

CONFIG = example("metered")
CONTROLLERS = pytest.mark.parametrize("controller", ["pid", "mpc"])


def test_the_effect_of_the_flow_is_identified_from_the_log():
    model, tank = learnt_example("metered")[1], steady_tank()
    pump, flow = model.linear_at(7.0).transfers
    assert -flow.gain / pump.gain == pytest.approx(tank.output_for(7.0) / tank.flow, rel=0.1)


def test_a_meter_that_shows_only_its_noise_is_no_input():
    loop = Automatic(CONFIG, steady_tank(), example_tuning("metered", "pid"))
    loop.run(2000)
    assert log_from_samples(loop.device.samples(), 5.0).input_names == ("output",)


@CONTROLLERS
def test_it_at_least_halves_the_error_on_load_steps(controller):
    tuning = example_tuning("metered", controller)
    assert load_step_error(tuning, metered=True) < load_step_error(tuning, metered=False) / 2


@CONTROLLERS
def test_a_signal_goes_stale_and_returns_without_a_bump(controller):
    tank = steady_tank()
    loop, metered = Automatic(CONFIG, tank, example_tuning("metered", controller)), tank.spec
    loop.run(2000)
    for load, spec in ((1.15, replace(metered, meter_noise=None)), (0.9, metered)):
        tank.load = load
        loop.run(2500)
        tank.spec, tank.metered_flow = spec, None
        assert loop.run(500) == pytest.approx(7.0, abs=0.015)
        assert np.abs(np.diff(loop.column("output")[-150:])).max() < 0.08 * tank.output_for(7.0)
    assert loop.alarms == []


def test_the_flow_arrives_through_the_boards_converter(tmp_path):
    io = msgspec.structs.replace(CONFIG.io, port=str(tmp_path / "board"))
    config, tank = msgspec.structs.replace(CONFIG, io=io), steady_tank()
    tank.load = 1.25
    with (
        closing(Rig(tank, config, tmp_path / "board", time_factor=100)) as rig,
        ThreadPoolExecutor() as pool,
    ):
        opening = pool.submit(open_io, config, tmp_path)
        while not opening.done():
            rig.step()
        with closing(opening.result()) as hardware:
            wait_until(lambda: rig.step() or hardware.read().flow)
            assert hardware.read().flow == pytest.approx(10_000, rel=0.01)


def test_a_flow_from_a_topic_moves_the_pump_and_then_goes_stale(tmp_path, broker, peer):
    tank = LiveTank(tmp_path, broker.url, speed=100, preset="metered", flow_topic="meter")
    tank.io.plant = type("Still", (), {"step": lambda *_: 7.0})()
    with tank:
        tank.wait_online()
        daemon, start = tank.daemon, PRESETS["metered"].config.output.start
        assert daemon.execute(SetMode(Mode.MANUAL, start), PATIENT).accepted
        wait_until(lambda: daemon.status().output == start)
        assert daemon.execute(Push(example_tuning("metered", "pid")), PATIENT).accepted
        assert daemon.execute(SetMode(Mode.AUTOMATIC), PATIENT).accepted
        flows = itertools.cycle([8000] * 5 + [8800] * 5)

        def fed_forward():
            peer.publish("meter", str(next(flows)).encode())
            return daemon.status().output != pytest.approx(start, abs=1)

        wait_until(fed_forward)
        wait_until(lambda: daemon.status().flow is None)
        last, stale = next(
            pair
            for pair in reversed(list(itertools.pairwise(daemon.samples(0, 10_000))))
            if pair[0].flow is not None
        )
        assert stale.output == pytest.approx(last.output)
