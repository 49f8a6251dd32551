"""The columns of new documents are read as the model's were, and filled in where the model knows them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_column, coded, level_text, missing, plain_name
from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.corpus.names import Names
from tpf_fast.read.tables import cells


def _filled_by(values: Array, key: Array, new_key: Array) -> Array | None:
    """Look up `values` for the new documents, if the key repeats and always has the same value."""
    codes, keys = coded(key)
    known = ~missing(values) & ~missing(keys)[codes]
    value_codes, distinct = coded(values[known])
    pairs = np.unique(np.c_[codes[known], value_codes], axis=0)
    if len(distinct) < 2 or 2 * len(keys) > len(key) or len(np.unique(pairs[:, 0])) < len(pairs):
        return None
    value_of = dict(zip(map(level_text, keys[pairs[:, 0]].tolist()), distinct[pairs[:, 1]].tolist(), strict=True))
    return np.array([value_of.get(level_text(x)) for x in new_key.tolist()], object)


def _fill(name: str, names: Names, author: Array | None, metadata: dict[str, Array]) -> None:
    """Only the authors serve as a key, unless the corpus had a second table."""
    old = names.metadata or {}
    keys = {"author": (names.author, author)}
    if names.wording and "metadata" in names.wording.noted("table", {}):
        keys |= {key: (old[key], values) for key, values in metadata.items() if key in old}
    for key, (ours, theirs) in keys.items():
        if ours is None or theirs is None:
            continue
        found = _filled_by(old[name], np.asarray(ours), np.asarray(theirs))
        if found is not None and not (gaps := missing(found)).all():
            metadata[name] = as_column(name, found)
            tell(f"Took {name!r} from the model's documents with the same {key}.")
            if gaps.any():
                warn_user(
                    f"{gaps.sum():,} of {len(gaps):,} documents get no {name!r}, as the model does not know their "
                    f"{key}; give a table that has it as {option('metadata')}"
                )
            return


def like_the_models(names: Names, columns: Mapping[str, Any], gaps: list[str] | None) -> dict[str, Array]:
    """Return the new documents' metadata under the model's names and in its types."""
    old, metadata = names.metadata or {}, dict[str, Array]()
    spelling = {plain_name(name): name for name in old}
    if gaps is None and names.wording:
        gaps = cells.as_gaps(names.wording.noted("table", {}).get("missing"))
    for given, values in (columns.get("metadata") or {}).items():
        name = given if given in old else spelling.get(plain_name(given), given)
        metadata[name] = cells.as_values_like(old.get(name), values, name, gaps)
    for name in [name for name in old if name not in metadata]:
        _fill(name, names, columns.get("author"), metadata)
    if lacking := [name for name in old if name not in metadata]:
        tell(
            f"These documents have no {some(lacking)}, so results by such a column leave them out. If another table "
            f"has it, give that as {option('metadata')}."
        )
    return metadata
