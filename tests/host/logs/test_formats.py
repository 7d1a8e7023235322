import gzip
import json
import random
from datetime import timedelta

import numpy as np
import openpyxl
import pytest

from phlock.logs import read_log, read_table, source
from phlock_edge.errors import InputError
from tests.support.spellings import PH, PUMP, START, TIMES, assert_known

ROWS = list(zip(TIMES.tolist(), PUMP.tolist(), PH.tolist(), strict=True))


@pytest.mark.parametrize(
    "clock",
    [
        float,
        lambda s: timedelta(seconds=s),
        lambda s: START + timedelta(seconds=s),
        lambda s: (START + timedelta(seconds=s)).time(),
    ],
)
def test_workbook(tmp_path, clock):
    book = openpyxl.Workbook()
    book.active.append(["Read me", 1])
    sheet = book.create_sheet("Data")
    for row in [["Tank 3"], [], ["Time", "Pump", "pH"], *([clock(t), u, y] for t, u, y in ROWS)]:
        sheet.append([None, *row])
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx")
    assert_known(log)
    assert "Read the sheet 'Data', which has the longest table." in log.notes


def test_json_lines_nested_and_cut_short(read):
    lines = [json.dumps({"ts": t, "tank": {"pump": u, "ph": y}, "tags": []}) for t, u, y in ROWS]
    log = read("\n".join(lines) + '\n{"ts": 19', output="ph")
    assert_known(log)
    assert "Lines dropped for not being whole JSON objects: 1." in log.notes


def test_json_lines_with_a_message_for_each_signal(read):
    changes = [{"t": t, "pump": u} for t, u, _ in ROWS[::12]]
    readings = [{"t": t, "pH": y} for t, _, y in ROWS]
    assert_known(read("\n".join(map(json.dumps, sorted(changes + readings, key=lambda m: m["t"])))))


def test_labview_with_implied_time_and_two_segments(read):
    lines = [
        "LabVIEW Measurement\t",
        "Decimal_Separator\t,",
        "X_Columns\tNo",
        "***End_of_Header***",
    ]
    for part in (ROWS[:50], ROWS[50:]):
        lines += ["", f"X0\t{part[0][0]}", "Delta_X\t2,000", "X_Value\tPump\tpH\tComment"]
        lines += [f"\t{u:.3f}\t{y:.3f}".replace(".", ",") for _, u, y in part]
    assert_known(read("\n".join(lines)))


def history(ph_rows, pump_rows):
    """Home Assistant lists one entity after another, and only the changes."""
    lines = ["entity_id,state,last_changed"]
    for entity, rows in (("sensor.tank_ph", ph_rows), ("number.acid_pump", pump_rows)):
        for (_, before), (seconds, state) in zip([(0, None), *rows], rows, strict=False):
            if state != before:
                lines += [f"{entity},{state},{(START + timedelta(seconds=seconds)).isoformat()}Z"]
    return "\n".join([*lines, "light.hall,unknown,2025-02-24T23:00:00Z", ""])


def test_home_assistant_states_hold_until_they_change(read):
    ph = np.where((TIMES > 40) & (TIMES < 90), PH[20], PH)
    log = read(history([*zip(TIMES, ph, strict=True)], [*zip(TIMES, PUMP, strict=True)]))
    (run,) = log.runs
    assert (log.input_names, log.output_name) == (("number.acid_pump",), "sensor.tank_ph")
    np.testing.assert_array_equal(run.output, ph)
    np.testing.assert_array_equal(run.inputs[:, 0], PUMP)


@pytest.mark.parametrize("lost", ["ph", "pump"])
def test_home_assistant_outage_splits_the_log(read, lost):
    states = {"ph": [*zip(TIMES, PH, strict=True)], "pump": [*zip(TIMES, PUMP, strict=True)]}
    states[lost][30:50] = [(60.0, "unavailable"), (90.0, "unknown")]
    log = read(history(states["ph"], states["pump"]))
    assert [run.output.tolist() for run in log.runs] == [PH[:30].tolist(), PH[50:].tolist()]
    assert "States that were unavailable or unknown: 2." in log.notes


def test_a_long_file_keeps_its_rows_in_step_across_batches(save):
    count = 20_000
    lines = [f"{k},{k % 7},{k % 11},{k if k > 15_000 else ''}" for k in range(count)]
    lines[9000:9000] = ["t,u,y,late", ""]
    table = read_table(save("\n".join(["t,u,y,late", *lines, ""])))
    assert table.rows == count
    np.testing.assert_array_equal(table.columns["y"], np.arange(count) % 11)
    np.testing.assert_array_equal(table.columns["late"][15_001:], np.arange(15_001, count))


@pytest.mark.parametrize("remark", ['"rinsed\n3 times"', '"never closed', '5" pipe'])
def test_a_remark_in_quotation_marks_costs_no_rows(read, remark):
    remarks = [remark if k in (5, 70) else "" for k in range(len(PH))]
    assert_known(read('time,"pump\n(ml/s)",pH,remark', TIMES, PUMP, PH, remarks))


def test_what_a_power_cut_leaves_is_read_as_far_as_it_goes(save):
    text = save("t,u,y", range(5000), np.arange(5000) % 3, np.arange(5000) + 0.25).read_bytes()
    table = read_table(save(gzip.compress(text)[:-3000]))
    assert 3000 < table.rows < 5000
    np.testing.assert_array_equal(table.columns["y"], np.arange(table.rows) + 0.25)
    assert any("gzip file is cut short" in note for note in table.notes)
    assert read_table(save(text + bytes(4096))).rows == 5000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,pump,pH\n", "no rows of numbers"),
        (b"Dear diary,\nthe tank is fine.\n", "no rows of numbers"),
        (random.Random(1).randbytes(5000), "binary file"),
        (bytes(5000), "binary file"),
        (b"PK\x03\x04 and no more", "no workbook"),
        (b"\x1f\x8b not gzip at all", "gzip file is damaged"),
        (b'[{"t": 1}, {"t": 2}]', "JSON Lines"),
        (b"time,pump,pH\n0,1,5,7,25\n1,2,5,7,5\n", "decimal commas"),
        (b"time,pump,pH\n0,1,7\n", "too few rows"),
        (b"t,u,y\n" + b"0,1,7\n" * 9 + b"t,y,u\n" + b"1,7,1\n" * 9, "another order"),
        (b"1," * source.LINE_LIMIT, "a line is over"),
        (b"1," * 5000 + b"\n", "over 2000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_log_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read the log"):
            read_log(path)


def test_too_large_a_file_is_refused_unread(save):
    path = save("t,u,y\n" + "0,1,7\n" * 1000)
    with path.open("r+b") as file:
        file.truncate(source.SIZE_LIMIT + 1)  # sparse, so it takes no room
    with pytest.raises(InputError, match="over the limit of 8 GiB"):
        read_log(path)


def test_a_file_that_unpacks_too_large_is_refused_early(read):
    member = gzip.compress((b"0,1,7," + b" " * 1017 + b"\n") * 2**13)
    with pytest.raises(InputError, match="over the limit"):
        read(member * 1500 + b"never reached, or this would be reported as damage")
