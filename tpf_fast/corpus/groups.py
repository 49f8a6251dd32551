"""Which group each document belongs to."""

import difflib
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import (
    as_column,
    as_vector,
    coded,
    factorise,
    from_arrow,
    level_text,
    levels_of,
    missing,
    plain_name,
)
from tpf_fast.basics.notices import option, warn_user
from tpf_fast.basics.sums import renumbered
from tpf_fast.corpus.names import Names

MAX_GROUPS = 2000
_MOST_FRACTIONS = 12  # distinct values that can still be categories, such as the points of a scale


def named_column(names: Names, name: str, rows: slice = slice(None)) -> Array:
    own = ("author", names.author), ("source", names.source), ("id", names.document_ids)
    known = {key: x for key, x in own if x is not None} | (names.metadata or {})
    for found in (name, *(key for key in reversed(known) if plain_name(key) == plain_name(name))):
        if found in known:
            return np.asarray(known[found][rows])
    near = difflib.get_close_matches(name, known, 1)
    hint = (
        f"did you mean {near[0]!r}?" if near else f"carry it along with {option('keep', name)} when the corpus is read"
    )
    raise ValueError(f"there is no column {name!r} among {list(known) or 'the metadata'}; {hint}")


def crossed(first: Array, *others: Array) -> Array:
    """Number the combinations of these codes, which count from 0."""
    for codes in others:
        first = renumbered(first.astype(np.int64) * (int(codes.max()) + 1) + codes)[1]
    return first


def _by_document(names: Names, what: str, given: Any) -> Any:
    """A pandas Series whose index holds the documents' ids is matched by it. Anything else goes by position."""
    if getattr(given, "ndim", None) != 1 or not hasattr(given, "iloc") or type(given.index).__name__ == "RangeIndex":
        return given
    if names.document_ids is not None and given.index.is_unique:
        position = {level_text(label): i for i, label in enumerate(given.index.tolist())}
        rows = [position.get(str(label), -1) for label in np.asarray(names.document_ids).tolist()]
        if -1 not in rows:
            return given.iloc[rows]
    if not given.index.is_monotonic_increasing and len(given) == len(names.period):
        warn_user(
            f"the index of {what} is out of order and does not hold the documents' ids, so its values are taken by "
            "position; if that is right, pass .to_numpy()"
        )
    return given


def present_codes(names: Names, what: str, given: Any) -> tuple[Array, Array, tuple[str, ...]]:
    """Codes [D], which are -1 where a value is missing; the values that they stand for; and their order, if any."""
    column = named_column(names, given) if isinstance(given, str) else from_arrow(_by_document(names, what, given))
    values = as_vector(what, column)
    if len(values) != len(names.period):
        hint = "; after a split, each passage needs one" if names.source is not None else ""
        raise ValueError(f"{what} has {len(values):,} entries, but there are {len(names.period):,} documents{hint}")
    codes, distinct = coded(values)
    present = ~missing(distinct := as_column(what, distinct))
    codes = np.where(present, np.cumsum(present) - 1, -1)[codes]
    return codes, as_column(what, distinct[present]), levels_of(column) or ()


def column_codes(names: Names, what: str, given: Any) -> tuple[Array, Array]:
    """Codes [D], which are -1 where a value is missing, and the values: in their categories' order or the natural."""
    codes, values, levels = present_codes(names, what, given)
    rank, labels = factorise(values)
    if place := {text: i for i, text in enumerate(levels)}:
        order = np.argsort([place.get(level_text(x), len(place)) for x in labels.tolist()], kind="stable")
        rank, labels = np.argsort(order)[rank], labels[order]
    return np.append(rank, -1)[codes], labels


class Groups(NamedTuple):
    codes: Array  # [D]; -1 for none
    labels: Array  # [G]
    name: str


def groups_of(names: Names, given: Any) -> Groups:
    (codes, labels), name = column_codes(names, "groups", given), given if isinstance(given, str) else "group"
    if len(labels) == 0:
        raise ValueError("no document has a group; check the column")
    is_number = labels.dtype.kind in "if"
    most = _MOST_FRACTIONS if labels.dtype.kind == "f" else min(MAX_GROUPS, max(len(codes) // 2, 50))
    if len(labels) > (most if is_number else MAX_GROUPS):
        fix = "it looks continuous, so put it in bins, as with pandas.qcut(values, 4)" if is_number else "merge them"
        raise ValueError(f"{name!r} has {len(labels):,} distinct values, which are too many for groups; {fix}")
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
