"""Each kind of file, brought to one form: batches of cells by column."""

import io
from itertools import chain

from phlock.logs.formats import delimited, json_lines, labview
from phlock.logs.formats.grid import Sheet
from phlock.logs.notes import Notes
from phlock.logs.source import Text
from phlock_edge.errors import InputError

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_LINES = 300


def open_sheet(file: io.BufferedIOBase, encoding: str | None, notes: Notes) -> Sheet:
    """The kind is told from the content, since names of files often mislead."""
    if file.read(4) in _WORKBOOK_MARKS:
        from phlock.logs.formats import workbook

        return workbook.read(file, notes)
    text = Text(file, encoding, notes)
    lines = chain.from_iterable(text.blocks())
    head = []
    for line in lines:
        if line.strip() and not line.startswith("```"):
            head.append(line)
            if len(head) == _HEAD_LINES:
                break
        elif head:
            notes.count("Empty rows skipped")
    if not head:
        raise InputError("it is empty. Check that the logger or the export has written to it.")
    if head[0].startswith("LabVIEW Measurement"):
        return labview.read(head, lines, text, notes)
    if json_lines.recognises(head):
        return json_lines.read(chain(head, lines), notes)
    return delimited.read(head, lines, text, notes)
