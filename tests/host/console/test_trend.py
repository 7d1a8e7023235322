"""The trend's time axis and totals, the copy of the journal behind it, and a device's condition."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from phlock.client import DeviceState
from phlock.console.mirror import Mirror
from phlock.console.trend import Trend, rows_of
from phlock.console.wording import condition
from phlock.plants import PRESETS
from phlock.plotting import thinned
from phlock_edge.link.messages import Telemetry
from phlock_edge.records import Alarm, Event, Mode, Sample
from tests.support.broker import wait_until


def trend_of(*changes, events=(), seconds=math.inf):
    """A sample every 2 s, each with its own changes."""
    samples = [
        replace(Sample(index, 1e9 + 2 * index, 7.0, 7.0, 1.0, Mode.AUTOMATIC, True), **change)
        for index, change in enumerate(changes)
    ]
    return Trend(rows_of(samples), events, 2.0, seconds)


def test_setting_the_clock_does_not_bend_the_axis():
    trend = trend_of({"time": 0.0}, {"time": 2.0}, {}, {"time": 5e8}, {"time": 1e300})
    assert np.diff(trend.times).tolist() == [2, 2, 2, 2]


def test_a_break_shows_as_a_gap_of_its_length():
    later = [{"time": 1e9 + 602, "valid": False}, {"time": 1e9 + 604}]
    trend = trend_of({}, {}, *later, events=[Event(2, 0.0, "daemon", "Started.")])
    assert np.diff(trend.times).tolist() == [2, 600, 2]
    assert np.isnan(trend.signal("output")[1]).tolist() == [False, False, True, False, False]
    assert trend.moments[0].time == trend.times[2]
    assert trend.doses() == (6.0, 0.0)  # no more than a sample is counted for the break


def test_doses_are_as_delivered_and_kept_apart_by_sign():
    trend = trend_of({"output": 3.0}, {"output": -2.0}, {"output": 5.0}, {"delivered": 4.0})
    assert trend.doses() == (2 * (3 + 4), 2 * 2)


def test_time_in_band_is_of_automatic_control_within_the_period():
    rows = [{"measurement": value} for value in (1.0, 7.1, 7.3, None, 6.9)]
    trend = trend_of(*rows, {"mode": Mode.OFF}, seconds=10)
    assert (trend.share_in_band(0.2), trend.automatic_time) == (0.5, 8)
    assert trend_of({"mode": Mode.MANUAL}).share_in_band(0.2) is None


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=200), st.integers(2, 40))
def test_thinning_keeps_the_order_the_ends_and_the_extremes(values, most):
    signal = np.array(values)
    time, kept = thinned(np.arange(len(signal)), signal, most)
    assert len(kept) <= most + 3
    assert (kept == signal[time]).all() and (np.diff(time) > 0).all()
    assert (time[0], time[-1]) == (0, len(signal) - 1)
    assert (kept.min(), kept.max()) == (signal.min(), signal.max())


def test_the_mirror_fetches_each_sample_once(tank, device, monkeypatch):
    tank.clock.speed = 2000
    wait_until(lambda: tank.daemon.status().sequence > 600)
    tank.clock.speed = 5
    fetched, samples = [], device.samples
    monkeypatch.setattr(
        device, "samples", lambda *ends: fetched.extend(rows := samples(*ends)) or rows
    )
    mirror = Mirror(device)

    def shown(seconds):
        mirror.update(seconds, 1.0)
        trend = mirror.trend(seconds, 1.0)
        return trend.rows["sequence"].tolist() if trend else []

    wait_until(lambda: len(shown(400)) == 400)
    newest = shown(400)[-1]
    wait_until(lambda: shown(1e6)[0] == 0 and shown(1e6)[-1] > newest)
    sequences = shown(1e6)
    assert sequences == list(range(len(sequences)))
    assert len(fetched) == len({sample.sequence for sample in fetched})


@pytest.mark.parametrize(
    ("state", "status", "word"),
    [
        ({}, {}, "Running"),
        ({}, {"advisories": ("The model is stale.",)}, "Notice"),
        ({}, {"inhibit": "The dose cap is reached."}, "Limited"),
        ({}, {"measurement": 1.3}, "High"),
        ({}, {"measurement": 0.7}, "Low"),
        ({}, {"mode": Mode.MANUAL}, "Manual"),
        ({}, {"mode": Mode.OFF}, "Stopped"),
        ({}, {"mode": Mode.OFF, "alarms": (Alarm("disk", "Full."),)}, "Alarm"),
        ({"live": False}, {}, "Stale"),
        ({"live": False}, {"stalled": True}, "Stalled"),
        ({"live": False, "online": False}, {"alarms": (Alarm("disk", "Full."),)}, "Offline"),
    ],
)
def test_a_devices_condition(state, status, word):
    numbers = dict.fromkeys(("sequence", "time", "measurement", "setpoint", "output", "age"), 1)
    well = Telemetry(name="a", mode=Mode.AUTOMATIC, tuning=None, stamp="", stalled=False, **numbers)
    status, config = replace(well, **status), PRESETS["thesis"].config
    heard = DeviceState(name="a", online=True, live=True, age=1, status=status, config=config)
    assert condition(replace(heard, **state), connected=True).word == word
