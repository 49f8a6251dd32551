"""AnnData's .h5ad: observations are documents and variables are terms."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import as_text, plain_name
from tpf_fast.basics.notices import option
from tpf_fast.read.matrices.matrix import Matrix
from tpf_fast.read.tables.columns import NAMES, listed
from tpf_fast.read.tables.table import frame_table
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


def read_anndata(file: h5py.File, layer: str | None, read_counts: Callable[[Any], Any]) -> Matrix:
    layers = list(file.get("layers", ()))
    others = f"; choose among the layers {listed(layers)} with {option('layer')}" if layers else ""
    if (name := "X" if layer is None else f"layers/{layer}") not in file:
        raise ValueError(f"there is no {name}{others}")
    try:
        counts = read_counts(file[name])
    except ValueError as error:
        raise ValueError(f"{error}{others}") from None
    stored = {name: _column(file["obs"], name) for name in map(as_text, file["obs"].attrs["column-order"])}
    own = {} if any(plain_name(name) in NAMES["id"] for name in stored) else {"id": _index(file["obs"])}
    frame = require("pandas", "text").DataFrame(own | stored, range(counts.shape[0]))
    return Matrix(counts, {"vocabulary": _index(file["var"])}, frame_table(frame, roles={"text": []}))
