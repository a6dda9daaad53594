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
from pipeline.tables.sheet import HEADER_REACH, HEADER_SCORE, Sheet, best_header, gather


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """Read a table. Its format is told from its content, since names often mislead."""
    data = path.read_bytes()
    try:
        if data.startswith(b"PAR1"):
            return _read_parquet(data)
        if data.startswith(b"PK\x03\x04"):
            return _read_workbook(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV")
        if data.startswith(b"\x1f\x8b"):
            raise ValueError("this file is compressed; unpack it first")
        return read_text(path, data, encoding)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_parquet(data: bytes) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="pyarrow")
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    is_labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    frame = frame.reset_index(drop=not is_labelled)
    columns = [column for _, column in frame.items()]
    return Sheet(list(map(str, frame.columns)), columns, range(1, len(frame) + 1), "row")


def _read_workbook(data: bytes) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which don't matter here
            with closing(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            ) as book:
                return _read_best_sheet(book)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise ValueError("this is no xlsx workbook, or it is damaged") from None


def _read_best_sheet(book: Any) -> Sheet:
    scores = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        top = itertools.islice(sheet.values, HEADER_REACH)
        scores[sheet.title] = best_header(enumerate(top, 1))
    title = max(scores, key=lambda title: scores[title][0])
    if sum(score >= HEADER_SCORE for score, _ in scores.values()) > 1:
        console.warn(f"several sheets hold parameters; only {title!r} is read")
    return gather(enumerate(book[title].values, 1), *scores[title], place="row")
