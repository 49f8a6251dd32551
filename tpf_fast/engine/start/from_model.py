"""Start a fit from an earlier model, whose topics keep their numbers."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.basics.sums import sum_runs
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.names import Names
from tpf_fast.engine.backend import PeriodTables
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.paths.authors import AuthorPaths
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.start.embeddings import Neighbourhoods, find_neighbourhoods, nearest
from tpf_fast.engine.start.new_topics import Residue
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.alignment import period_positions, term_columns
from tpf_fast.fitted.options import Options, Problem
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool

_SETTLING_SWEEPS = 10
_TIES = 1e-3  # the share of documents that another machine's rounding may move to another neighbourhood


def aligned_start(earlier: Posterior, names: Names, V: int, options: Options) -> Posterior:
    """Move the model's terms to the corpus's terms and periods. Its documents stay its own."""
    _, earlier_V, earlier_K, T = earlier.shape
    if options.model == "PF" and not earlier.static:
        raise ValueError("fit_pf can start only from a model that fit_pf returned")
    if earlier_K > options.K:
        raise ValueError(
            f"the model in `init` has {earlier_K} topics; pass K={earlier_K} or more, or make fewer with `merge`"
        )
    if earlier.is_followed:
        earlier = replace(earlier, terms=earlier.terms.present())
    terms, columns = earlier.terms, term_columns(earlier.names.vocabulary, earlier_V, names.vocabulary, V)
    if not earlier.static:
        terms = paths = (
            earlier.paths.only_used(earlier.exposure) if options.paths == "used" and terms.are_all else earlier.paths
        )
        positions = period_positions(earlier.names.period_labels, names.period_labels)
        if positions.max() < 0 or (positions.min() >= 2 * T + 100):
            raise ValueError(f"the model in `init` has other periods, from {earlier.names.period_labels[0]} on")
        if not np.array_equal(positions, np.arange(T)):
            terms = paths.over_periods(positions)
    if not np.array_equal(columns, np.arange(earlier_V)):
        terms = terms.over_terms(columns)
    return replace(earlier, terms=terms)


def on_what_is_dropped(earlier: Posterior, names: Names, V: int) -> None:
    """Say so if the corpus lacks periods in which the model has documents, or some of its terms."""
    terms = earlier.shape[1] - np.count_nonzero(
        term_columns(earlier.names.vocabulary, earlier.shape[1], names.vocabulary, V) >= 0
    )
    periods = 0
    if not (earlier.static or earlier.is_assigned):
        positions = period_positions(earlier.names.period_labels, names.period_labels)
        periods = len(np.setdiff1d(earlier.names.period, positions[np.unique(names.period)]))
    lost = " and ".join(f"{n:,} {noun}{'s' * int(n > 1)}" for n, noun in ((periods, "period"), (terms, "term")) if n)
    message = (
        f"this corpus lacks {lost} of the model in `init`, which the new model will not have; to add documents to a "
        "model and keep all that it has, use model.update or `tpf-fast update`"
    )
    if lost:
        warn_user(message) if periods else tell(f"T{message[1:]}.")


def with_new_topics(earlier: Posterior, shards: Shards, options: Options, pool: ThreadPool) -> Posterior:
    """Add topics to the model's terms, which are on the corpus's axes already."""
    terms, added = earlier.terms, options.K - earlier.shape[2]
    residue = Residue(shards, lambda t: (terms.log_beta(t), terms.beta(t)), options.setting.priors, options.seed, pool)
    labels = earlier.labels and (*earlier.labels, *[""] * added)
    return replace(earlier, terms=terms.with_topics(residue.topics(added)), labels=labels)


def _has_same_topics(problem: Problem) -> bool:
    """Tell whether the model's documents were fitted to all of this fit's topics."""
    earlier = problem.earlier
    return bool(earlier and earlier.theta(slice(1)).shape[1] == problem.options.K and not earlier.is_followed)


def _same_periods(earlier: Posterior, names: Names) -> bool:
    return earlier.names.period_labels.tolist() == names.period_labels.tolist()


def own_authors(problem: Problem) -> AuthorPaths | None:
    """Return the model's authors' paths, if it has this fit's authors and periods."""
    earlier, names = problem.earlier, problem.names
    if not (earlier and earlier.by_author and _same_periods(earlier, names) and _has_same_topics(problem)):
        return None
    same = np.array_equal(earlier.names.author_periods.author_labels, names.author_periods.author_labels)
    return cast(AuthorPaths, earlier.documents) if same else None


