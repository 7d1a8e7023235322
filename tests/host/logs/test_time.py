from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock.logs import read_log
from phlock_edge.errors import InputError
from tests.support.spellings import PH, PUMP, STEP, TIMES, assert_known

HEADER = "time,pump,pH"


def stamps(start, pattern, step=STEP, zone=UTC):
    moments = (start.replace(tzinfo=UTC) + timedelta(seconds=step * k) for k in range(len(PH)))
    return [moment.astimezone(zone).strftime(pattern) for moment in moments]


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", datetime(2025, 3, 30, 1)),
        ("Europe/Berlin", datetime(2025, 10, 26, 1)),
        ("America/New_York", datetime(2025, 3, 9, 7)),
        ("America/New_York", datetime(2025, 11, 2, 6)),
        ("Australia/Sydney", datetime(2025, 4, 5, 16)),
    ],
)
@pytest.mark.parametrize("step", [2, 300])
def test_daylight_saving_is_undone_and_reported(read, zone, change, step):
    start = change - timedelta(seconds=40.5 * step)
    log = read(HEADER, stamps(start, "%Y-%m-%d %H:%M:%S", step, ZoneInfo(zone)), PUMP, PH)
    assert (log.sample_time, [run.output.tolist() for run in log.runs]) == (step, [PH.tolist()])
    assert any("daylight saving" in note for note in log.notes)


def test_an_hour_lost_on_an_ordinary_night_is_a_gap(read):
    before = stamps(datetime(2025, 3, 26, 1, 59), "%Y-%m-%d %H:%M:%S")[:30]
    after = stamps(datetime(2025, 3, 26, 3), "%Y-%m-%d %H:%M:%S")[:66]
    assert [len(run.output) for run in read(HEADER, before + after, PUMP, PH).runs] == [30, 66]


@pytest.mark.parametrize(("pattern", "order"), [("%d/%m/%Y", "day/"), ("%m/%d/%y", "month/")])
def test_days_that_follow_one_another_show_their_order(read, pattern, order):
    log = read(HEADER, stamps(datetime(2025, 3, 4, 23, 59), pattern + " %H:%M:%S"), PUMP, PH)
    assert_known(log)
    assert log.runs[0].start == datetime(2025, 3, 4, 23, 59, tzinfo=UTC).timestamp()
    assert any(note.startswith(f"Dates were read as {order}") for note in log.notes)


def test_day_and_month_are_asked_for_when_the_file_cannot_tell(save):
    times = stamps(datetime(2025, 3, 4), "%d/%m/%Y %H:%M:%S")[:48]
    times += stamps(datetime(2025, 3, 7), "%d/%m/%Y %H:%M:%S")[:48]
    path = save(HEADER, times, PUMP, PH)
    with pytest.raises(InputError, match=r"04/03/2025.*--dates dmy or --dates mdy"):
        read_log(path)
    for order, days in (("dmy", 3), ("mdy", 91)):
        first, second = read_log(path, dates=order).runs
        assert second.start - first.start == days * 86400


def test_a_temperature_is_not_taken_for_the_time(read):
    temperature = 20 + np.random.default_rng(0).random(len(PH))
    assert_known(read("T,pump,pH", temperature, PUMP, PH, sample_time=STEP))


def test_rows_are_counted_where_there_is_no_time(save):
    path = save("pump,pH", PUMP, PH)
    with pytest.raises(InputError, match="--sample-time"):
        read_log(path)
    assert_known(read_log(path, sample_time=STEP))
    assert_known(read_log(save("sample,pump,pH", range(len(PH)), PUMP, PH), sample_time=STEP))
    assert len(read_log(save(save("pump,pH", PUMP, PH).read_text() * 2), sample_time=1).runs) == 2


@pytest.mark.parametrize("sample_time", [0, -1, float("nan"), float("inf"), 1e-9])
def test_an_absurd_sample_time_is_refused(read, sample_time):
    with pytest.raises(InputError, match="--sample-time"):
        read(HEADER, TIMES, PUMP, PH, sample_time=sample_time)


def test_a_clock_coarser_than_the_sampling_is_spread(read):
    assert_known(read(HEADER, stamps(datetime(2025, 3, 4, 9, 0, 20), "%Y-%m-%d %H:%M"), PUMP, PH))


