"""Which group, and which cluster, each document belongs to."""

import difflib
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_column, as_vector, factorise, from_arrow, missing
from tpf_fast.basics.notices import option
from tpf_fast.parameters.posterior import Names
from tpf_fast.readers.columns import key as plain_name

MAX_GROUPS = 2000
_MOST_FRACTIONS = 12  # distinct values that can still be categories, such as the points of a scale


def named_column(names: Names, name: str) -> Array:
    metadata = names.metadata or {}
    known = {key: x for key, x in (("author", names.author), ("source", names.source)) if x is not None} | metadata
    for own in (name, *(key for key in known if plain_name(key) == plain_name(name))):
        if own in known:
            return np.asarray(known[own])
    near = difflib.get_close_matches(name, known, 1)
    hint = (
        f"did you mean {near[0]!r}?" if near else f"carry it along with {option('keep', name)} when the corpus is read"
    )
    raise ValueError(f"there is no column {name!r} among {list(known) or 'the metadata'}; {hint}")


def _coded(values: Array) -> tuple[Array, Array]:
    """Codes, and the value of each. All further work is done on these few."""
    if values.dtype != object:
        distinct, codes = np.unique(values, return_inverse=True)
        return codes, distinct
    cells = values.tolist()
    code_of = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(code_of.__getitem__, cells), int, len(cells)), np.fromiter(code_of, object, len(code_of))


def _column(names: Names, what: str, given: Any) -> tuple[Array, Array]:
    """Codes [D], which are -1 where a value is missing, and the values that they stand for."""
    values = as_vector(what, named_column(names, given) if isinstance(given, str) else from_arrow(given))
    if len(values) != len(names.period):
        hint = "; after a split, each passage needs one" if names.source is not None else ""
        raise ValueError(f"{what} has {len(values):,} entries, but there are {len(names.period):,} documents{hint}")
    codes, distinct = _coded(values)
    present = ~missing(distinct := as_column(what, distinct))
    return np.where(present, np.cumsum(present) - 1, -1)[codes], as_column(what, distinct[present])


class Groups(NamedTuple):
    codes: Array  # [D]; -1 for none
    labels: Array  # [G]
    name: str


def groups_of(names: Names, given: Any) -> Groups:
    """In natural order, or in that of their categories."""
    (codes, values), name = _column(names, "groups", given), given if isinstance(given, str) else "group"
    if len(values) == 0:
        raise ValueError("no document has a group; check the column")
    rank, labels = factorise(values)
    codes = np.append(rank, -1)[codes]
    is_number = labels.dtype.kind in "if"
    most = _MOST_FRACTIONS if labels.dtype.kind == "f" else min(MAX_GROUPS, max(len(codes) // 2, 50))
    if len(labels) > (most if is_number else MAX_GROUPS):
        fix = "it looks continuous, so put it in bins, as with pandas.qcut(values, 4)" if is_number else "merge them"
        raise ValueError(f"{name!r} has {len(labels):,} distinct values, which are too many for groups; {fix}")
    categorical = getattr(given := from_arrow(given), "array", given)
    if getattr(categorical, "ordered", False):
        first = np.unique(codes, return_index=True)[1][-len(labels) :]
        order = np.argsort(np.asarray(categorical.codes)[first])
        codes, labels = np.append(np.argsort(order), -1)[codes], labels[order]
    return Groups(codes, labels, name)


def group_index(labels: Array, label: Any) -> int:
    texts = [str(known) for known in labels]
    for text in (str(label), str(int(label)) if isinstance(label, float) and label.is_integer() else None):
        if text in texts:
            return texts.index(text)
    if labels.dtype.kind == "f" and (found := np.flatnonzero(labels == label)).size:
        return int(found[0])
    raise ValueError(
        f"there is no group {label!r}; the groups are {', '.join(texts[:20])}{', ...' * (len(texts) > 20)}"
    )


def two_groups(labels: Array, a: Any, b: Any) -> tuple[int, int]:
    if (pair := (group_index(labels, a), group_index(labels, b)))[0] == pair[1]:
        raise ValueError(f"both groups are {a!r}; name two different ones")
    return pair


def clusters_of(names: Names, given: Any) -> tuple[Array, str]:
    """A number for each document, and what the clusters are."""
    if given is None:
        given = "author" if names.author is not None else "source" if names.source is not None else "document"
    own = np.arange(len(names.period))
    if isinstance(given, str) and given == "document" and given not in (names.metadata or {}):
        return own, given
    if (codes := _column(names, "cluster", given)[0]).min() < 0:  # these documents fall back on their source
        codes = np.where(codes < 0, codes.max() + 1 + (own if names.source is None else _coded(names.source)[0]), codes)
    return codes, given if isinstance(given, str) else "the given clusters"
