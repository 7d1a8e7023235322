import numpy as np
import pytest

from phlock.logs import Log
from phlock_edge.errors import InputError
from tests.support.spellings import PH, PUMP, TIMES


def columns(header):
    return [header, TIMES, *[PUMP + n for n in range(header.count(",") - 1)], PH]


@pytest.mark.parametrize(
    ("header", "pump", "reading"),
    [
        ("t,u,y", "u", "y"),
        ("t,a,b", "a", "b"),
        ("t,output,input", "input", "output"),
        ("t,PV,SP,OP", "OP", "PV"),
        ("t,tankPH,pH setpoint,NaOH flow,Temperature", "NaOH flow", "tankPH"),
        ("t,pH Pump,Phase,pH (tank)", "pH Pump", "pH (tank)"),
        ("t,pH,mystery", "mystery", "pH"),
    ],
)
def test_a_safe_guess_is_made_and_reported(read, header, pump, reading):
    log = read(*columns(header))
    assert (log.input_names, log.output_name) == ((pump,), reading)
    assert f"The input is {pump!r} (guessed; see --input)." in log.notes
    assert f"The output is {reading!r} (guessed; see --output)." in log.notes


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("t,acid,base,pH", r"--input.*'acid', 'base'"),
        ("t,pump,pH 1,pH 2", r"--output.*'pH 1', 'pH 2'"),
        ("t,a,b,c", r"--output.*'a', 'b', 'c'"),
        ("t,temperature,pH", r"--input.*'temperature'"),
        ("t,pH", "no numeric column is left to be the input"),
    ],
)
def test_an_unsafe_guess_lists_the_columns_and_the_flag(read, header, message):
    with pytest.raises(InputError, match=message):
        read(*columns(header))


def test_columns_are_named_loosely_or_by_position(read):
    content = columns("t,Acid_Flow (ml/s),Base Flow,pH")
    log = read(*content, time="1", inputs=["baseflow", "acid flow"], output="PH")
    assert log.input_names == ("Base Flow", "Acid_Flow (ml/s)")
    assert not any("guessed" in note for note in log.notes)
    with pytest.raises(InputError, match="Did you mean 'Base Flow'"):
        read(*content, inputs=["Bse Flow"])
    with pytest.raises(InputError, match="used twice"):
        read(*content, inputs=["pH"], output="pH")


def test_the_names_of_a_model_come_before_a_guess(read):
    like = Log((), 2.0, ("base", "acid"), "a")
    assert read(*columns("t,acid,base,a,pH"), like=like).input_names == ("base", "acid")
    assert read(*columns("t,acid,base,a,pH"), like=like).output_name == "a"
    with pytest.raises(InputError, match="lacks some of the inputs"):
        read(*columns("t,base,a"), like=like)
    own = Log((), 2.0, ("output",), "measurement")
    assert read(*columns("t,pump,pH"), like=own).input_names == ("pump",)


@pytest.mark.parametrize("readings", [20, 0, None], ids=["some", "none", "no column"])
def test_rows_to_predict_need_no_measurement(read, readings):
    like = Log((), 2.0, ("pump",), "pH")
    given = PH[: readings or 0].tolist()
    content = ["t,pump,pH", TIMES, PUMP, given + [""] * (len(PH) - len(given))]
    content = ["t,pump", TIMES, PUMP] if readings is None else content
    (run,) = read(*content, like=like, unmeasured=True).runs
    np.testing.assert_array_equal(run.inputs[:, 0], PUMP)
    np.testing.assert_array_equal(run.row_output, given + [np.nan] * (len(PH) - len(given)))
    assert np.isfinite(run.output).all()
