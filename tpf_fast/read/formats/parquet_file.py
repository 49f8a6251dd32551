"""Parquet and Feather, with the types that are stored as numbers and mean something else."""

from collections.abc import Callable, Iterator
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.extras import require
from tpf_fast.read.plain_text import open_bytes, seekable
from tpf_fast.read.source import Source
from tpf_fast.read.tables.table import Table

_ROWS = 2**12
_EXTENSION = b"ARROW:extension:name"


def _know_pandas_types() -> None:
    """Arrow knows pandas' Period and Interval only once pandas has converted one; until then they read as numbers."""
    require("pyarrow", "text").array(require("pandas", "text").period_range("2000", periods=1).array)


def _open(path: PathLike) -> Any:
    _know_pandas_types()
    # INT96 timestamps would wrap round outside 1677 to 2262 in the default unit, nanoseconds.
    options = {"page_checksum_verification": True, "coerce_int96_timestamp_unit": "us"}
    return require("pyarrow.parquet", "text").ParquetFile(seekable(path), **options)


def _bare_periods(schema: Any) -> dict[str, str]:
    """The pandas types of Periods that only the file's pandas metadata tells from integers."""
    described = (schema.pandas_metadata or {}).get("columns", ())
    types = {column.get("field_name"): str(column.get("numpy_type")) for column in described}
    whole = {field.name for field in schema if str(field.type) == "int64"}
    return {name: dtype for name, dtype in types.items() if name in whole and dtype.startswith("period[")}


def _doubts(schema: Any) -> dict[int, str]:
    """Numbers with a meaning that their writer's own library alone knows."""
    pyarrow = require("pyarrow", "text")
    return {
        position: f"numbers of the type {field.metadata[_EXTENSION].decode(errors='replace')!r}"
        for position, field in enumerate(schema)
        if _EXTENSION in (field.metadata or {})
        and (pyarrow.types.is_integer(field.type) or pyarrow.types.is_floating(field.type))
    }


def _check_cells(batch: Any, done: int) -> None:
    for column in batch.columns:
        if column.nbytes > limits.MAX_CELL:
            for row in range(len(column)):
                if isinstance(cell := column[row].as_py(), str | bytes) and len(cell) > limits.MAX_CELL:
                    raise limits.long_cell(f"row {done + row:,}")


def _as_frame(batch: Any, periods: dict[str, str]) -> Any:
    pandas, frame = (
        require("pandas", "text"),
        batch.to_pandas(ignore_metadata=True, integer_object_nulls=True, use_threads=False),
    )
    for name in set(periods) & set(frame.columns):
        ordinals = batch[name].fill_null(pandas.NaT.value).to_numpy()
        frame[name] = pandas.PeriodIndex.from_ordinals(ordinals, freq=pandas.api.types.pandas_dtype(periods[name]).freq)
    return frame


def _flat(batch: Any) -> Any:
    """With a column for each nested field, as in tweet.full_text."""
    table = require("pyarrow", "text").table(batch)
    while any(str(field.type).startswith("struct") for field in table.schema):
        table = table.flatten()
    return table


def _arrow_table(stored: Any, batches: Callable[[list[str]], Iterator[Any]]) -> Table:
    """`batches` gives the rows of some of the `stored` schema's columns."""
    schema = _flat(stored.empty_table()).schema

    def chunks(positions: list[int]) -> Iterator[Any]:
        done, wanted, periods = 0, [schema.names[i] for i in positions], _bare_periods(stored)
        outer = [name for name in stored.names if any(x == name or x.startswith(f"{name}.") for x in wanted)]
        try:
            for batch in map(_flat, batches(outer)):
                _check_cells(batch, done)
                frame = _as_frame(batch.select(wanted), periods)
                yield frame.set_axis(positions, axis=1).set_axis(range(done, done := done + len(frame)))
        except MemoryError:
            raise limits.TooLong(
                f"the {_ROWS:,} rows from row {done:,} on do not fit in memory; "
                f"split any text of more than {limits.MAX_CELL:,} characters, which is the limit"
            ) from None
        except OSError as error:
            raise EOFError(error) from None

    return Table(schema.names, chunks, doubts=_doubts(schema))


def open_parquet(source: Source) -> Table:
    def batches(columns: list[str]) -> Iterator[Any]:
        with _open(source.path) as file:
            yield from file.iter_batches(_ROWS, columns=columns, use_threads=source.request.threads is None)

    try:
        with _open(source.path) as file:
            return _arrow_table(file.schema_arrow, batches)
    except (OSError, ValueError) as error:
        raise EOFError(error) from None


def open_feather(source: Source) -> Table:
    """Feather, or an Arrow stream such as Hugging Face's. It is read whole."""
    _know_pandas_types()
    arrow = require("pyarrow", "text")
    try:
        with open_bytes(source.path) as file:
            content = arrow.BufferReader(file.read())
        is_stream = content.read_at(4, 0) == b"\xff" * 4
        options = arrow.ipc.IpcReadOptions(use_threads=source.request.threads is None)
        table = (arrow.ipc.open_stream if is_stream else arrow.ipc.open_file)(content, options=options).read_all()
        table.validate(full=True)
    except (OSError, arrow.ArrowException) as error:
        raise EOFError(error) from None
    return _arrow_table(table.schema, lambda columns: iter(table.select(columns).to_batches(_ROWS)))
