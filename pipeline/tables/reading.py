"""Tell a table's format, and read Parquet files and workbooks."""

import io
import itertools
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl
import pandas as pd
import pyarrow as pa

from pipeline import console
from pipeline.errors import InputError
from pipeline.tables.delimited import read_text
from pipeline.tables.headers import OF_PARAMETERS, Vocabulary
from pipeline.tables.layout import find_layout, from_frame, lay_out
from pipeline.tables.sheet import HEADER_REACH, Sheet

#: A sheet that names this many quantities was surely meant to be read.
SURE_SCORE = 3


def read_sheet(path: Path, encoding: str | None, names: Vocabulary = OF_PARAMETERS) -> Sheet:
    """Read a table. Its format is told from its content, since names often mislead."""
    data = path.read_bytes()
    try:
        if data.startswith(b"PAR1"):
            return _read_parquet(data, names)
        if data.startswith(b"PK\x03\x04"):
            return _read_workbook(data, names)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV")
        if data.startswith(b"\x1f\x8b"):
            raise ValueError("this file is compressed; unpack it first")
        return read_text(path, data, encoding, names)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_parquet(data: bytes, names: Vocabulary) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="pyarrow")
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    return from_frame(frame, names)


def _read_workbook(data: bytes, names: Vocabulary) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which don't matter here
            with closing(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            ) as book:
                return _read_best_sheet(book, names)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise ValueError("this is no xlsx workbook, or it is damaged") from None


def _read_best_sheet(book: Any, names: Vocabulary) -> Sheet:
    layouts = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        layouts[sheet.title] = find_layout(
            list(itertools.islice(sheet.values, HEADER_REACH)), names
        )
    title = max(layouts, key=lambda title: layouts[title].score)
    if sum(layout.score >= SURE_SCORE for layout in layouts.values()) > 1:
        console.warn(f"several sheets hold parameters; only {title!r} is read")
    rows = (
        (list(map(_as_shown, x)) for x in book[title].rows)
        if names.has_errors
        else book[title].values
    )
    return lay_out(enumerate(rows, 1), layouts[title], names, is_text=False)


def _as_shown(cell: Any) -> Any:
    is_percent = isinstance(cell.value, int | float) and "%" in cell.number_format
    return f"{100 * cell.value:.12g}%" if is_percent else cell.value
