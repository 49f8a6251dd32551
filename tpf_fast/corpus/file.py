"""Corpora in HDF5. docs/formats.md has the layout, and `file_reading.py` reads it."""

import json
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from scipy.sparse import csr_array

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_text, levels_of, with_levels
from tpf_fast.corpus.periods.dates import Dates
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.corpus.stored import StoredColumn
from tpf_fast.corpus.wording import Wording
from tpf_fast.runtime.disk import Encoded
from tpf_fast.storage import hdf5

DOCUMENT_COLUMNS = ("author", "document_ids", "excerpts")
COLUMNS = ("vocabulary", *DOCUMENT_COLUMNS)
ORIGINS = ("source", "metadata", "wording")  # only in files that we wrote
_BY_ROW = (*DOCUMENT_COLUMNS, "source", "embeddings")
SPARSE = ("data", "indices", "indptr")


def of_rows(columns: Mapping[str, Any], rows: Array) -> dict[str, Any]:
    """The arguments of `Corpus`, with these rows of each that describes documents."""
    taken = {name: columns[name][rows] for name in _BY_ROW if columns.get(name) is not None}
    return {**columns, **taken, "metadata": {name: x[rows] for name, x in (columns.get("metadata") or {}).items()}}


def _write_coded(group: h5py.Group, name: str, values: Array) -> None:
    """Few texts, each of many rows. A missing one is stored as the empty one."""
    if values.dtype == object:
        hdf5.write_ragged(group, name, values)
    else:
        hdf5.write_array(group, name, values)


def write_origins(file: h5py.File, source: Array | None, metadata: Any, wording: Wording | None) -> None:
    if source is not None:
        _write_coded(file, "source", source)
    if metadata:
        hdf5.write_array(group := file.create_group("metadata"), "names", np.array(list(metadata), object))
        for i, values in enumerate(metadata.values()):
            _write_coded(group, str(i), values)
            if levels := levels_of(values):
                hdf5.write_array(group, f"{i}_levels", np.array(levels, object))
    if wording is not None:
        hdf5.write_array(file, "wording", np.frombuffer(wording.to_json(), np.uint8))
        file.attrs.update({"counting": np.bytes_(json.dumps(wording.reading))} if wording.reading else {})


def read_origins(file: h5py.File) -> dict[str, Any]:
    metadata = {}
    for i, name in enumerate(hdf5.read_array(file, "metadata/names") if "metadata" in file else ()):
        values = hdf5.read_array(file, f"metadata/{i}")
        values = np.where(values == "", None, values) if values.dtype == object else values  # type: ignore[call-overload]
        metadata[name] = with_levels(values, hdf5.read_optional(file["metadata"], f"{i}_levels"))
    wording = Wording.from_json(hdf5.read_array(file, "wording").tobytes()) if "wording" in file else None
    if wording and "counting" in file.attrs:
        wording = wording.noting(**json.loads(as_text(file.attrs["counting"])))
    return {"source": hdf5.read_optional(file, "source"), "metadata": metadata, "wording": wording}


def write_dates(file: h5py.File, dates: Dates | None) -> None:
    if dates:
        (group := file.create_group("dates")).attrs["freq"] = np.bytes_((dates.freq or "").encode())
        for name, values in (("first", dates.first.view(np.int64)), ("days", dates.days)):
            hdf5.write_array(group, name, values, **hdf5.COMPRESSED)


def read_dates(file: h5py.File) -> Dates | None:
    if "dates" not in file:
        return None
    first, days = (hdf5.read_array(file["dates"], name) for name in ("first", "days"))
    if not first.shape == days.shape == file["period"].shape:
        raise ValueError(f"it has {len(first):,} dates for {len(file['period']):,} documents; delete the group `dates`")
    return Dates(first.astype("datetime64[D]"), days, as_text(file["dates"].attrs["freq"]) or None)


def fill_corpus(file: h5py.File, counts: csr_array, periods: Periods, columns: dict[str, Any], compress: bool) -> None:
    options = {"compression": "gzip", "compression_opts": 6} if compress else {}
    arrays = {name: getattr(counts, name) for name in SPARSE}
    arrays |= {"shape": np.array(counts.shape), "period": periods.codes, "period_labels": periods.labels}
    for name, values in (arrays | {name: columns[name] for name in COLUMNS}).items():
        shuffle = {"shuffle": values is not None and values.dtype != object} if compress else {}
        hdf5.write_array(file, name, values, **options, **shuffle)
    write_origins(file, *(columns[name] for name in ORIGINS))
    write_dates(file, periods.dates)
    hdf5.write_array(file, "embeddings", columns["embeddings"])


def stored_column(file: h5py.File, name: str) -> Any:
    """One of the documents' columns, left in a file that we wrote unless it has long texts."""
    if name not in file:
        return None
    if hdf5.is_in_memory(file) or isinstance(file[name], h5py.Group) or file[name].dtype.itemsize > hdf5.WIDEST_TEXT:
        return hdf5.read_array(file, name)
    return Encoded(StoredColumn(file[name])) if file[name].dtype.kind == "S" else StoredColumn(file[name])
