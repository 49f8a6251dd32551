"""Open any file that holds a table."""

from tpf_fast.basics.arrays import PathLike
from tpf_fast.readers.formats.delimited import delimited_table
from tpf_fast.readers.formats.json_file import json_table
from tpf_fast.readers.formats.parquet_file import feather_table, parquet_table
from tpf_fast.readers.formats.statistics_files import r_table, stata_table
from tpf_fast.readers.formats.workbook import workbook_table
from tpf_fast.readers.request import Request
from tpf_fast.readers.tables.table import Table
from tpf_fast.storage.plain_text import find_encoding


def open_table(path: PathLike, kind: str, request: Request) -> Table:
    if kind in ("xlsx", "r"):
        return (workbook_table if kind == "xlsx" else r_table)(path, request)
    if reader := {"parquet": parquet_table, "feather": feather_table, "stata": stata_table}.get(kind):
        return reader(path)
    if kind not in ("json", "delimited"):
        raise ValueError("this holds a matrix or an archive, where a table or a list is needed")
    encoding = find_encoding(path, request.encoding)
    return json_table(path, encoding) if kind == "json" else delimited_table(path, encoding, request.columns)
