"""Read `tank.toml`, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from phlock_edge.config.tables import Config
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath, read_bounded

T = TypeVar("T", bound=msgspec.Struct)

SIZE_LIMIT = 256 * 1024

# What a line that is not TOML most likely got wrong.
_SYNTAX_HINTS = (
    (r"[“”„‘’]", "Use straight quotation marks."),  # noqa: RUF001
    (r"[^\x00-\x7f]", "Retype the characters that are not plain ASCII."),
    (r"=\s*[+-]?\d+,\d", "Write decimals with a point, and do not group thousands."),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in lower case."),
    (r'=\s*"[^"]*\\', "Put a path with backslashes in single quotation marks."),
    (r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))", "Write a digit on each side of the point, as in 0.5."),
    (r"=\s*[+-]?[\d.]+\s*[A-Za-z%]", "Write the number alone, without a unit."),
    (r"=\s*[A-Za-z/~.]", "Put text in quotation marks."),
    (r"^```", "Delete the code fence."),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"^\s*[\w.]+\s*:", "Write key = value."),
)


def load_config(path: StrPath) -> Config:
    """The configuration at `path`, checked whole, with its paths taken from the file's folder."""
    config = parse_toml(read_bounded(path, SIZE_LIMIT, "configuration"), Config, str(path))
    folder = Path(path).absolute().parent
    try:
        state_dir = (folder / Path(config.state_dir or "").expanduser()).resolve()
        mqtt = config.mqtt.relative_to(folder) if config.mqtt else None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: a path in it is unusable ({error}). Write it in full.") from None
    return replace(config, state_dir=str(state_dir), mqtt=mqtt)


def parse_toml(data: bytes, schema: type[T], source: str) -> T:
    """A TOML file as `schema`, or an `InputError` that says what to correct."""
    text = _decode(data, source)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {_syntax_advice(error, text)}") from None
    try:
        return msgspec.convert(document, schema)
    except msgspec.ValidationError as error:
        from phlock_edge.config.mistakes import explain

        raise InputError(f"{source}: {explain(document, schema, error)}") from None


def _decode(data: bytes, source: str) -> str:
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if utf16 else "utf-8-sig", "replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Give a TOML file, saved as UTF-8.")
    text = re.sub(r"\r\n?", "\n", text)
    # A code page does no harm to a comment, but would change a name or a path.
    for number, line in enumerate(text.split("\n"), 1):
        if "\N{REPLACEMENT CHARACTER}" in _without_comment(line):
            raise InputError(f"{source}: line {number} is not UTF-8. Save the file as UTF-8.")
    return text


def _without_comment(line: str) -> str:
    return re.sub(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""", lambda match: match[1] or "", line)


def _syntax_advice(error: Exception, text: str) -> str:
    """The line is not quoted, since it may hold a secret."""
    place = re.search(r"at line (\d+)", str(error))
    line = _without_comment(text.split("\n")[int(place[1]) - 1 if place else -1])
    if re.search("overwrite|twice", str(error)):
        return f"{error}. Give each key and each table once."
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
    return f"{error}. {next(hints, 'Correct that line.')}"
