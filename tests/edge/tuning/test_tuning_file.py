import json
from pathlib import Path

import pytest
from msgspec.structs import replace

from phlock_edge import Controller, Tuning
from phlock_edge.errors import InputError
from phlock_edge.tuning import PidLaw
from phlock_edge.tuning.file import SIZE_LIMIT, _without_defaults

SAMPLES = Path(__file__).parents[2] / "samples"


def sample(kind):
    return SAMPLES / f"tuning-v1-{kind}.json"


def outputs(controller):
    controller.reset(7.0, 15.0)
    return [controller.step(7.0 + 0.001 * i, 7.1) for i in range(30)]


@pytest.mark.parametrize(
    ("kind", "identity", "last"),
    [("pid", "c15639dccc2b", 16.3509825), ("mpc", "5fbdd24480e0", 25.5297430)],
)
def test_a_stored_tuning_keeps_its_id_and_its_behaviour(kind, identity, last, tmp_path):
    controller = Controller.load(sample(kind))
    assert (controller.tuning.id, controller.tuning.direction) == (identity, 1)
    assert outputs(controller)[-1] == pytest.approx(last, abs=1e-6)
    controller.tuning.save(tmp_path / "again.json")
    assert Tuning.load(tmp_path / "again.json") == controller.tuning


def test_a_stored_batch_tuning_keeps_its_id_and_its_behaviour():
    controller = Controller.load(sample("batch"))
    assert (controller.tuning.id, controller.tuning.direction) == ("dec6de5fc132", -1)
    assert sum(controller.step(6.5, 6.0) for _ in range(100)) == pytest.approx(16.0495769, abs=1e-6)


def test_the_id_follows_the_content_and_not_the_layout():
    tuning, document = Tuning.load(sample("mpc")), json.loads(sample("mpc").read_text())
    del document["law"]["max_iterations"]
    document["sample_time"] = 5
    assert Tuning.decode(json.dumps(document, sort_keys=True).encode("utf-16")).id == tuning.id
    assert replace(tuning, law=replace(tuning.law, max_iterations=201)).id != tuning.id


def test_a_field_added_later_with_a_default_leaves_the_id_alone():
    class Later(PidLaw, frozen=True, kw_only=True, tag="pid"):
        novelty: float = 2.0

    laws = [law(gain=1.0, integral_time=9.0) for law in (PidLaw, Later)]
    assert _without_defaults(laws[0]) == _without_defaults(laws[1])


@pytest.mark.parametrize(
    ("kind", "path", "value", "reason"),
    [
        ("pid", "version", 2, "Upgrade"),
        ("pid", "format", "phlock-model", "not a phlock tuning"),
        ("pid", "sample_time", 0, "sample_time"),
        ("pid", "output_range", [30, 0], "low to high"),
        ("pid", "law.kind", "fuzzy", "kind"),
        ("pid", "law.gain", 1e300, "gain"),
        ("pid", "law.gian", 1, "gian"),
        ("pid", "output_curve", {"x": [0, 1], "y": [1, 0], "slope": [-1, -1]}, "rise"),
        ("pid", "output_curve", {"x": [0, 1], "y": [0, 1], "slope": [1e-6, 2]}, "slope varies"),
        ("mpc", "law.denominator", [1, -1.01], "stable"),
        ("mpc", "law.numerator", [0], "gain that is not zero"),
        ("mpc", "law.numerator", [1] * 500, "numerator"),
        ("mpc", "law.delay", 10**9, "delay"),
        ("mpc", "law.horizon", 10**9, "horizon"),
        ("mpc", "law.horizon", 2, "within a horizon"),
        ("mpc", "law.max_iterations", 10**9, "max_iterations"),
        ("mpc", "law.gain_range", [1e-9, 1], "gain_range"),
        ("mpc", "law.soft_limits", [9, 5], "rising ranges"),
        ("mpc", "law.move_weight", float("nan"), "not a phlock tuning"),
    ],
)
def test_a_bad_tuning_is_refused_with_the_reason(kind, path, value, reason):
    document = json.loads(sample(kind).read_text())
    *table, key = path.split(".")
    (document[table[0]] if table else document)[key] = value
    with pytest.raises(InputError, match=reason):
        Tuning.decode(json.dumps(document).encode())


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "big.json").write_bytes(sample("pid").read_bytes() + b" " * SIZE_LIMIT)
    with pytest.raises(InputError, match=r"big\.json"):
        Tuning.load(tmp_path / "big.json")


def test_failed_solves_a_curbed_setpoint_and_a_back_off_become_advisories():
    tuning = Tuning.load(sample("mpc"))
    sound, starved = (
        Controller(replace(tuning, law=replace(tuning.law, max_iterations=limit)))
        for limit in (200, 1)
    )
    outputs(sound)
    outputs(starved)
    assert sound.advisories == ()
    assert "found no plan in" in starved.advisories[0]
    starved.step(7.0, 11.0)
    assert "soft limits, 4 to 10.75" in starved.advisories[1]
    for i in range(60):
        sound.step(6.5 + i // 5 % 2, 7.0)
    assert any("backed off" in advisory for advisory in sound.advisories)
