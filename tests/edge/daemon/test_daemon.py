import threading

import pytest

from phlock_edge.commands import Push, SetMode, SetSetpoint
from phlock_edge.daemon import Daemon, LocalClient, NotRunningError, PacedClock
from phlock_edge.daemon.schedule import Schedule
from phlock_edge.errors import PhlockError
from phlock_edge.records import Mode
from tests.support.bench import FLOW, FLOW_TUNING, flow_tank, limited, true_tuning
from tests.support.broker import wait_until
from tests.support.stepped import PATIENCE, RecordingIo, SteppedDaemon


def test_lateness_never_adds_up_and_missed_ticks_are_counted():
    schedule = Schedule(100.0, 0.1)
    for _ in range(100_000):
        schedule.begin(schedule.deadline + 0.004)
    assert schedule.deadline == pytest.approx(10_100.0, abs=1e-9)
    schedule.begin(schedule.deadline + 0.32)
    assert schedule.deadline == pytest.approx(10_100.4, abs=1e-9)
    timing = schedule.timing()
    assert (timing.overruns, timing.jitter_p99, timing.jitter_max) == (3, 0.004, 0.32)


def test_a_stop_reaches_the_pump_without_waiting_for_a_tick(tmp_path):
    with SteppedDaemon(tmp_path) as daemon:
        daemon.do(SetMode(Mode.MANUAL, 14.0))
        sequence = daemon.run(3).sequence
        wait_until(lambda: daemon.io.writes[-1] == 14.0)
        assert daemon.io.valid_for < 3 * FLOW.sample_time
        daemon.do(SetMode(Mode.OFF))
        wait_until(lambda: daemon.io.writes[-1] == 0.0)
        assert daemon.status().sequence == sequence
    assert daemon.io.closed


def test_the_wall_clock_may_step_by_hours(tmp_path):
    def story(folder, steps):
        with SteppedDaemon(folder, limited(FLOW, dose_cap=2000, dose_window=300)) as daemon:
            daemon.do(Push(FLOW_TUNING), SetMode(Mode.AUTOMATIC))
            for step, hold in zip(steps, (None, 30, None), strict=True):
                if hold:
                    daemon.do(SetMode(Mode.HOLD, duration=hold))
                daemon.run(10)
                daemon.clock.wall_offset += step
                daemon.run(190)
            assert daemon.sequence_at(450) == 150
            return [(s.sequence, s.mode, s.valid, s.output) for s in daemon.samples(0, 1000)]

    steady = story(tmp_path / "steady", (0, 0, 0))
    assert story(tmp_path / "stepped", (-5 * 3600, 9 * 3600, -2 * 3600)) == steady
    assert [row[0] for row in steady] == list(range(601))


def test_a_second_daemon_is_refused_before_it_touches_the_hardware(tmp_path):
    with SteppedDaemon(tmp_path) as first:
        second = Daemon(first.config, lambda: pytest.fail("the hardware was opened"))
        with pytest.raises(PhlockError, match="already using"), second:
            pass
        assert LocalClient(first.folder).running()


def test_a_restart_resumes_with_everything_in_place(tmp_path):
    with SteppedDaemon(tmp_path) as daemon:
        daemon.do(Push(FLOW_TUNING), SetSetpoint(6.5), SetMode(Mode.AUTOMATIC))
        daemon.run(20)
        history = daemon.history()
    with SteppedDaemon(tmp_path) as daemon:
        status = daemon.run(5)
        assert (status.mode, status.setpoint) == (Mode.AUTOMATIC, 6.5)
        assert (daemon.tuning(), daemon.history()) == (FLOW_TUNING, history)
        samples = daemon.samples(0, 100)
    assert [sample.sequence for sample in samples] == list(range(27))
    assert [sample.sequence for sample in samples if not sample.valid] == [21]


def test_of_many_pushes_at_once_from_one_starting_point_one_wins(tmp_path):
    outcomes = {}

    def push(tuning):
        outcomes[tuning.id] = daemon.execute(Push(tuning, replaces=None), PATIENCE)

    tunings = [true_tuning(flow_tank(), FLOW, factor / 10) for factor in range(5, 11)]
    with SteppedDaemon(tmp_path) as daemon:
        threads = [threading.Thread(target=push, args=[tuning]) for tuning in tunings]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        winners = [name for name, outcome in outcomes.items() if outcome.accepted]
        assert winners == [daemon.status().tuning]


def test_a_command_whose_time_has_run_out_is_not_applied(tmp_path):
    with SteppedDaemon(tmp_path) as daemon:
        assert not daemon.execute(SetSetpoint(6.0), -1.0).accepted
        assert daemon.status().setpoint == 7.0


def test_a_reported_flow_goes_stale_and_what_was_delivered_is_journalled(tmp_path):
    with SteppedDaemon(tmp_path) as daemon:
        daemon.io.overrides = {"delivered": 0.25}
        daemon.report_flow(12.5)
        assert daemon.run(20).flow == 12.5
        assert daemon.run(20).flow is None
        assert [(s.flow, s.delivered) for s in daemon.samples(29, 2)] == [
            (12.5, 0.25),
            (None, 0.25),
        ]


def test_a_new_calibration_is_the_one_value_everywhere(tmp_path):
    with SteppedDaemon(tmp_path / ("long" * 30)) as daemon:
        client = LocalClient(daemon.folder)
        client.reload_calibration()
        status = daemon.run(1)
        assert status.measurement == client.status().measurement == client.reading().value == 6.25
        assert client.samples(status.sequence, 1)[0].measurement == 6.25
        assert "calibration" in [event.kind for event in client.events(0, 10)]
    with pytest.raises(NotRunningError):
        client.status()


def test_a_bug_in_a_tick_stops_the_pump_and_ends_the_daemon(tmp_path):
    io = RecordingIo()
    daemon = Daemon(SteppedDaemon(tmp_path).config, io, PacedClock(200))
    with pytest.raises(TypeError), daemon:
        daemon.execute(SetMode(Mode.MANUAL, 14.0), PATIENCE)
        wait_until(lambda: io.writes[-1] == 14.0)
        io.overrides = {"no_such_field": 1}
        wait_until(lambda: not daemon.ticking)
        assert io.writes[-1] == 0.0