def _own_documents(problem: Problem) -> Theta | None:
    """Return the model's theta, if these can be its documents."""
    earlier, names = problem.earlier, problem.names
    if not earlier or earlier.by_author or not earlier.shape[0] == len(names.period) == problem.shards.documents:
        return None
    alike = earlier.static or (_same_periods(earlier, names) and np.array_equal(earlier.names.period, names.period))
    return cast(Theta, earlier.documents) if alike and _has_same_topics(problem) else None


def own_cells(problem: Problem) -> tuple[Array, Array] | None:
    """Return the shapes of the model's share prior and its words by cell, if that is this fit's prior too."""
    theta, ours = _own_documents(problem), problem.share_prior
    if not (theta and ours and (theirs := theta.prior.learned)):
        return None
    if theta.prior.a_theta != problem.options.setting.priors.a_theta or not np.array_equal(theirs.cell, ours.cell):
        return None
    return theirs.shapes, sum_runs(theirs.cell, len(theirs.shapes), theta.words)


def first_theta(problem: Problem, terms: PeriodTables, row: Array | None = None) -> Gammas:
    """Return theta in the shards' order: the model's own, or else one that has settled under its `terms`.

    `row` [D] is each document's row in the shards, where that is not their own order.
    """
    shards, priors = problem.shards, problem.options.setting.priors
    if (theta := _own_documents(problem)) is None:
        even = problem.backend.even_documents(shards, problem.backend.to_host(terms.totals), priors)
        documents = problem.backend.documents(shards, even, priors)
        for _ in range(0 if problem.options.model == "PF" else _SETTLING_SWEEPS):
            documents.sweep(terms, update=True)
        return documents.download()
    order, own = shards.order if row is None else np.argsort(row), Gammas.allocate(shards.allocate, *theta.gammas.shape)
    loses_prior = theta.prior.learned and own_cells(problem) is None
    for shard in shards:
        part = theta.gammas[order[shard.rows]].copy().with_priors(priors)
        if loses_prior:  # its small shapes would keep topics out of documents for good
            part.shp[:] = theta.words(order[shard.rows]) + priors.a_theta
        own[shard.rows] = part
    return own


def neighbourhoods_for(
    options: Options, corpus: Corpus, saved: SharePrior | None, pool: ThreadPool, tell: Callable[[str], None]
) -> Neighbourhoods:
    """Cluster the embeddings, unless the checkpoint or the earlier model has neighbourhoods of these documents."""
    vectors, earlier = corpus._vectors(), options.earlier
    inherited = earlier.share_prior if earlier and np.array_equal(earlier.names.period, corpus.period) else None
    if (prior := saved or inherited) and prior.centres is not None and len(prior.cell) == len(corpus.period):
        is_same = vectors is None or (
            vectors.shape[1] == prior.centres.shape[1]
            and np.mean(nearest(vectors, prior.centres, pool) != prior.cell) < _TIES
        )
        if is_same:
            return Neighbourhoods(prior.centres, prior.cell)
    if vectors is None:
        asked = option("init", "embeddings") if options.init == "embeddings" else option("share_prior", "neighbours")
        raise ValueError(
            f"{asked} needs a corpus with embeddings; read the texts with {option('embed')}, "
            f"or give your own vectors as {option('embeddings')}"
        )
    tell("finding neighbourhoods")
    return find_neighbourhoods(vectors, options.K, options.seed, pool)
