import re

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock_edge.config import Config, load_config
from phlock_edge.config.reader import SIZE_LIMIT, parse_toml
from phlock_edge.errors import InputError

TANK = """\
name = "tank1"
sample_time = 1.0  # at 25 °C

[measurement]
setpoint = 7.0
range = [5.5, 8.6]
trip = [4.0, 10.1]

[output]
range = [0.0, 20.0]
start = 14.0
safe = 0.0

[process]
kind = "flow"

[io]
driver = "board"
port = "/dev/ttyACM0"

[io.sensor]
driver = "ads1115"
channel = 1

[mqtt]
url = "mqtt://127.0.0.1:1883"
"""


def parse(text):
    return parse_toml(text.encode(), Config, "tank.toml")


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse(text)
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_may_save_it(encoding, line_end):
    assert parse_toml(TANK.replace("\n", line_end).encode(encoding), Config, "") == parse(TANK)


def test_a_code_page_is_refused_where_it_would_change_a_value():
    with pytest.raises(InputError, match="line 1 is not UTF-8"):
        parse_toml(('state_dir = "#Küche"\n' + TANK).encode("cp1252"), Config, "tank.toml")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("setpoint", "setpiont", "measurement.setpiont is not known. Did you mean setpoint?"),
        ("sample_time", "Sample-Time", "Did you mean sample_time?"),
        ("[output]", "[ouput]", "[ouput] is not known. Did you mean output?"),
        ("channel", "chanel", "io.sensor.chanel is not known. Did you mean channel?"),
        ("channel = 1", "baud = 9600", 'The keys here with driver = "ads1115" are'),
        ('"ads1115"', '"ADS1151"', 'Did you mean "ads1115"?'),
        ('driver = "ads', 'drivr = "ads', "Is drivr a misspelling?"),
        ('"flow"', '"Batch"', 'process.kind must be "batch" or "flow". Did you mean "batch"?'),
        ("safe = 0.0", 'safe = 0.0\nstate_dir = "x"', "Put it at the top, before the first table"),
        ("safe = 0.0", "safe = 0.0\ndose_cap = 90", "Put it under [interlocks]"),
        ("safe = 0.0", "", "output.safe is missing"),
        (
            "= 7.0",
            '= "7.0"',
            "measurement.setpoint must be a finite number, without quotation marks",
        ),
        ("7.0", "nan", "measurement.setpoint must be a finite number"),
        ("= 1.0", "= 0", "sample_time must be a finite number, above 0"),
        ("channel = 1", "channel = 4", "a whole number, at least 0 and at most 3"),
        ("[4.0, 10.1]", "[4,0, 10,1]", "measurement.trip must be two finite numbers"),
        ("[process]", "[[process]]", "process must be a table, headed [process]"),
        ("7.0", "7,0", "line 5, column 13). Write decimals with a point"),
        ('"flow"', "flow", "Put text in quotation marks"),
        ('"flow"', "“flow”", "Use straight quotation marks"),
        ("= 1.0", "= 1 s", "without a unit"),
        ("safe = 0.0", "safe = 0.0\nsafe = 1.0", "Give each key and each table once"),
        ("channel = 1", "gain = 0", "in [io.sensor], gain must be at least"),
    ],
)
def test_a_mistake_is_named_in_the_terms_of_the_file(old, new, expected):
    message = refusal(TANK.replace(old, new))
    assert expected in message
    assert message.startswith("tank.toml")
    assert "$" not in message


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("[5.5, 8.6]", "[3.0, 8.6]", ["measurement.range", "measurement.trip"]),
        ("[4.0, 10.1]", "[10.1, 4.0]", ["measurement.trip"]),
        ("7.0", "9.0", ["measurement.setpoint", "measurement.range"]),
        ("14.0", "21.0", ["output.start", "output.range"]),
        ("safe = 0.0", "safe = 30.0", ["output.safe", "output.range"]),
    ],
)
def test_contradictory_limits_are_refused_by_name(old, new, names):
    message = refusal(TANK.replace(old, new))
    assert all(name in message for name in names)


def test_mistakes_are_listed_together_and_a_misspelt_key_is_not_also_missing():
    message = refusal(TANK.replace("trip", "trp").replace("14.0", "true"))
    assert "Did you mean trip?" in message
    assert "output.start must be" in message
    assert "missing" not in message


@pytest.mark.parametrize("line", ['password = "hunter2"', "password = hunter2"])
def test_a_secret_is_not_repeated(line):
    assert "hunter2" not in refusal(TANK + line)


@given(st.sampled_from(list(re.finditer(r"^\w{4,}", TANK, re.MULTILINE))), st.integers(0, 99))
def test_a_dropped_letter_brings_the_right_suggestion(key, at):
    at = key.start() + at % len(key[0])
    message = refusal(TANK[:at] + TANK[at + 1 :])
    assert f"Did you mean {key[0]}?" in message or f"{key[0]} must be" in message


@given(st.integers(0, len(TANK)), st.text(max_size=4), st.integers(0, 6))
def test_any_edit_gives_a_configuration_or_a_message(at, inserted, removed):
    try:
        config = parse(TANK[:at] + inserted + TANK[at + removed :])
    except InputError as error:
        assert str(error).startswith("tank.toml")
    else:
        assert msgspec.json.decode(msgspec.json.encode(config), type=type(config)) == config


def test_paths_are_taken_from_the_folder_of_the_file(tmp_path, monkeypatch):
    folder = tmp_path / "etc"
    folder.mkdir()
    (folder / "plain.toml").write_text(TANK, encoding="utf-8")
    moved = f'state_dir = "../var"\n{TANK}username = "u"\npassword_file = "secret"\n'
    (folder / "moved.toml").write_text(moved, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert load_config("etc/plain.toml").state_dir == str(folder)
    assert load_config("etc/moved.toml").state_dir == str(tmp_path / "var")
    assert load_config("etc/moved.toml").mqtt.password_file == str(folder / "secret")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", r"\[measurement\] is missing"),
        (b"\x7fELF\0\0", "not a text file"),
        (b"#" * (SIZE_LIMIT + 1), "too large"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
    ],
    ids=["empty", "binary", "huge", "deep"],
)
def test_another_kind_of_file_is_refused(tmp_path, content, expected):
    (tmp_path / "tank.toml").write_bytes(content)
    with pytest.raises(InputError, match=expected):
        load_config(tmp_path / "tank.toml")
