import itertools
import math
import random
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock_edge.calibration import probe
from phlock_edge.calibration.electrode import Electrode, nernst_slope
from phlock_edge.calibration.stored import BufferPoint, load_applied
from phlock_edge.drivers.settings import BoardPump, BoardSensor, IoSettings
from phlock_edge.errors import PhlockError

SAMPLE = Path(__file__).parents[2] / "samples" / "calibration-v1.json"


def point(ph, millivolts, celsius=25.0):
    return BufferPoint(label=ph, ph=ph, millivolts=millivolts, celsius=celsius)


def test_published_slopes_and_buffer_values():
    slopes = [nernst_slope(celsius) for celsius in (0, 25, 50)]
    assert slopes == pytest.approx([54.20, 59.16, 64.12], abs=0.005)
    cases = [(10.01, 10), (4.0, 40), (7.01, 12.5), (9.18, 10)]
    assert [probe.buffer_ph(*case) for case in cases] == pytest.approx([10.18, 4.03, 7.06, 9.18])


@given(st.floats(0.6, 1.4), st.floats(-90, 90), st.lists(st.floats(0, 50), min_size=3, max_size=3))
def test_the_electrode_is_recovered_from_buffers_at_different_temperatures(slope, offset, warmth):
    true = Electrode(slope=slope, offset=offset)
    points = [
        point(ph, true.millivolts(ph, t), t) for ph, t in zip((4, 7, 10), warmth, strict=True)
    ]
    found = probe.fit_electrode(points)
    assert (found.slope, found.offset) == pytest.approx((slope, offset), abs=1e-9)


def test_order_does_not_matter_and_a_repeat_replaces_its_point():
    good = [point(4.01, 176), point(7.0, 2), point(10.01, -173)]
    for order in itertools.permutations(good):
        points = [point(7.01, 55)]
        for each in order:
            points = probe.with_point(points, each)
        assert points == good


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ([], "two buffers"),
        ([point(7, 0), point(6.86, 8)], "two buffers"),
        ([point(4, 3), point(7, 3)], "no working electrode"),
        ([point(4, 0), point(7, 177)], "no working electrode"),
        ([point(4, 177), point(7, 0), point(10, -140)], "disagree"),
    ],
)
def test_a_degenerate_set_is_refused(points, complaint):
    with pytest.raises(PhlockError, match=complaint):
        probe.fit_electrode(points)


@pytest.mark.parametrize(
    ("slope", "offset", "verdict"),
    [(0.98, 4, "good"), (0.9, 0, "worn"), (1, -25, "worn"), (0.84, 0, "poor"), (1, 31, "poor")],
)
def test_verdicts(slope, offset, verdict):
    assert f"is {verdict}" in probe.describe(Electrode(slope=slope, offset=offset))


@pytest.mark.parametrize("lag", [3, 20])
def test_a_slow_and_noisy_probe_is_read_only_once_it_has_arrived(lag):
    rng, settling = random.Random(lag), probe.Settling(20)
    readings = ((t / 4, 177 * (1 - math.exp(-t / 4 / lag))) for t in range(1200))
    steady = (settling.add(t, value + rng.gauss(0, 0.5)) for t, value in readings)
    assert next(filter(None, steady)) == pytest.approx(177, abs=1.5)


def test_a_probe_that_jumps_about_is_never_steady():
    settling = probe.Settling(20)
    assert all(settling.add(t, 10 * (-1) ** t) is None for t in range(100))


def test_a_calibration_of_version_1_applies_only_to_the_parts_it_was_made_for(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "calibration.json")
    applied = load_applied(tmp_path, IoSettings(driver="board", port="/x"))
    assert applied.electrode.ph(175, 25) == pytest.approx(4.01, abs=0.01)
    assert applied.pumps["pump"][-1][1] == pytest.approx(1200, rel=0.05)
    assert (applied.probe_fault, applied.pump_fault) == (None, None)
    other = IoSettings(port="/x", sensor=BoardSensor(gain=2), pump=BoardPump(signal="dac"))
    applied = load_applied(tmp_path, other)
    assert "calibrate probe" in applied.probe_fault
    assert "calibrate pump" in applied.pump_fault


def test_a_damaged_calibration_is_a_fault_and_not_a_return_to_nominal(tmp_path):
    (tmp_path / "calibration.json").write_bytes(SAMPLE.read_bytes()[:200])
    applied = load_applied(tmp_path, IoSettings(driver="board", port="/x"))
    assert "remove the file" in applied.probe_fault
