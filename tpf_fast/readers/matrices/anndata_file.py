"""AnnData's .h5ad: observations are documents and variables are terms."""

from typing import Any

import h5py
import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text
from tpf_fast.basics.notices import option
from tpf_fast.readers.matrices.hdf5_file import read_counts
from tpf_fast.readers.request import Parts, Request
from tpf_fast.readers.tables.columns import listed
from tpf_fast.readers.tables.documents import (
    cell_labels,
    choose_columns,
    document_arguments,
    metadata_positions,
    wants_dates,
)
from tpf_fast.readers.tables.table import frame_table
from tpf_fast.storage import hdf5


def is_anndata(file: h5py.File) -> bool:
    return all(isinstance(file.get(name), h5py.Group) and "_index" in file[name].attrs for name in ("obs", "var"))


def _column(frame: h5py.Group, name: str) -> Any:
    item = frame[name]
    if isinstance(item, h5py.Dataset) and "categories" not in item.attrs:
        return hdf5.read_array(frame, name)
    if isinstance(item, h5py.Group) and "mask" in item:
        return np.where(item["mask"][()], np.array(None), hdf5.read_array(item, "values").astype(object))
    if isinstance(item, h5py.Dataset):  # before AnnData 0.8, the codes point at their categories
        codes, holder = item[()], frame.file[item.attrs["categories"]]
        categories = hdf5.read_array(holder.parent, holder.name)
    else:
        codes, holder, categories = item["codes"][()], item, _column(item, "categories")
    return require("pandas", "text").Categorical.from_codes(codes, categories, bool(holder.attrs.get("ordered")))


def _index(frame: h5py.Group) -> Array:
    return np.asarray(_column(frame, as_text(frame.attrs["_index"])))


def read_anndata(file: h5py.File, request: Request) -> Parts:
    layers = list(file.get("layers", ()))
    others = f"; choose among the layers {listed(layers)} with {option('layer')}" if layers else ""
    name = "X" if request.layer is None else f"layers/{request.layer}"
    if name not in file:
        raise ValueError(f"there is no {name}{others}")
    try:
        counts = read_counts(file[name])
    except ValueError as error:
        raise ValueError(f"{error}{others}") from None
    obs, arguments = file["obs"], {"vocabulary": _index(file["var"]), "document_ids": cell_labels(_index(file["obs"]))}
    stored = {name: _column(obs, name) for name in map(as_text, obs.attrs["column-order"])}
    table = frame_table(require("pandas", "text").DataFrame(stored, range(counts.shape[0])))
    columns = choose_columns(table, request, wants_dates(request))
    own, kept = document_arguments(table, table.read(metadata_positions(table, request, columns)), columns, request)
    return counts if kept.all() else counts[kept], arguments | {"document_ids": arguments["document_ids"][kept]} | own
