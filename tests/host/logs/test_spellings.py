import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phlock.logs import read_log, read_table
from phlock_edge.errors import InputError
from tests.support.spellings import CLOCKS, PH, PUMP, TIMES, Spelling, assert_known

SWITCHES = [name for name, default in vars(Spelling()).items() if default is False]
SPELLINGS = st.builds(
    Spelling,
    clock=st.sampled_from(list(CLOCKS)),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    **{name: st.booleans() for name in SWITCHES},
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("spellings") / "log"


@settings(max_examples=100)
@given(spelling=SPELLINGS)
def test_every_spelling_gives_the_same_log(path, spelling):
    path.write_bytes(spelling.write())
    assert_known(read_log(path))


@settings(max_examples=100)
@given(spelling=SPELLINGS, at=st.integers(0, 2000), damage=st.binary(max_size=6))
def test_a_damaged_file_gives_a_finite_log_or_a_message(path, spelling, at, damage):
    data = spelling.write()
    path.write_bytes(data[:at] + damage + data[at + 3 :])
    try:
        log = read_log(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(np.isfinite(r.inputs).all() and np.isfinite(r.output).all() for r in log.runs)


@pytest.mark.parametrize(
    ("switch", "note"),
    [
        ("title", "Lines skipped above the table: 2."),
        ("empty_rows", "Empty rows skipped: 2."),
        ("repeated_header", "Repeated headers skipped: 1."),
        ("cut_short", "The last line is cut short, and was dropped."),
        ("newest_first", "The newest row comes first, so the order was reversed."),
        ("duplicate", "Rows merged with another of the same time: 1."),
        ("units_in_cells", "In 'Pump (µl/s)', the unit 'μl/s' was taken off."),
    ],
)
def test_each_repair_is_reported(read, switch, note):
    assert note in read(Spelling(**{switch: True}).write()).notes
    assert note not in read(Spelling().write()).notes


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{:6} {:8} {:8}"),
        ("# time pump pH", "{} {} {}"),
        ("Time (s) Pump (ml/s) pH", "{} {} {}"),
        ("Elapsed time   Base flow   Tank pH", "{:12} {:12} {:12}"),
        ("time,pump,pH,mode,operator,remark,site", "{},{},{},auto,A B,all is well,north"),
        ("time,pump,pH,", "{},{},{}"),
        ("time,pump,pH", "{},{},{},,"),
        (",Dosing,Sensors\ntime,pump,pH", "{},{},{}"),
        ("Site,North,Tank 3\ntime (s),flow (mL/s),pH", "{},{},{}"),
        ("time,pump,pH,name,state", "{},{},{},tank1,1"),
        ("Rows,96,96\ntime,pump,pH", "{},{},{}"),
    ],
)
def test_layouts(read, header, row):
    rows = [row.format(*values) for values in zip(TIMES, PUMP, PH, strict=True)]
    assert_known(read("\n".join([header, *rows])))


def test_white_space_with_dates_and_decimal_commas(read):
    rows = [
        f"2025-03-01 10:{t // 60:02.0f}:{t % 60:02.0f} {u} {y}".replace(".", ",")
        for t, u, y in zip(TIMES, PUMP, PH, strict=True)
    ]
    for header in ("time pump pH", "date time pump pH"):
        assert_known(read("\n".join([header, *rows, ""])))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\N{NO-BREAK SPACE}234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("\N{MINUS SIGN}1.5", -1.5),
        ("(1.5)", -1.5),
        ("1.5-", -1.5),
        ("1,5E-3", 0.0015),
        ("45%", 45),
        ("pH 7.1", 7.1),
        ("ON", 1),
        ("\N{FULLWIDTH DIGIT SEVEN}", 7),
        ("#DIV/0!", np.nan),
        ("<0.5", np.nan),
        ("inf", np.nan),
        ("9.9e37", np.nan),
    ],
)
def test_numbers(save, cell, value):
    table = read_table(save(f"t\tx\n0\t1\n1\t2\n2\t{cell}\n"))
    np.testing.assert_equal(table.columns["x"], [1, 2, value])


def test_a_mark_that_may_group_thousands_is_never_settled_in_silence(save):
    path = save('time,pump,pH\n0,"1,234",7\n1,"2,345",8\n')
    with pytest.raises(InputError, match=r"'1,234'.*--decimal comma"):
        read_log(path)
    assert read_log(path, decimal="comma").runs[0].inputs[0, 0] == 1.234
    assert read_log(path, decimal="point").runs[0].inputs[0, 0] == 1234


@pytest.mark.parametrize(
    ("rows", "value"),
    [("0\t1,234\t7,5", 1.234), ("0\t1,234\t7.5", 1234), ("0\t1.234\t7,5", 1234)],
)
def test_other_cells_settle_the_mark_and_that_is_reported(read, rows, value):
    log = read(f"time\tpump\tpH\n{rows}\n1\t2\t8\n")
    assert log.runs[0].inputs[0, 0] == value
    assert any("--decimal" in note for note in log.notes)


def test_mixed_units_are_refused_only_where_the_column_is_used(save):
    path = save("time,pump,pH,flow\n0,1,7,900 mL\n1,2,8,1.1 L\n")
    assert read_log(path).input_names == ("pump",)
    with pytest.raises(InputError, match="mixes the units 'L', 'mL'"):
        read_log(path, inputs=["flow"])


def test_a_number_cut_short_is_dropped_but_a_missing_line_end_alone_is_not(read):
    text = "time,pump,pH\n0,1,10.25\n1,2,10.50\n2,3,10.75\n3,4,"
    assert read(text + "1").runs[0].output.tolist() == [10.25, 10.5, 10.75]
    assert read(text + "11.00").runs[0].output[-1] == 11


def test_a_restart_within_the_first_rows_costs_none(save):
    assert read_table(save("t,u,y\n0,1,7\n1,2,7\n" * 2)).rows == 4


def test_totals_and_rows_run_together_are_dropped(save):
    table = read_table(save("t,u,y\n0,1,7\n1,2,7\n2,3,73,4,7\n4,5,7\n5,6,7\nTotal,21,42\n"))
    assert table.columns["u"].tolist() == [1, 2, 5, 6]
    assert table.notes == (
        "Rows of totals dropped: 1.",
        "Rows dropped for having more cells than the table: 1.",
    )


def test_a_code_page_can_be_named(save):
    path = save("Čas;Čerpadlo;pH\n0;1;7\n1;2;8\n".encode("cp1250"))
    assert any("--encoding" in note for note in read_table(path).notes)
    assert list(read_table(path, encoding="cp1250").columns) == ["Čas", "Čerpadlo", "pH"]
