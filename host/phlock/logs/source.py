"""From a path to lines of text: unpacking, size limits and encodings."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from phlock.logs.notes import Notes
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath, read_bounded

SIZE_LIMIT = 8 * 2**30  # bytes, after unpacking
ROW_LIMIT = 100_000_000  # three years of one-second samples
LINE_LIMIT = 2**20
PIPE_LIMIT = 2**28  # a pipe cannot be read twice, so it is held in memory
_BLOCK = 2**18
_ENOUGH_TO_PROJECT = 2**27

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def open_binary(path: StrPath) -> io.BufferedIOBase:
    """A file that can be rewound."""
    try:
        if Path(path).is_file():
            return Path(path).open("rb")
    except OSError:
        pass  # read_bounded words the error
    return io.BytesIO(read_bounded(path, PIPE_LIMIT, "log"))


class Text:
    """The lines of a plain or gzipped file, a block at a time."""

    def __init__(self, file: io.BufferedIOBase, encoding: str | None, notes: Notes) -> None:
        self._file, self._notes = file, notes
        self._size = file.seek(0, io.SEEK_END)
        file.seek(0)
        self._packed = file.read(2) == b"\x1f\x8b"
        self.ends_mid_line = False  # known once the last block has been read
        start = next(self._bytes(), b"")[:4096]
        self._encoding = _encoding_of(start, encoding)
        if self._size > SIZE_LIMIT:
            raise _too_large()
        opening = start.decode(self._encoding, "replace")
        if start.startswith(b"%PDF") or len(_CONTROL.findall(opening)) > len(opening) / 50:
            raise InputError("it is a binary file, not a log. Export the data as CSV or xlsx.")
        if self._packed or self._size > ROW_LIMIT:
            self._check_size()

    def blocks(self) -> Iterator[list[str]]:
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding)(errors), translate=True
        )
        rest = ""
        for data in self._bytes():
            *lines, rest = (rest + self._mend(decoder.decode(data))).split("\n")
            if len(rest) > LINE_LIMIT:
                raise InputError(f"a line is over {LINE_LIMIT} characters. Give one row a line.")
            if lines:
                yield lines
        if rest.strip():
            self.ends_mid_line = not decoder.decode(b"", final=True).endswith("\n")
            yield [rest]

    def _bytes(self) -> Iterator[bytes]:
        self._file.seek(0)
        stream = gzip.GzipFile(fileobj=self._file, mode="rb") if self._packed else self._file
        try:
            while data := stream.read1(_BLOCK):
                yield data
        except EOFError:
            self._notes.say("The gzip file is cut short, and was read as far as it goes")
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error}). Copy it again.") from None

    def _check_size(self) -> None:
        """Count without parsing, and stop early where the start shows the whole far too large."""
        size = rows = 0
        for data in self._bytes():
            size += len(data)
            rows += data.count(b"\n") or data.count(b"\r")
            used = max(size / SIZE_LIMIT, rows / ROW_LIMIT)
            projected = used * self._size / self._file.tell()
            if used > 1 or (size > _ENOUGH_TO_PROJECT and projected > 1.2):
                raise _too_large()

    def _mend(self, text: str) -> str:
        if "\0" in text:
            self._notes.count("Zero bytes skipped, as a power cut leaves them", text.count("\0"))
            text = re.sub("\0{4,}", "\n", text).replace("\0", "")
        if text.isascii():
            return text
        text, strays = _NOT_UTF8.subn(_as_windows, text)
        if strays:
            self._notes.say("Not UTF-8, so read as Windows-1252; --encoding sets another code page")
        return text.replace("\ufeff", "")


def _as_windows(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _encoding_of(start: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {given!r} is not known. Give one such as cp1250 or shift_jis."
            ) from None
        name = codecs.lookup(given).name
        if name not in ("utf-16", "utf-32"):  # these two cannot be decoded without a mark
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _too_large() -> InputError:
    return InputError(
        f"it is over the limit of {SIZE_LIMIT // 2**30} GiB or {ROW_LIMIT:,} rows, unpacked. "
        "Export a shorter period."
    )
