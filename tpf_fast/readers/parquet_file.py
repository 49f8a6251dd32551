"""Parquet, with the types that are stored as numbers and mean something else."""

from collections.abc import Iterator
from typing import Any

from tpf_fast.basics import limits
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.extras import require
from tpf_fast.readers.table import Table

_ROWS = 2**12
_EXTENSION = b"ARROW:extension:name"


def _open(path: PathLike) -> Any:
    # Arrow knows pandas' Period and Interval only once pandas has converted one; until then they read as numbers.
    require("pyarrow", "text").array(require("pandas", "text").period_range("2000", periods=1).array)
    # INT96 timestamps would wrap round outside 1677 to 2262 in the default unit, nanoseconds.
    options = {"page_checksum_verification": True, "coerce_int96_timestamp_unit": "us"}
    return require("pyarrow.parquet", "text").ParquetFile(path, **options)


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
    pandas, frame = require("pandas", "text"), batch.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for name in set(periods) & set(frame.columns):
        ordinals = batch[name].fill_null(pandas.NaT.value).to_numpy()
        frame[name] = pandas.PeriodIndex.from_ordinals(ordinals, freq=pandas.api.types.pandas_dtype(periods[name]).freq)
    return frame


def parquet_table(path: PathLike) -> Table:
    def chunks(positions: list[int]) -> Iterator[Any]:
        done, wanted, periods = 0, [schema.names[i] for i in positions], _bare_periods(schema)
        try:
            with _open(path) as file:
                for batch in file.iter_batches(_ROWS, columns=wanted):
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

    try:
        with _open(path) as file:
            schema = file.schema_arrow
    except (OSError, ValueError) as error:
        raise EOFError(error) from None
    return Table(schema.names, chunks, doubts=_doubts(schema))
