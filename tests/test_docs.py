"""The manual's examples run, its links lead somewhere, and what it calls public is there."""

import importlib
import inspect
import re
import shlex
import shutil
import sys
from pathlib import Path

import msgspec
import pytest
import typer

import phlock.cli
import phlock_edge.cli
from phlock.plants import PRESETS
from phlock_edge import Config, load_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PROGRAMS = {"phlock": phlock.cli, "phlock-edge": phlock_edge.cli}
OFFLINE = re.compile(
    r"phlock (inspect|identify|predict|validate|extend|tune|simulate|.*--preset|.*--plant)"
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [line.split(" | ")[0] for line in lines if line.split(" ")[0] in PROGRAMS]


def run(line, monkeypatch):
    words = shlex.split(line, comments=True)
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(SystemExit) as ended:
        PROGRAMS[words[0]].main()
    assert not ended.value.code, line


def parse(line):
    """Check the command's name, flags and values, without running it."""
    program, *words = shlex.split(line, comments=True)
    command = typer.main.get_command(PROGRAMS[program].app())
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    command.make_context(program, words)


def leaves(group):
    for command in group.commands.values():
        yield from leaves(command) if hasattr(command, "commands") else [command]


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    """What the pages take for granted: a configuration, logs, a titration, a model, a tuning."""
    folder = tmp_path_factory.mktemp("files")
    (folder / "tank.toml").write_text(blocks(ROOT / "docs/reference/configuration.md")[0][1])
    with pytest.MonkeyPatch.context() as patch:
        run(f"phlock commission --preset thesis --controller pid --out {folder}", patch)
    for name in ("other.csv", "tuesday.csv"):
        shutil.copy(folder / "log.csv", folder / name)
    tank = PRESETS["thesis"].make(0)
    rows = [f"{tank.output_for(ph / 4)},{ph / 4}\n" for ph in range(17, 39)]
    (folder / "bench.csv").write_text("volume,pH\n" + "".join(rows))
    return folder


@each_page
def test_the_examples_run(page, users_files, tmp_path, monkeypatch):
    shutil.copytree(users_files, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for _, block in blocks(page):
        if named := re.match(r"# (\w+\.(?:py|toml))\n", block):
            Path(named[1]).write_text(block)
    for language, block in blocks(page):
        if language == "python" and "Client(" not in block:  # the client's tests run that one
            exec(block, {})
        if language == "toml" and block.startswith("name ="):
            Path("shown.toml").write_text(block)
            load_config("shown.toml")
        for line in commands(block):
            parse(line)
            if OFFLINE.match(line):
                run(line, monkeypatch)


@each_page
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_command_has_an_example_that_parses(program):
    for command in leaves(typer.main.get_command(PROGRAMS[program].app())):
        examples = commands(re.sub(r"(?m)^ +", "", command.help.partition("Example")[2]))
        assert examples, command.name
        for line in examples:
            parse(line)


def test_the_public_names_exist_and_take_their_arguments():
    page = (ROOT / "docs/reference/python.md").read_text()
    rows = re.findall(r"^\| `(phlock[\w.]*)` \| (.*?) \|", page, re.M)
    assert len(rows) >= 15
    for module, names in rows:
        for name, arguments in re.findall(r"`(\w+)(?:\(([^)]*)\))?`", names):
            found = getattr(importlib.import_module(module), name)
            if arguments and module != "phlock_core":  # compiled classes show no signature
                listed = arguments.split(", ")
                assert list(inspect.signature(found).parameters)[: len(listed)] == listed
    assert all(f"| `{preset}` |" in page for preset in PRESETS)


def test_every_configuration_key_is_in_the_reference():
    page = (ROOT / "docs/reference/configuration.md").read_text()
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    tables = msgspec.json.schema(Config)["$defs"].values()
    assert {key for table in tables for key in table.get("properties", ())} <= documented
