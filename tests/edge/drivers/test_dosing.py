"""Pulses, the choice between two reagents, and speeds. None of it touches a device."""

import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock_edge.drivers.dosing import Dose, Dosing
from phlock_edge.drivers.proportioner import Proportioner
from phlock_edge.drivers.split import Split
from phlock_edge.errors import InputError
from tests.support.io_board import on_board, tank_config

BOARD = on_board("/nowhere")
TWO_PUMPS = """
[io.acid]
driver = "board"
channel = 1
full_flow = 5
strength = 4
[io.base]
driver = "board"
signal = "switch"
"""
TIMINGS = [
    (1, 0.5, 0.5),
    (1, 0.2, 0),
    (1, 5, 3),
    (1, 0.7, 0.7),
    (10, 2, 2),
    (0.1, 0.25, 1),
    (1, 0, 0),
]


def stretches(pulses, sample_time):
    """The lengths of the finished runs, and of the rests between them."""
    parts = [part for on in pulses for part in ((True, on), (False, sample_time - on)) if part[1]]
    grouped = itertools.groupby(parts, key=lambda part: part[0])
    whole = [(on, sum(part[1] for part in group)) for on, group in grouped][:-1]
    return [t for on, t in whole if on], [t for on, t in whole[1:] if not on]


@pytest.mark.parametrize(("sample_time", "min_on", "min_off"), TIMINGS)
def test_delivered_time_matches_at_every_duty(sample_time, min_on, min_off):
    for duty in (0.001, 0.01, 0.1, 0.33, 0.5, 0.75, 0.9, 0.99, 0.999, 1.0):
        proportioner = Proportioner(sample_time, min_on, min_off)
        delivered = sum(proportioner.step(duty) for _ in range(5000))
        assert abs(delivered - duty * 5000 * sample_time) <= max(min_on, min_off + sample_time)


@given(st.sampled_from(TIMINGS), st.lists(st.tuples(st.floats(1e-3, 1), st.integers(1, 20))))
def test_least_times_hold_and_the_remainder_stays_small_as_the_duty_moves(timing, script):
    sample_time, min_on, min_off = timing
    proportioner = Proportioner(*timing)
    duties = [duty for duty, samples in script for _ in range(samples)]
    pulses = [proportioner.step(duty) for duty in duties]
    runs, rests = stretches(pulses, sample_time)
    assert all(run >= min_on - 1e-6 for run in runs)
    assert all(rest >= min_off - 1e-6 for rest in rests)
    assert -min_on - 1e-6 <= sample_time * sum(duties) - sum(pulses) <= sum(timing) + sample_time


@pytest.mark.parametrize("stop", [0.0, math.nan])
def test_a_stop_cuts_a_pulse_short_and_nothing_owed_is_paid_meanwhile(stop):
    proportioner = Proportioner(1, min_on=10, min_off=0)
    assert [proportioner.step(0.5) for _ in range(11)][-2:] == [0, 1]
    assert not any(proportioner.step(stop) for _ in range(100))


def test_noise_inside_the_dead_band_doses_nothing_and_a_real_demand_passes_unchanged():
    split = Split(1, dead_band=0.5, changeover=3)
    assert [split.step(u) for u in (0.4, -0.5, 0.1, -2, -0.6)] == [0, 0, 0, -2, -0.6]
    assert [split.step(3) for _ in range(5)] == [0, 0, 0, 3, 3]


def test_noise_beyond_the_dead_band_mostly_cancels():
    rng, split = random.Random(0), Split(1, dead_band=0.1, changeover=10)
    demands = [rng.gauss(0, 1) for _ in range(20_000)]
    doses = [dose for u in demands if (dose := split.step(u))]
    assert sum(map(abs, doses)) < 0.2 * sum(map(abs, demands))
    assert sum(a * b < 0 for a, b in itertools.pairwise(doses)) < 100


@given(st.lists(st.floats(-5, 5)), st.integers(0, 4))
def test_reagents_are_kept_apart_and_never_exceed_the_demand(demands, changeover):
    split = Split(1, 0.2, changeover)
    doses = [split.step(u) for u in demands]
    assert all(
        dose * u >= 0 and abs(dose) <= abs(u) for dose, u in zip(doses, demands, strict=True)
    )
    dosed = [(k, dose) for k, dose in enumerate(doses) if dose]
    for (first, a), (second, b) in itertools.pairwise(dosed):
        assert a * b > 0 or second - first > max(changeover, 1)


def test_each_reagent_gets_its_share_by_strength(tmp_path):
    dosing = Dosing(tank_config(tmp_path, BOARD + TWO_PUMPS, sample_time=2, low=-10))
    assert dosing.step(-10) == {"acid": Dose(0.5, math.inf, -10), "base": Dose()}
    assert [dosing.deliver(10) for _ in range(6)] == [0, 0, 0, 0, 0, 10]
    assert dosing.step(10) == {"acid": Dose(), "base": Dose(1, 1, 20)}


def test_a_pump_that_stalls_is_pulsed_below_its_least_speed(tmp_path):
    table = '[io.pump]\ndriver = "board"\nmin_speed = 0.2'
    dosing = Dosing(tank_config(tmp_path, BOARD + table, sample_time=2))
    assert dosing.step(10)["pump"] == Dose(0.5, math.inf, 10)
    assert dosing.step(2)["pump"] == Dose(0.2, 1, 4)
    assert sum(dosing.deliver(0.1) for _ in range(1000)) == pytest.approx(100, abs=1)


def test_measured_flows_straighten_a_pump_and_show_where_it_falls_short(tmp_path):
    dosing = Dosing(tank_config(tmp_path, BOARD + '[io.pump]\ndriver = "board"\nunit = "ml/s"'))
    dosing.calibrate({"pump": [(0.5, 300), (1.0, 900)]})
    assert [dosing.step(u)["pump"].speed for u in (2.5, 5, 10, 20)] == [0.25, 0.5, 0.75, 1]
    assert dosing.deliver(20) == 15


@pytest.mark.parametrize("output", [math.nan, math.inf, -math.inf, -1.0, 0.0])
def test_an_output_that_makes_no_sense_stops_the_pump(tmp_path, output):
    assert Dosing(tank_config(tmp_path, BOARD)).step(output) == {"pump": Dose()}


@pytest.mark.parametrize(
    ("io", "low", "complaint"),
    [
        (BOARD, -1, "below zero"),
        (BOARD + TWO_PUMPS, 0, "below zero"),
        (BOARD + "dead_band = 1" + TWO_PUMPS, -1, "dead band"),
        ('driver = "board"', 0, "needs its port"),
        ('port = "/x"', 0, "io.sensor"),
        (BOARD + "dead_band = 1", 0, "need .io.acid"),
        (BOARD + '[io.acid]\ndriver = "board"', -1, "both"),
        (BOARD + TWO_PUMPS.replace("channel = 1", ""), -1, "both on board output 0"),
        (BOARD + '[io.pump]\ndriver = "mcp4725"', 0, "accept_no_cutoff"),
        (BOARD + '[io.pump]\ndriver = "ezo-pmp"\nunit = "l/h"\nfull_flow = 7', 0, "105"),
        (BOARD + '[io.sensor]\ndriver = "board"\ngain = 0', 0, "gain"),
        (
            BOARD + '[io.flow]\ndriver = "board"\nchannel = 1\nvolts = [2, 1]\nrange = [0, 1]',
            0,
            "volts",
        ),
    ],
)
def test_wiring_that_cannot_work_is_refused(tmp_path, io, low, complaint):
    with pytest.raises(InputError, match=complaint):
        Dosing(tank_config(tmp_path, io, low=low))
