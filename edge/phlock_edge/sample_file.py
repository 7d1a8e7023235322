"""phlock's own log: samples as plain CSV, with the header on the first line."""

import csv
import gzip
import io
from collections.abc import Iterable
from pathlib import Path

import msgspec

from phlock_edge.files import StrPath, write_atomically
from phlock_edge.records import Sample

# The version is the name of a last, empty column, where no program trips over it and no
# spreadsheet loses it.
MARK = "phlock_log_v"
VERSION = 1


def write_samples(path: StrPath, samples: Iterable[Sample]) -> None:
    """Write all or nothing, gzipped if the name ends in .gz."""
    buffer = io.BytesIO()
    packed = Path(path).suffix.lower() == ".gz"
    stream = (
        gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=6, mtime=0) if packed else buffer
    )
    text = io.TextIOWrapper(stream, encoding="ascii", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*Sample.__struct_fields__, f"{MARK}{VERSION}"])
    for sample in samples:
        fields = msgspec.structs.astuple(sample)
        writer.writerow([*(int(f) if isinstance(f, bool) else f for f in fields), ""])
    text.detach()
    if packed:
        stream.close()
    write_atomically(path, buffer.getvalue())
