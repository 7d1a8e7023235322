"""The procedures, with a script in the place of the person."""

import contextlib

import pytest

from phlock_edge.calibration.electrode import Electrode
from phlock_edge.calibration.guide import calibrate_probe, calibrate_pump
from phlock_edge.calibration.stored import load_calibration
from phlock_edge.commands import SetMode
from phlock_edge.daemon import Daemon, state_folder
from phlock_edge.drivers.hardware import open_io
from phlock_edge.errors import InputError, PhlockError
from phlock_edge.records import Mode
from tests.support.broker import wait_until
from tests.support.io_board import ServedBoard, on_board, tank_config

WORN = Electrode(slope=0.9, offset=12.0)
PUMP = '[io.pump]\ndriver = "board"\nunit = "ml/s"\n'


@pytest.fixture
def board(tmp_path):
    with contextlib.closing(ServedBoard(tmp_path / "board")) as board:
        yield board


@pytest.fixture
def config(tmp_path, board):
    return tank_config(tmp_path, on_board(board.link) + "temperature = 10\n" + PUMP)


@pytest.fixture
def daemon(config, board):
    with Daemon(config, lambda: open_io(config, state_folder(config))) as daemon:
        dip(board, 7.5)
        wait_until(lambda: daemon.status().raw)
        assert daemon.execute(SetMode(Mode.MANUAL, output=10.0), 60).accepted
        wait_until(lambda: board.pins.speeds[0])
        yield daemon


def dip(board, ph, electrode=WORN):
    board.present(1.5 + 3 * electrode.millivolts(ph, 10) / 1000)


def person(board, *steps, electrode=WORN):
    """Each step is where the probe goes, and what is typed. No pump may run meanwhile."""
    script = iter(steps)

    def ask(question):
        wait_until(lambda: not any(board.pins.speeds))
        ph, typed = next(script)
        dip(board, ph, electrode)
        if isinstance(typed, BaseException):
            raise typed
        return typed

    return ask


def calibrate(config, ask, force=False):
    return calibrate_probe(config, ask, settle=0.1, force=force)


def test_a_repeat_mends_a_mistake_and_a_degenerate_set_keeps_the_old_calibration(config, board):
    steps = [(10.18, "10.01"), (6.0, "seven"), (6.0, "nan"), (6.0, "7"), (7.06, " 7.00\n"), (7, "")]
    result = calibrate(config, person(board, *steps))
    assert (result.electrode.slope, result.electrode.offset) == pytest.approx((0.9, 12), rel=0.005)
    with pytest.raises(PhlockError, match=r"two buffers.*unchanged"):
        calibrate(config, person(board, (7, "7"), (7, "7"), (7, "")), force=True)
    assert load_calibration(state_folder(config)).probe == result


def test_a_poor_probe_needs_force(config, board):
    steps, poor = [(4, "4.01"), (7.06, "7"), (7, "")], Electrode(slope=0.8, offset=0)
    with pytest.raises(PhlockError, match="--force"):
        calibrate(config, person(board, *steps, electrode=poor))
    result = calibrate(config, person(board, *steps, electrode=poor), force=True)
    assert result.electrode.slope == pytest.approx(0.8, abs=0.005)


def test_a_running_daemon_holds_dosing_then_shows_one_new_value_everywhere(config, board, daemon):
    assert abs(daemon.status().measurement - 7.5) > 0.2
    calibrate(config, person(board, (4, "4.01"), (10.18, "10.01"), (10.18, ""), (7.5, "")))
    wait_until(lambda: board.pins.speeds[0] == pytest.approx(0.5, abs=0.001))
    status = wait_until(lambda: (s := daemon.status()).output == 10 and s)
    (sample,) = daemon.samples(status.sequence, 1)
    assert status.mode is Mode.MANUAL
    assert sample.measurement == status.measurement == pytest.approx(7.5, abs=0.005)
    assert sample.raw == pytest.approx(WORN.millivolts(7.5, 10), abs=0.05)
    assert any("alibration" in event.message for event in daemon.events(0, 100))


@pytest.mark.parametrize("before", [SetMode(Mode.OFF), SetMode(Mode.HOLD, duration=3600.0)])
def test_an_idle_daemon_is_left_as_it_was_found(config, board, daemon, before):
    daemon.execute(before, 60)
    calibrate(config, person(board, (4, "4.01"), (7.06, "7"), (7, ""), (7.5, "")))
    status = daemon.status()
    assert (status.mode, status.hold is None) == (before.mode, before.duration is None)


def test_dosing_stays_held_if_the_person_leaves_the_probe_in_a_buffer(config, board, daemon):
    with pytest.raises(KeyboardInterrupt):
        calibrate(config, person(board, (4, KeyboardInterrupt())))
    assert (daemon.status().mode, daemon.status().hold) == (Mode.HOLD, None)
    with pytest.raises(PhlockError, match="Stop it first"):
        calibrate_pump(config, input, name="pump", seconds=1)


def test_a_mode_set_from_elsewhere_ends_the_calibration_held(config, board, daemon):
    def ask(question):
        assert daemon.execute(SetMode(Mode.MANUAL, output=5.0), 60).accepted
        return "7"

    with pytest.raises(PhlockError, match="set to manual"):
        calibrate(config, ask)
    assert daemon.status().mode is Mode.HOLD


def test_pump_volumes_become_flows_and_a_dry_run_is_refused(config, board):
    def cylinder(*volumes):
        answers = iter(volumes)
        return lambda question: next(answers) if "How many" in question else ""

    result = calibrate_pump(config, cylinder("0.8", "1.6", "3.2"), name="pump", seconds=0.2)
    assert board.pins.turned[0] >= 0.349
    speeds, rates = zip(*result.points, strict=True)
    assert speeds == (0.25, 0.5, 1.0)
    assert rates == pytest.approx((240, 480, 960), rel=1e-3)
    with pytest.raises(PhlockError, match=r"above zero.*unchanged"):
        calibrate_pump(config, cylinder("0", "1", "2"), name="pump", seconds=0.1)
    with contextlib.closing(open_io(config, state_folder(config))) as io:
        io.write(rates[1] / 60, valid_for=60)
        wait_until(lambda: board.pins.speeds[0] == pytest.approx(0.5, abs=0.001))


def test_pump_calibration_needs_a_unit_and_heeds_the_inhibit_input(tmp_path, board):
    with pytest.raises(InputError, match="unit"):
        calibrate_pump(tank_config(tmp_path, on_board(board.link)), str, name="pump", seconds=1)
    board.pins.contact_open = True
    config = tank_config(tmp_path, on_board(board.link) + PUMP + '[io.inhibit]\ndriver = "board"')
    with pytest.raises(PhlockError, match="inhibit"):
        calibrate_pump(config, str, name="pump", seconds=1)
    assert board.pins.turned == [0, 0]