def test_shuffled_and_overlapping_rows_are_sorted(read):
    shuffled = np.random.default_rng(1).permutation(len(PH))
    for rows in (shuffled, np.r_[0:60, 40:96], np.r_[50:96, 0:50], np.r_[0:9, 10, 9, 11:96]):
        assert_known(read(HEADER, TIMES[rows], PUMP[rows], PH[rows]))


@pytest.mark.parametrize("offset", [0, 0.7])
def test_a_clock_that_starts_again_starts_a_run(read, offset):
    log = read(HEADER, np.r_[TIMES[:50], TIMES[:46] + offset], PUMP, PH)
    assert [run.output.tolist() for run in log.runs] == [PH[:50].tolist(), PH[50:].tolist()]


def test_a_short_hole_is_bridged_and_a_long_gap_is_not(read):
    rows = np.r_[0:14, 16:40, 60:96]
    log = read(HEADER, TIMES[rows], PUMP[rows], PH[rows])
    first, second = log.runs
    assert (len(first.output), second.start) == (40, TIMES[60])
    np.testing.assert_allclose(first.output[13:17], np.linspace(PH[13], PH[16], 4))
    np.testing.assert_array_equal(first.row_times, TIMES[rows[:38]])
    np.testing.assert_array_equal(second.output, PH[60:])
    assert "Gaps that split the log into runs: 1." in log.notes


@pytest.mark.parametrize("column", [1, 2])
def test_a_long_stretch_of_bad_cells_is_a_gap(read, column):
    columns = [TIMES, PUMP.astype(object), PH.astype(object)]
    columns[column][40:60] = "Bad Input"
    log = read(HEADER, *columns)
    assert [run.output.tolist() for run in log.runs] == [PH[:40].tolist(), PH[60:].tolist()]
    assert any(note.endswith("such as 'Bad Input': 20.") for note in log.notes)


def test_a_fault_code_is_no_measurement(read):
    log = read(HEADER, TIMES, PUMP, np.where(TIMES == 20, -999, PH))
    assert log.runs[0].output[10] == pytest.approx((PH[9] + PH[11]) / 2)
    assert "Measurements such as -999 taken as missing: 1." in log.notes


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("time") / "log.csv"


@given(seed=st.integers(0, 999), sample_time=st.sampled_from([None, 0.3, 1.0, 7.0]))
def test_resampling_keeps_the_dose(path, seed, sample_time):
    random = np.random.default_rng(seed)
    times = np.arange(200) + random.uniform(-0.3, 0.3, 200)
    pump = random.uniform(0, 20, 200) * (random.random(200) < 0.3)
    np.savetxt(path, np.column_stack([times, pump, 0.01 * times]), header="time pump pH")
    log = read_log(path, sample_time=sample_time)
    (run,) = log.runs
    assert log.sample_time == (sample_time or 1)
    grid = run.times(log.sample_time)[:-1]
    dose = np.interp(grid, times, np.append(0, np.cumsum(pump[:-1] * np.diff(times))))
    resampled = np.append(0, np.cumsum(run.inputs[:-2, 0])) * log.sample_time
    np.testing.assert_allclose(resampled, dose, atol=1e-8)
    np.testing.assert_allclose(run.output[:-1], 0.01 * grid, atol=1e-12)


@pytest.mark.parametrize("step", [0.1, 1 / 3, 0.348, 3.90625e-5, 3600])
def test_an_even_file_passes_untouched_though_its_columns_are_constant(read, step):
    times = [f"{step * k:.7g}" for k in range(3000)]
    log = read(HEADER, times, [0.3] * 3000, [7.1] * 3000)
    assert log.sample_time == pytest.approx(step, rel=1e-5)
    assert log.runs[0].inputs[:, 0].tolist() == [0.3] * 3000
    assert log.runs[0].output.tolist() == [7.1] * 3000
    assert not any("resampled" in note for note in log.notes)


def test_several_files_share_the_longest_sample_time_and_the_first_names(save):
    fine = save("time,a,b", TIMES / 2, PUMP, PH, name="fine.csv")
    coarse = save("B,time,A", PH, TIMES, PUMP, name="coarse.csv")
    log = read_log([fine, coarse])
    assert (log.sample_time, log.input_names, log.output_name) == (STEP, ("a",), "b")
    np.testing.assert_array_equal(log.runs[0].output, PH[::2])
    np.testing.assert_array_equal(log.runs[1].output, PH)
    assert f"{fine}: Rows resampled to 2 s, keeping the dose: 96." in log.notes
    np.testing.assert_array_equal(read_log(fine, like=log).runs[0].output, PH[::2])
