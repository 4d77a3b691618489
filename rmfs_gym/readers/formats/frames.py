"""Parquet files and data frames, as rows of text."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, import_extra
from rmfs_gym.readers.formats.containers import check_size, damaged
from rmfs_gym.readers.formats.sheet import MAX_ROWS, Sheet
from rmfs_gym.readers.formats.typed_cells import BATCH_ROWS, cell_text, text_rows

# The units that pandas counts its periods in since 1970, as NumPy calls them.
PERIOD_UNITS = {
    **{unit: unit for unit in ("M", "D", "h", "s", "ms", "us", "ns")},
    **{"min": "m", "T": "m", "H": "h", "S": "s", "L": "ms", "U": "us", "N": "ns"},
}


def frame_sheet(name: str, frame: Any) -> Sheet:
    """From pandas, Polars or Arrow, or from a dict of columns."""
    if hasattr(frame, "column_names"):
        rows = _arrow_rows(frame.schema, frame.num_rows, [frame])
        return _sheet(name, next(rows), rows)
    if not isinstance(frame, Mapping) and hasattr(frame, "to_frame") and hasattr(frame, "dtype"):
        frame = frame.to_frame()
    if hasattr(frame, "reset_index"):
        items = _pandas_items(frame)
    else:
        labels = frame if isinstance(frame, Mapping) else frame.columns
        items = ((label, frame[label]) for label in labels)
    try:
        columns = [(label, _values(column)) for label, column in items]
    except TypeError as error:
        raise InputError(f"{name} must hold a list of cells for each column") from error
    if len({len(cells) for _, cells in columns}) != 1:
        raise InputError(f"{name} must have columns, all of one length")
    labels, cells = zip(*columns, strict=True)
    return _sheet(name, labels, zip(*cells, strict=True))


def parquet_sheet(name: str, content: bytes) -> Sheet:
    arrow, parquet = import_extra("pyarrow", "files"), import_extra("pyarrow.parquet", "files")

    def batches(file: Any) -> Iterator[Any]:
        size = 0
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            size += batch.nbytes
            check_size(name, size)
            yield batch

    def rows() -> Iterator[Iterable[Any]]:
        try:
            file = parquet.ParquetFile(arrow.BufferReader(content))
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            check_size(name, sum(group.total_byte_size for group in groups))
            if file.metadata.num_rows > MAX_ROWS:
                raise InputError(f"{name} unpacks to more rows than the limit of {MAX_ROWS:,}")
            yield from _arrow_rows(file.schema_arrow, file.metadata.num_rows, batches(file))
        except InputError:
            raise
        except (
            arrow.ArrowException,
            OSError,
            ValueError,
            OverflowError,
            LookupError,
            TypeError,
        ) as error:
            raise damaged(name, error) from error

    values = rows()
    return _sheet(name, next(values), values)


def _sheet(name: str, labels: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Sheet:
    header = [
        " ".join(map(cell_text, label)) if isinstance(label, tuple) else cell_text(label)
        for label in labels
    ]
    return Sheet.of(name, text_rows(rows, 1), header=header)


def _pandas_items(frame: Any) -> Iterator[tuple[Any, Any]]:
    index = frame.index
    if any(level is not None and level not in frame for level in index.names):
        yield from frame.reset_index(allow_duplicates=True).items()
        return
    yield from frame.items()
    if index.names == [None] and index.dtype.kind not in "iu":
        yield "__index_level_0__", index  # as Parquet calls it


def _values(column: Any) -> list[Any]:
    if isinstance(column, str | bytes):
        raise TypeError("no list")
    if isinstance(column, Mapping):  # from pandas' to_dict()
        return list(column.values())
    if hasattr(column, "to_pylist"):
        return _arrow_values(column, "")
    if not hasattr(column, "to_list"):
        return list(column)
    is_pandas_time = getattr(column.dtype, "kind", "") == "M"
    return (column.astype(str) if is_pandas_time else column).to_list()


def _arrow_rows(schema: Any, length: int, batches: Iterable[Any]) -> Iterator[Iterable[Any]]:
    """The header, and then the rows, with what pandas keeps in the metadata alone."""
    stored = schema.pandas_metadata or {}
    dtypes = {each.get("field_name"): each["numpy_type"] for each in stored.get("columns", ())}
    ranges = {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in stored.get("index_columns", ())
        if isinstance(index, dict) and index["name"] not in (None, *schema.names)
    }
    # A table that was cut keeps the metadata of the whole.
    indexes = {name: iter(index) for name, index in ranges.items() if len(index) == length}
    yield [*schema.names, *indexes]
    for batch in batches:
        columns = map(_arrow_values, batch.columns, (dtypes.get(n, "") for n in schema.names))
        numbers = (list(islice(index, batch.num_rows)) for index in indexes.values())
        yield from zip(*chain(columns, numbers), strict=True)


def _arrow_values(column: Any, pandas_dtype: str) -> list[Any]:
    kind = column.type
    period = re.fullmatch(r"period\[(.*)\]", pandas_dtype)
    if frequency := getattr(kind, "freq", period and period[1]):
        return [_period(count, frequency) for count in column.to_pylist()]
    if getattr(kind, "tz", None):
        # Arrow's own text needs the system's zone database, and knows no offset before release 22.
        microseconds = import_extra("pyarrow", "files").timestamp("us", kind.tz)
        return column.cast(microseconds, safe=False).to_pylist()
    if str(kind) == "duration[ns]":
        return column.cast("duration[us]", safe=False).to_pylist()
    # Arrow writes times far sooner than Python does, and nanoseconds too.
    return (column.cast("string") if str(kind).startswith("time") else column).to_pylist()


def _period(count: Any, frequency: str) -> Any:
    """The start of a period; or for weeks, quarters and the like, a text that is no time."""
    if not isinstance(count, int):
        return count
    unit = PERIOD_UNITS.get(frequency.lstrip("0123456789"))
    return np.datetime64(count, unit) if unit else f"period[{frequency}] {count}"  # type: ignore[call-overload]
