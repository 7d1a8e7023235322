import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from phlock.logs import log_from_samples, read_log, read_samples, write_samples
from phlock_edge.errors import InputError
from phlock_edge.records import Mode, Sample
from tests.support.spellings import PH, PUMP, STEP, assert_known

SAMPLES = [
    Sample(500 + k, 1.7e9 + STEP * k + 0.003 * (k % 3), y, 7.0, u, Mode.EXPERIMENT, valid=True)
    for k, (u, y) in enumerate(zip(PUMP.tolist(), PH.tolist(), strict=True))
]
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
PERHAPS = st.none() | NUMBERS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("samples")


@pytest.fixture(params=["file", "memory"])
def as_log(request, tmp_path):
    def through_a_file(samples):
        write_samples(tmp_path / "log.csv", samples)
        return read_log(tmp_path / "log.csv")

    return through_a_file if request.param == "file" else lambda s: log_from_samples(s, STEP)


@given(
    samples=st.lists(
        st.builds(
            Sample,
            *(st.integers(0, 2**62), NUMBERS, PERHAPS, NUMBERS, NUMBERS),
            *(st.sampled_from(Mode), st.booleans(), PERHAPS, PERHAPS, PERHAPS),
        ),
        max_size=5,
    ),
    name=st.sampled_from(["log.csv", "log.csv.gz"]),
)
def test_samples_come_back_exactly(folder, samples, name):
    write_samples(folder / name, samples)
    assert read_samples(folder / name) == samples
    assert (folder / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_any_csv_reader_takes_the_file(tmp_path):
    write_samples(tmp_path / "log.csv", SAMPLES)
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [float(row["measurement"]) for row in rows] == PH.tolist()
    assert rows[0]["mode"] == "experiment"


def test_the_stored_sample_of_version_1_reads():
    path = Path(__file__).parents[2] / "samples" / "log-v1.csv"
    assert read_samples(path)[3] == Sample(
        103, 1750000003.0, None, 7.0, 0.0, Mode.FAULT, False, None, 4.0, None
    )
    log = read_log(path)
    assert [run.inputs[:, 0].tolist() for run in log.runs] == [[14, 14.5, 16], [12, 13]]


def test_samples_from_before_an_edit_of_the_sample_time_are_left_out(as_log):
    before = [replace(s, sequence=k, time=5 * STEP * k) for k, s in enumerate(SAMPLES[:12])]
    log = as_log(before + SAMPLES)
    assert [len(run.output) for run in log.runs] == [len(SAMPLES)]
    assert any("another sample time" in note for note in log.notes)


def test_order_follows_the_sequence_whatever_the_clock_does(as_log):
    stepped = [replace(s, time=s.time - 7200 * (s.sequence > 540)) for s in SAMPLES]
    assert_known(as_log(stepped[50:] + stepped[:60]))


def test_invalid_and_missing_ticks_split_the_run(as_log):
    samples = [replace(s, valid=s.sequence != 520) for s in SAMPLES if s.sequence != 550]
    log = as_log(samples)
    assert [run.output.tolist() for run in log.runs] == [
        PH[span].tolist() for span in (slice(20), slice(21, 50), slice(51, None))
    ]
    assert "Rows left out for not being valid: 1." in log.notes


def test_what_was_delivered_replaces_the_demand_before_it(as_log):
    samples = [replace(s, delivered=11.0 if s.sequence == 515 else None) for s in SAMPLES]
    assert as_log(samples).runs[0].inputs[13:16, 0].tolist() == [12.5, 11.0, 12.5]


def test_flow_is_an_input_only_when_it_varies(as_log):
    assert_known(as_log([replace(s, flow=4.0) for s in SAMPLES]))
    log = as_log([replace(s, flow=float(s.sequence % 5)) for s in SAMPLES])
    assert log.input_names == ("output", "flow")
    np.testing.assert_array_equal(log.runs[0].inputs[:, 1], np.arange(len(PH)) % 5)


def test_no_valid_samples_is_an_error(as_log):
    with pytest.raises(InputError, match="in a row"):
        as_log([replace(s, valid=False) for s in SAMPLES])


@pytest.mark.parametrize("reader", [read_log, read_samples])
def test_a_later_version_is_refused(tmp_path, reader):
    path = tmp_path / "log.csv"
    write_samples(path, SAMPLES)
    path.write_text(path.read_text().replace("_v1", "_v2"))
    with pytest.raises(InputError, match="version 2"):
        reader(path)
