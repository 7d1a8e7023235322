"""The C tests, built without Python: under sanitizers here, and for ARM under qemu."""

import subprocess
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "core_c"
PROGRAMS = sorted((Path(__file__).parent / "c").glob("test_*.c"))
STRICT = [
    *("-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"),
    f"-I{CORE / 'include'}",
]
SANITIZED = ["cc", "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
ARM = {"aarch64": "aarch64-linux-gnu-gcc", "arm": "arm-linux-gnueabihf-gcc"}


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def digests(folder, compiler, emulator=()):
    run(*compiler, *STRICT, "-c", *(CORE / "src").glob("*.c"), cwd=folder)
    results = {}
    for program in PROGRAMS:
        run(*compiler, *STRICT, program, *folder.glob("*.o"), "-lm", "-o", folder / program.stem)
        results[program.stem] = run(*emulator, folder / program.stem)
    return results


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return digests(tmp_path_factory.mktemp("native"), SANITIZED)


def test_every_program_passes_under_the_sanitizers(native):
    assert len(set(native.values())) == len(PROGRAMS) >= 4


@pytest.mark.arm
@pytest.mark.parametrize("machine", ARM)
def test_arm_gives_the_same_bits(native, machine, tmp_path):
    assert digests(tmp_path, [ARM[machine], "-O3", "-static"], [f"qemu-{machine}"]) == native


def test_the_core_allocates_nothing_and_keeps_no_globals(tmp_path):
    run("cc", "-O2", "-fno-pic", *STRICT, "-c", *(CORE / "src").glob("*.c"), cwd=tmp_path)
    symbols = [line.split()[-2:] for line in run("nm", "-A", *tmp_path.glob("*.o")).splitlines()]
    assert not [name for kind, name in symbols if kind in "bBcCdD"]
    outside = {name for kind, name in symbols if kind == "U" and not name.startswith("phlock_")}
    assert outside <= {"memcpy", "memmove", "memset", "sqrt", "__stack_chk_fail"}
