"""Start a fit from an earlier model, whose topics keep their numbers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.names import Names
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.paths.authors import AuthorPaths
from tpf_fast.engine.settings import Recipe
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.start.embeddings import Neighbourhoods, find_neighbourhoods, nearest
from tpf_fast.engine.start.new_topics import WordChances
from tpf_fast.engine.theta import Theta
from tpf_fast.fitted.alignment import period_positions, term_columns
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.runtime.threads import ThreadPool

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


def with_new_topics(earlier: Posterior, shards: Shards, recipe: Recipe, backend: Backend) -> Posterior:
    """Add topics to the model's terms, which are on the corpus's axes already."""
    terms, added = earlier.terms, recipe.K - earlier.shape[2]
    chances = WordChances(
        shards, lambda t: (terms.log_beta(t), terms.beta(t)), recipe.setting.priors, recipe.seed, backend
    )
    labels = earlier.labels and (*earlier.labels, *[""] * added)
    return replace(earlier, terms=terms.with_topics(chances.topics(added)), labels=labels)


def own_documents(earlier: Posterior, names: Names, recipe: Recipe) -> Theta | AuthorPaths | None:
    """Return the model's documents' factor, if it is of these documents and was fitted to all this fit's topics."""
    documents, old = earlier.documents, earlier.names
    if earlier.is_followed or earlier.theta(slice(1)).shape[1] != recipe.K:
        return None
    has_same_periods = old.period_labels.tolist() == names.period_labels.tolist()
    if isinstance(documents, AuthorPaths):
        is_same = recipe.kind == "DPF" and np.array_equal(old.coded_authors[1], names.coded_authors[1])
        return documents if is_same and has_same_periods else None
    rows = len(names.author_periods.period if recipe.kind == "DPF" else names.period)
    if not len(old.period) == len(names.period) == rows:
        return None
    return documents if earlier.static or (has_same_periods and np.array_equal(old.period, names.period)) else None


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
