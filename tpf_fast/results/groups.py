"""Which group, and which cluster, each document belongs to."""

import difflib
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_column, factorise, from_arrow, missing
from tpf_fast.basics.notices import option
from tpf_fast.parameters.posterior import Names
from tpf_fast.readers.columns import key as plain_name

MAX_GROUPS = 2000
_MOST_FRACTIONS = 12  # distinct values that can still be categories, such as the points of a scale


def _named(names: Names, name: str) -> Array:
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


def _column(names: Names, what: str, given: Any) -> Array:
    values = as_column(what, _named(names, given) if isinstance(given, str) else given)
    if len(values) != len(names.period):
        hint = "; after a split, each passage needs one" if names.source is not None else ""
        raise ValueError(f"{what} has {len(values):,} entries, but there are {len(names.period):,} documents{hint}")
    return values


def _gaps(values: Array) -> Array:
    return np.asarray(values == None) if values.dtype == object else missing(values)  # noqa: E711


class Groups(NamedTuple):
    codes: Array  # [D]; -1 for none
    labels: Array  # [G]
    name: str


def groups_of(names: Names, given: Any) -> Groups:
    """In natural order, or in that of their categories."""
    values, name = _column(names, "groups", given), given if isinstance(given, str) else "group"
    present, codes = ~_gaps(values), np.full(len(values), -1)
    if not present.any():
        raise ValueError("no document has a group; check the column")
    codes[present], labels = factorise(as_column("groups", values[present]))
    is_number = labels.dtype.kind in "if"
    most = _MOST_FRACTIONS if labels.dtype.kind == "f" else min(MAX_GROUPS, max(len(values) // 2, 50))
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


def _numbered(values: Array, otherwise: Array) -> Array:
    """Documents without a value keep their number in `otherwise`."""
    if values.dtype == object:
        number_of: dict[Any, int] = {}
        codes = np.array([number_of.setdefault(value, len(number_of)) for value in values.tolist()])
    else:
        codes = np.unique(values, return_inverse=True)[1]
    return np.where(_gaps(values), otherwise, otherwise.max() + 1 + codes)


def clusters_of(names: Names, given: Any) -> tuple[Array, str]:
    """A number for each document, and what the clusters are."""
    if given is None:
        given = "author" if names.author is not None else "source" if names.source is not None else "document"
    own = np.arange(len(names.period))
    if isinstance(given, str) and given == "document" and given not in (names.metadata or {}):
        return own, given
    values = _column(names, "cluster", given)
    if names.source is not None and _gaps(values).any():
        own = _numbered(names.source, own)
    return _numbered(values, own), given if isinstance(given, str) else "the given clusters"
