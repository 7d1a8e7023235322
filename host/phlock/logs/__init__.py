"""Logs, as people save them.

A file passes through `source` (text), `formats` (cells), `parse` (a `Table`), `clock` and `roles`
(what the columns mean), `order` and `rows` (unbroken stretches) and `resample` (a `Log`).
"""

from phlock.logs.fitness import require_identifiable
from phlock.logs.log import Log, Run
from phlock.logs.parse import read_table
from phlock.logs.reader import log_from_samples, read_log
from phlock.logs.samples import read_samples
from phlock.logs.table import Table
from phlock_edge.sample_file import write_samples

__all__ = [
    "Log",
    "Run",
    "Table",
    "log_from_samples",
    "read_log",
    "read_samples",
    "read_table",
    "require_identifiable",
    "write_samples",
]
