"""Read a log that a browser has sent."""

import contextlib
import gzip
import tempfile
import zipfile
import zlib
from pathlib import Path

import msgspec

from phlock.console.access import UPLOAD_LIMIT
from phlock.logs import Log, read_log, require_identifiable
from phlock_edge.errors import InputError

UNPACKED_LIMIT = 4 * UPLOAD_LIMIT


class Upload(msgspec.Struct):
    """The file's name, which is only ever shown, and the choices of `read_log`."""

    filename: str = "the log"
    time: str | None = None
    input: str | None = None
    output: str | None = None
    sample_time: float | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def read_upload(data: bytes, upload: Upload) -> Log:
    choices = msgspec.structs.asdict(upload)
    filename, pump = choices.pop("filename"), choices.pop("input")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        path.write_bytes(data)
        if _unpacked_size(path) > UNPACKED_LIMIT:
            raise InputError(
                f"{filename} unpacks to over {UNPACKED_LIMIT:,} bytes. Export a shorter period."
            )
        try:
            log = read_log(path, inputs=[pump] if pump else None, **choices)
        except InputError as error:
            raise InputError(str(error).replace(str(path), filename)) from None
    require_identifiable(log)
    return log


def _unpacked_size(path: Path) -> int:
    """Counted only until it is over the limit. Damage is left for the reader to explain."""
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as workbook:
        return sum(member.file_size for member in workbook.infolist())
    with contextlib.suppress(OSError, EOFError, zlib.error), gzip.open(path) as text:
        return text.seek(UNPACKED_LIMIT + 1)
    return 0
