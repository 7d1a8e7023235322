"""The `phlock` command, in this process or in one of its own."""

import contextlib
import io
import subprocess
import sys
from typing import NamedTuple
from unittest import mock

import pytest

from phlock.cli import main


class Printed(NamedTuple):
    out: str
    err: str


def phlock(folder, *words, status=0):
    """Run it in `folder` and check its exit status, without the second that imports take."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "argv", ["phlock", *map(str, words)]),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert ended.value.code == status, err.getvalue()
    return Printed(out.buffer.getvalue().decode(), err.getvalue())


def phlock_process(folder, *words, status=0):
    """The same, as a user starts it."""
    command = [sys.executable, "-m", "phlock", *map(str, words)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return Printed(done.stdout, done.stderr)
