import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from typer.testing import CliRunner

from phlock.curves import approximate
from phlock.design import design_tuning
from phlock.extend import extend_by_titration, extend_curve
from phlock.logs import read_table
from phlock.model import Channel, LinearDynamics, MixingDynamics, Model, Stream, Transfer
from phlock_edge.config import Config, Measurement, Output
from phlock_edge.errors import InputError
from phlock_edge.terminal import build_app
from tests.support.block_plants import bend, true_model

WIENER = replace(
    true_model(),
    output=Channel(
        "pH",
        (7 + bend(-0.3).item(), 7 + bend(0.3).item()),
        approximate(lambda x: 7 + bend(x - 7), 6.7, 7.3),
    ),
)
HAMMERSTEIN = replace(
    true_model(gain=-1.0),
    inputs=(Channel("pump", (9.7, 10.3), approximate(lambda u: 10 + bend(u - 10), 9.7, 10.3)),),
    output=replace(WIENER.output, curve=None),
)
MIXING = replace(WIENER, dynamics=MixingDynamics((Stream(0.07, 0.005, 3.0),), 0.0, 0.05))


def settled(model, pumps):
    return np.array([model.simulate([pump] * 2)[-1] for pump in pumps])


@pytest.mark.parametrize(
    ("model", "sign"), [(WIENER, 1), (HAMMERSTEIN, -1), (MIXING, 1), (true_model(), 1)]
)
def test_the_model_settles_at_the_points_and_keeps_its_tested_part(model, sign):
    points = [(13, 7 + sign * 1.6), (7, 7 - sign * 1.4), (12, 7 + sign * 1.5)]
    extended = extend_curve(model, points)
    pumps, readings = zip(*points, strict=True)
    assert settled(extended, pumps) == pytest.approx(readings)
    tested = np.linspace(9.7, 10.3, 50)
    assert settled(extended, tested) == pytest.approx(settled(model, tested), abs=1e-9)
    assert (extended.output.seen, extended.inputs[0].seen) == (
        model.output.seen,
        model.inputs[0].seen,
    )


@given(st.lists(st.tuples(st.floats(1e-3, 50), st.floats(1e-3, 3)), min_size=1, max_size=8))
def test_the_curve_keeps_rising(steps):
    out = np.cumsum(steps, axis=0) + np.array([0.3, bend(0.3)])
    points = [tuple(point) for point in np.vstack([out, -out]) + np.array([10, 7])]
    assert extend_curve(WIENER, points).output.curve.spline().slope_range[0] > 0


def test_new_points_replace_only_their_own_side():
    first = extend_curve(WIENER, [(8, 5.0), (12, 9.0)])
    assert settled(extend_curve(first, [(11, 9.5)]), [8, 11]) == pytest.approx([5.0, 9.5])


def test_a_batch_tank_takes_points_on_the_curve_s_axis():
    batch = replace(WIENER, dynamics=LinearDynamics((Transfer((0.01,), (1.0, -1.0), 1),)))
    assert extend_curve(batch, [(9.0, 8.5)]).state_for(8.5) == pytest.approx(9.0)


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ([], "0 points"),
        ([(10.1, 9)], "10.1:9 lies within"),
        ([(12, 7.2)], "12:7.2 would fold"),
        ([(12, 9), (13, 8.5)], "13:8.5 would fold"),
        ([(12, 9), (12, 9)], "would fold"),
        ([(12, float("nan"))], "finite"),
    ],
)
def test_bad_points_are_refused(points, complaint):
    with pytest.raises(InputError, match=complaint):
        extend_curve(WIENER, points)


@pytest.mark.parametrize(("model", "sign"), [(WIENER, 1), (HAMMERSTEIN, -1)])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_noisy_titration_in_other_units_gives_the_true_curve(model, sign, direction):
    x = np.linspace(-2, 2, 120)
    readings = 7 + bend(x) + np.random.default_rng(0).normal(0, 0.005, len(x))
    readings[7] = np.nan
    extended = extend_by_titration(model, 25 + direction * 12 * x, readings)
    far = np.array([-1.8, -0.8, 0.6, 1.5])
    assert settled(extended, 10 + far) == pytest.approx(7 + sign * bend(far), abs=0.03)


def test_a_real_titration_restores_what_was_cut_from_it(shared):
    table = read_table(shared / "data/raw/titration_phosphoric.csv")
    volume, ph = table.columns.values()
    part = approximate(lambda x: np.interp(x, volume / 2 - 3, ph), 2.75, 7.45)
    model = replace(WIENER, output=Channel("pH", (part.y[0], part.y[-1]), part))
    extended = extend_by_titration(model, volume, ph)
    assert settled(extended, volume / 2) == pytest.approx(ph, abs=0.15)


@pytest.mark.parametrize(
    ("volume", "readings", "complaint"),
    [
        (np.arange(9.0), np.linspace(2, 5, 9), "covers more"),
        (np.arange(9.0), np.linspace(6.5, 7.5, 9), "goes beyond"),
        (np.arange(9.0), np.full(9, 7.0), "covers more"),
        ([0, 1, 90, 91, 92], [5, 6.2, 6.3, 7.9, 9], "shape differs"),
        ([1, 2], [3, 4], "under 4"),
    ],
)
def test_a_titration_that_cannot_help_is_refused(volume, readings, complaint):
    with pytest.raises(InputError, match=complaint):
        extend_by_titration(WIENER, volume, readings)


def test_the_tuning_holds_the_extended_curve():
    config = Config(
        name="tank",
        sample_time=1.0,
        measurement=Measurement(setpoint=7.0, range=(5.6, 8.4), trip=(4.0, 10.0)),
        output=Output(range=(7.0, 13.0), start=10.0, safe=10.0),
    )
    extended = extend_curve(WIENER, [(10 + x, 7 + bend(x)) for x in (-2, -1, -0.5, 0.5, 1, 2)])
    spline = design_tuning(extended, config, "pid").output_curve.spline()
    assert spline.inverse(7 + bend(2)) - spline.inverse(7.0) == pytest.approx(2, rel=0.01)


def test_the_command(tmp_path):
    model, bench, out = (str(tmp_path / name) for name in ("m.json", "bench.csv", "out.json"))
    WIENER.save(model)
    x = np.linspace(-2, 2, 80)
    np.savetxt(bench, np.c_[7 + bend(x), 5 + x], delimiter=";", header="pH;NaOH (ml)", comments="")

    app = build_app("phlock.cli.commands", ["extend"], "")

    def run(*words):
        return CliRunner().invoke(app, ["extend", model, "--out", out, *words])

    assert "from 5.4 to 8.6" in run("--titration", bench).stdout
    assert run("--point", "12:8.5").exit_code == 0
    assert settled(Model.load(out), [12]) == pytest.approx([8.5])
    for words in ([], ["--point", "12"], ["--titration", bench, "--point", "12:9"]):
        assert isinstance(run(*words).exception, InputError)
