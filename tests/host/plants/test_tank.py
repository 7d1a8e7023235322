import math
from dataclasses import replace

import numpy as np
import pytest
from phreeqpython import PhreeqPython
from scipy.integrate import solve_ivp

from phlock.plants import PRESETS, Tank, load_plant, random_tank
from phlock.plants.chemistry import AMMONIA, CARBONATE, PHOSPHATE, ph_of
from phlock.plants.tanks import THESIS_RIG, henson_seborg
from phlock_edge import InputError


def gain_at_seven(tank):
    return 2e-4 / (tank.output_for(7.0001) - tank.output_for(6.9999))


@pytest.mark.parametrize(
    ("flow", "ph"), [(0.25, 4.2159), (0.4, 7.1759), (0.5, 7.7182), (0.75, 10.2357)]
)
def test_figueroas_steady_states(flow, ph):
    tank = PRESETS["figueroa"].make(0)
    for _ in range(600):
        tank.step(flow)
    assert tank.ph == pytest.approx(ph, abs=1e-4)


def test_henson_and_seborgs_steady_state_and_gains():
    assert PRESETS["henson-seborg"].make(0).ph == pytest.approx(7.026, abs=5e-4)
    gains = [gain_at_seven(Tank(henson_seborg(flow), 5, 15.6)) for flow in (1.2, 0.55, 0)]
    assert gains == pytest.approx([0.237, 0.503, 9.99], rel=3e-3)


def test_the_thesis_rig_with_pure_acid_and_base():
    tank = Tank(replace(THESIS_RIG, influent=(-1e-4, 0.0), delay=0), 0.1, 14.0)
    assert gain_at_seven(tank) == pytest.approx(7.75, rel=1e-3)
    for _ in range(184):
        tank.step(14.001)
    assert (tank.ph - 7) / 7.75e-3 == pytest.approx(1 - 1 / math.e, rel=5e-3)


@pytest.mark.parametrize(
    ("species", "element"), [(CARBONATE, "C(4)"), (PHOSPHATE, "P"), (AMMONIA, "N(-3)")]
)
@pytest.mark.parametrize("sodium", [0.0, 0.07, 0.16, 0.25, 0.5])
def test_dilute_solutions_agree_with_phreeqc(species, element, sodium):
    """PHREEQC has activities, which move these by a few hundredths."""
    millimolar = {"Na": sodium, "Cl": 0.1, element: 0.1}
    theirs = PhreeqPython(database="phreeqc.dat").add_solution(
        {"units": "mmol/kgw", "temp": 25, "pH": "7 charge", **millimolar}
    )
    assert ph_of([(sodium - 0.1) / 1000, 1e-4], [species]) == pytest.approx(theirs.pH, abs=0.04)


def test_a_delay_between_samples_matches_an_ode_solver():
    spec = replace(THESIS_RIG, delay=2.4, noise=0.0)
    tank = Tank(spec, 1.0, 0.0)
    for _ in range(10):
        tank.step(20.0)
    influent, reagent = np.array(spec.influent), np.array(spec.reagent)
    mixed = solve_ivp(
        lambda _, held: (14 * (influent - held) + 20 * (reagent - held)) / 514,
        (2.4, 10),
        influent,
        rtol=1e-10,
        atol=1e-16,
    ).y[:, -1]
    assert tank.ph == pytest.approx(ph_of(mixed, spec.species), abs=1e-6)


def test_the_electrode_lags_and_is_noisy():
    slow = Tank(replace(THESIS_RIG, noise=0.0), 1.0, 14.0)
    before = [slow.step(20.0) for _ in range(6)][-1]
    assert (slow.step(20.0) - before) / (slow.ph - before) == pytest.approx(1 - math.exp(-1 / 3))
    noisy = Tank(THESIS_RIG, 1.0, 14.0)
    assert np.std([noisy.step(14.0) for _ in range(2000)]) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_tank_can_hold_its_whole_range_under_load(seed):
    preset = random_tank(seed)
    tank = preset.make(0)
    tank.load, tank.buffer = 1.1, 0.7
    for ph in preset.config.measurement.range:
        assert 0 < tank.output_for(ph) < preset.config.output.range[1]
        tank.settle(tank.output_for(ph))
        assert tank.ph == pytest.approx(ph, abs=1e-6)


def test_a_users_simulator_runs_and_its_failures_name_the_line(tmp_path, capsys):
    file = tmp_path / "mine.py"
    file.write_text("class T:\n    def step(self, u):\n        print('hi')\n        return 1 / u\n")
    plant = load_plant(f"{file}:T")
    assert plant.step(4.0) == 0.25
    assert capsys.readouterr().out == ""
    with pytest.raises(InputError, match=r"mine\.py, line 4\): ZeroDivisionError"):
        plant.step(0.0)
    for reference, words in [(f"{file}:U", "no attribute 'U'"), (file, "FILE.py:NAME")]:
        with pytest.raises(InputError, match=words):
            load_plant(str(reference))
