"""Spreadsheets: xlsx, and also xls and ods."""

import io
import zipfile
from datetime import timedelta
from itertools import chain, islice

from python_calamine import CalamineError, CalamineWorkbook

from phlock.logs.formats.grid import Sheet, no_data, sheet_from
from phlock.logs.formats.layout import find_layout
from phlock.logs.notes import Notes, quoted
from phlock_edge.errors import InputError

SIZE_LIMIT = 2**30  # unpacked; a full sheet of twenty columns is smaller
_HEAD_ROWS = 300


def read(file: io.BufferedIOBase, notes: Notes) -> Sheet:
    """The longest sheet that holds a table."""
    try:
        _check_size(file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"it is a binary file, and no workbook that can be read ({error}). "
            "Unpack it if it is an archive, or save it again as xlsx or CSV."
        ) from None
    for sheet in sorted((s for s in sheets if s.height), key=lambda sheet: -sheet.height):
        rows = (list(map(_text, row)) for row in sheet.iter_rows())
        head = list(islice(rows, _HEAD_ROWS))
        if layout := find_layout(head):
            if len(sheets) > 1:
                notes.say(f"Read the sheet {quoted(sheet.name)}, which has the longest table")
            return sheet_from(layout, chain(head[layout.first :], rows), notes, as_rows=list)
    raise no_data()


def _check_size(file: io.BufferedIOBase) -> None:
    size = file.seek(0, io.SEEK_END)
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > SIZE_LIMIT:
        raise InputError(
            f"it is over the limit of {SIZE_LIMIT // 2**30} GiB for a workbook, unpacked. "
            "Save the log as CSV."
        )


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = str(cell)
    # A stored number is never in doubt, as the text 1.234 can be.
    return (
        text + "0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )
