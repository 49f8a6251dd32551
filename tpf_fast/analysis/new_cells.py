"""The share prior of documents that the fit did not see."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import is_missing, level_text, plain_name
from tpf_fast.basics.notices import tell
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.start.embeddings import nearest
from tpf_fast.data.counts.vectors import as_vectors
from tpf_fast.data.groups import named_column


def _texts(values: Array) -> list[str]:
    """The same for 1 and 1.0, and for every kind of gap."""
    return ["" if is_missing(x) else level_text(x) for x in values.tolist()]


def new_prior(posterior: Posterior, prior: SharePrior, position: Array, columns: Mapping[str, Any]) -> SharePrior:
    """Each document's own cell if its `columns` name one that the fit had, and else the mean of its period's.

    A period without documents, such as a later one, stands for the last one before it that had some.
    """
    names, T, C = posterior.names, posterior.shape[3], len(prior.shapes)
    sizes = np.bincount(names.period, minlength=T)
    used = np.flatnonzero(sizes)
    period = used[np.maximum(np.searchsorted(used, position, "right") - 1, 0)]
    means = posterior.sum_by_period(lambda rows: prior.shapes[prior.cell[rows]]) / np.maximum(sizes, 1)[:, None]
    cell, groups = C + period, prior.groups
    given = {plain_name(name): values for name, values in columns.items() if values is not None}
    if lacking := [name for name in groups if plain_name(name) not in given]:
        tell(f"These documents have no {lacking[0]!r}, so each gets the share prior of its period as a whole.")
    elif groups:
        first = np.unique(prior.cell, return_index=True)[1]
        ours = [names.period[first] if x == "period" else named_column(names, x)[first] for x in prior.by]
        theirs = [period if x == "period" else np.asarray(given[plain_name(x)]) for x in prior.by]
        cell_of = {key: c for c, key in enumerate(zip(*map(_texts, ours), strict=True))}
        cell = np.array(list(map(cell_of.get, zip(*map(_texts, theirs), strict=True), cell)))
    kept, cell = np.unique(cell, return_inverse=True)
    return SharePrior(prior.by, cell.astype(np.int32), np.vstack([prior.shapes, means])[kept].astype(np.float32))


def nearby_prior(posterior: Posterior, prior: SharePrior, vectors: Any, D: int) -> SharePrior:
    """Each document gets the prior of the neighbourhood that its embedding lies in."""
    centres = np.asarray(prior.centres)
    if vectors is None:
        raise ValueError(
            f"this model's prior goes by neighbourhoods, so new documents need embeddings of {centres.shape[1]:,} "
            "numbers, made as its corpus's were; pass them as embeddings=, or a corpus that was read with embed="
        )
    if (vectors := as_vectors(vectors, D)).shape[1] != centres.shape[1]:
        raise ValueError(
            f"these embeddings have {vectors.shape[1]:,} numbers, and the model's had {centres.shape[1]:,}; "
            "make them with the same model"
        )
    with posterior.pool() as pool:
        kept, cell = np.unique(nearest(vectors, centres, pool), return_inverse=True)
    return SharePrior(prior.by, cell.astype(np.int32), prior.shapes[kept])
