"""Tables whose columns have types: Parquet files and DataFrames."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesrel.logs.files import columns, limits
from bayesrel.logs.files.records import flatten
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, quote


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        limits.check_table(about.num_rows, about.num_columns)
        limits.check_unpacked(
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)), limits.MAX_BYTES
        )
        # Repeated text stays in its dictionary until its full size is known.
        paths = [about.schema.column(i).path for i in range(about.num_columns)]
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=paths).read()
        table.validate(full=True)
        while any(pa.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        limits.check_unpacked(
            sum(_text_size(chunk) for column in table.columns for chunk in column.chunks), limits.MAX_BYTES
        )
        found = [_from_field(field, column) for field, column in zip(table.schema, table.columns, strict=True)]
        headers = table.column_names
    except (pa.ArrowException, OSError, UnicodeError, OverflowError, json.JSONDecodeError, KeyError) as error:
        raise InputError(f"this is not a Parquet file that can be read ({quote(error)}).") from None
    return columns.make_sheet(name, headers, found, np.arange(1, len(table) + 1))


def _from_field(field: pa.Field, column: pa.ChunkedArray) -> columns.Column:
    """pandas stores a period as a bare integer, with its frequency in the field's metadata."""
    about = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":
        frequency, column = field.type.freq, column.cast(pa.int64())
    elif about.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    else:
        return columns.from_arrow(column)
    ordinals = column.fill_null(pd.NaT.value).to_numpy()
    return columns.from_values(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).tolist())


def _text_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return int(chunk.nbytes)
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def read_frame(frame: pd.DataFrame, name: str) -> Sheet:
    """Rows are numbered by the index where that is of distinct integers, and otherwise from 0."""
    limits.check_table(*frame.shape)
    numbered = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    rows = frame.index.to_numpy() if numbered else np.arange(len(frame))
    if any(each is not None and each not in frame.columns for each in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headers, found = [], []
    for label, series in frame.items():
        header = ".".join(map(str, filter(None, label))) if isinstance(label, tuple) else str(label)
        if series.dtype == object and any(isinstance(value, dict) for value in series.iloc[:100]):
            nested = pd.DataFrame([flatten({header: value}) for value in series], dtype=object)
            headers += list(nested)
            found += [columns.from_values(nested[key].tolist()) for key in nested]
        else:
            headers.append(header)
            found.append(_column(series))
    return columns.make_sheet(name, headers, found, rows)


def _column(series: pd.Series) -> columns.Column:
    if series.dtype != object and not isinstance(series.dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            return columns.from_arrow(pa.array(series))
        except (pa.ArrowException, TypeError):
            pass
    return columns.from_values(series.tolist())
